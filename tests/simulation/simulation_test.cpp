// RTIO_SEEDS=FIRST-LAST runs other seeds than CI's. A single seed is told as it unfolds.
// RTIO_FAULT=NAME leaves only that kind of fault.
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
    const char* fault = std::getenv("RTIO_FAULT");
    std::chrono::nanoseconds simulated{};
    for (unsigned long seed = first; seed <= last; ++seed) {
        try {
            simulated += run_story(seed, 5min, {first == last, fault != nullptr ? fault : ""});
        } catch (const std::exception& error) {
            ADD_FAILURE() << "seed " << seed << ": " << error.what()
                          << "; replay it with tools/simulate " << seed;
        }
    }
    std::cout << last - first + 1 << " seeds, " << simulated / 1h << " simulated hours\n";
}

// RTIO_DAYS=N runs that many days, each on another site.
TEST(Simulation, OnLinesThatDamageOneFrameInAHundredNoAlarmPassesUnseen) {
    const char* chosen = std::getenv("RTIO_DAYS");
    const unsigned long days = chosen != nullptr ? std::stoul(chosen) : 1;
    Counts counts;
    for (unsigned long seed = 1; seed <= days; ++seed) {
        try {
            run_on_noisy_lines(seed, 24h, counts);
        } catch (const std::exception& error) {
            ADD_FAILURE() << "day " << seed << ": " << error.what();
        }
    }
    EXPECT_GT(counts["alarms"], 300 * days);
    for (const auto& [what, count] : counts) {
        std::cout << "in " << days << " days: " << count << " " << what << "\n";
    }
}

}  // namespace
}  // namespace test
