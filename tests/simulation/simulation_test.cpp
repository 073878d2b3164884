// RTIO_SEEDS=FIRST-LAST runs other seeds than CI's. A single seed is told as it unfolds.
#include <gtest/gtest.h>

#include "tests/simulation/story.hpp"

namespace test {
namespace {

using namespace std::chrono_literals;

TEST(Simulation, NoSeedBreaksAPromise) {
    const char* chosen = std::getenv("RTIO_SEEDS");
    const std::string seeds = chosen != nullptr ? chosen : "1-3000";
    const unsigned long first = std::stoul(seeds);
    const unsigned long last = std::stoul(seeds.substr(seeds.find('-') + 1));
    std::chrono::nanoseconds simulated{};
    for (unsigned long seed = first; seed <= last; ++seed) {
        try {
            simulated += run_story(seed, 5min, first == last);
        } catch (const std::exception& error) {
            ADD_FAILURE() << "seed " << seed << ": " << error.what()
                          << "; replay it with tools/simulate " << seed;
        }
    }
    std::cout << last - first + 1 << " seeds, " << simulated / 1h << " simulated hours\n";
}

}  // namespace
}  // namespace test
