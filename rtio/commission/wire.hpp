// The probe's line on a real port.
#pragma once

#include <memory>

#include "rtio/core/link_config.hpp"
#include "rtio/core/probe/wire.hpp"

namespace rtiod::commission {

/// A tty or a serial server, or else the first host of a network link. Throws with cause and cure.
std::unique_ptr<Wire> open_wire(PortSpec port);

}  // namespace rtiod::commission
