// Ports and hosts that can be read, but can hardly be what was meant.
#pragma once

#include "rtio/core/port_spec.hpp"

namespace rtiod {

/// Each with its likely cure.
std::vector<std::string> mistakes_in(const PortSpec& port);

}  // namespace rtiod
