// The points, commands and counters of a Starcom link.
#pragma once

#include "rtio/core/directory_builder.hpp"

namespace rtiod::starcom {

enum HostField : unsigned { raw = first_own_link_field, overflow };

/// Alarms sent after they had ended, because no host could be told at the time.
constexpr auto count_replayed = Count::first_own;

constexpr std::string_view input_schema_name = "starcom-input";

shm::Schema host_schema();
shm::Schema input_schema();

}  // namespace rtiod::starcom
