// What --print-map prints.
#pragma once

#include <iosfwd>
#include <rtio/client.hpp>

namespace modbus {

/// A map of a site's zones, outages, alarms, relays and numbers, the most needed first. It logs
/// what it had to leave out.
void print_starting_map(rtio::Client& site, std::ostream& out);

}  // namespace modbus
