// The points of a beam link.
#pragma once

#include "rtio/core/alarms/member_spec.hpp"

namespace rtiod::beam {

enum BarrierField : unsigned { broken };

/// The first and only one of the members' witnesses.
constexpr WitnessId the_controller = 0;

constexpr Why why_silent = "the controller has not finished a round";

shm::Schema controller_schema();
MemberSpec barrier_members(const std::string& link, std::uint32_t limit);

}  // namespace rtiod::beam
