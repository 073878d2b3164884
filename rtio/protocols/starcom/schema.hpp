// The points, commands and counters of a Starcom link.
#pragma once

#include "rtio/core/alarms/member_spec.hpp"

namespace rtiod::starcom {

enum HostField : unsigned { raw = first_own_link_field };

/// Alarms, and spells of staleness, sent after they had ended, because no host could be told at the
/// time.
constexpr auto count_replayed = Count::first_own;

constexpr Why why_disconnected =
    "the connection to the host was lost, and the host has not sent it since";
inline constexpr std::array reasons{why_disconnected};

shm::Schema host_schema();
MemberSpec input_members(const std::string& link, std::uint32_t limit);

}  // namespace rtiod::starcom
