// The probe's line on a real port.
#pragma once

#include <memory>

#include "rtio/commission/server_wire.hpp"
#include "rtio/core/link_config.hpp"

namespace rtiod::commission {

/// A tty or a serial server, or else the first host of a network link. Throws with cause and cure.
std::unique_ptr<Wire> open_wire(PortSpec port);
/// The same for what is dialled.
std::unique_ptr<ServerWire> open_server(const DialSpec& server);

}  // namespace rtiod::commission
