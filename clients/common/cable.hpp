// Which points the displays draw as a stretch of fence.
#pragma once

#include <rtio/client.hpp>

namespace clients {

/// How many cells that point has, or 0 if it is no cable. The image does not say which bit sets are
/// fence cables, but no others are as long.
inline unsigned cells_of(rtio::Client& site, const rtio::Reading& reading) {
    constexpr unsigned shortest_cable = 64;
    const bool may_be_bits =
        reading.value.is_null() || reading.value.get_if<rtio::Bits>() != nullptr;
    const unsigned bits =
        reading.means_alarm && may_be_bits ? site.describe(reading.point).bits : 0;
    return bits >= shortest_cable ? bits : 0;
}

}  // namespace clients
