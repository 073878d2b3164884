// The points, commands and counters of a Starcom link.
#pragma once

#include "rtio/core/alarms/member_spec.hpp"

namespace rtiod::starcom {

enum HostField : unsigned { raw = first_own_link_field };

/// Alarms sent after they had ended, because no host could be told at the time.
constexpr auto count_replayed = Count::first_own;

shm::Schema host_schema();
MemberSpec input_members(const std::string& link, std::uint32_t limit);

}  // namespace rtiod::starcom
