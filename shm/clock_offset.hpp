// A time namespace shifts CLOCK_MONOTONIC, so the service and a client may each have their own.
#pragma once

#include "shm/image.hpp"

namespace rtio::shm {

/// Notes in the header how far this process's clock is shifted, if /proc tells.
void publish_clock_offset(Header& header);

/// What to add to a time on this process's clock to have it on the service's. Zero unless both
/// offsets are known.
std::chrono::nanoseconds service_clock_lead(const Header& header);

}  // namespace rtio::shm
