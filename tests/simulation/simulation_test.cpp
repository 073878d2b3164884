// RTIO_SEEDS=FIRST-LAST runs other seeds than CI's. A single seed is told as it unfolds.
// RTIO_FAULT=NAME leaves only that kind of fault.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/simulation/dice.hpp"
#include "tests/simulation/story.hpp"

namespace test {
namespace {

using namespace std::chrono_literals;

TEST(Simulation, NoSeedBreaksAPromise) {
    const auto [first, last] = chosen_seeds("1-3000");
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

// It fails if any of the state that decides what a machine does is missing from the hand-over.
TEST(Simulation, ReloadsToTheSameFileChangeNoByteAndNoEvent) {
    const auto [first, last] = chosen_seeds("1-15");
    for (unsigned long seed = first; seed <= last; ++seed) {
        std::array<std::vector<std::string>, 2> effects;
        for (const unsigned every : {0, 1}) {
            const auto note = [&](const std::string& effect) {
                effects.at(every).push_back(effect);
            };
            run_story(seed, 2min, {.reload_every = 37 * every, .on_effect = note});
            // Zones of one round may be evaluated in another order.
            std::ranges::sort(effects.at(every));
        }
        const auto [plain, reloaded] = std::ranges::mismatch(effects[0], effects[1]);
        EXPECT_EQ(plain != effects[0].end() ? *plain : "",
                  reloaded != effects[1].end() ? *reloaded : "")
            << "seed " << seed;
    }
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
