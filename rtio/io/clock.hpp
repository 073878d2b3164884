// The clocks, which nothing below this folder reads.
#pragma once

#include "rtio/core/time.hpp"

namespace rtiod {

inline Time read_clock() {
    return std::chrono::steady_clock::now();
}

inline Now read_clocks() {
    return {read_clock(), std::chrono::system_clock::now()};
}

}  // namespace rtiod
