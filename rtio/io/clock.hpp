// The clocks, which nothing below this folder reads.
#pragma once

#include "rtio/core/time.hpp"

namespace rtiod {

inline Time read_clock() {
    return std::chrono::steady_clock::now();
}

/// It goes on while the computer sleeps, which the other does not.
inline Duration read_boot_clock() {
    timespec now{};
    clock_gettime(CLOCK_BOOTTIME, &now);
    return std::chrono::seconds{now.tv_sec} + Duration{now.tv_nsec};
}

inline Now read_clocks() {
    return {read_clock(), std::chrono::system_clock::now()};
}

}  // namespace rtiod
