#pragma once

#include "clients/common/program.hpp"
#include "clients/modbus/session.hpp"

namespace modbus {

/// Serves until SIGTERM or SIGINT, each master on a thread of its own. Throws UsageError if the map
/// does not fit a site that is running already.
void serve(const clients::Address& address, Map map, Gateway gateway);

/// Throws UsageError with all that is wrong.
void resolve_strictly(Map& map, rtio::Client& site);

}  // namespace modbus
