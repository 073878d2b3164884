// A seed picks a site, and all that happens to it.
#pragma once

#include <chrono>
#include <cstdint>

namespace test {

/// Runs it for about `length`, and then through a calm. Throws when a promise is broken.
/// Returns the time that was simulated.
std::chrono::nanoseconds run_story(std::uint32_t seed, std::chrono::nanoseconds length,
                                   bool verbose = false);

}  // namespace test
