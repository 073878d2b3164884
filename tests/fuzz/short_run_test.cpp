// A short run of every fuzz target, the same each time, and without libFuzzer to steer it.
#include <gtest/gtest.h>

#include <set>

#include "tests/fuzz/mutator.hpp"
#include "tests/fuzz/wire_forms.hpp"

namespace fuzz {
namespace {

/// As Target::run, but a finding is reported with its script.
unsigned run(Target& target, const Script& script) {
    try {
        return target.run(Script::decode(script.encode()));
    } catch (const std::exception& finding) {
        throw std::runtime_error{finding.what() + ("\n" + script.text())};
    }
}

class FuzzTarget : public testing::TestWithParam<std::string_view> {};

TEST_P(FuzzTarget, SurvivesMutantsOfItsSeedsAndMakesSenseOfMost) {
    constexpr int mutants = 2000;
    const auto target = make_target(GetParam());
    const std::vector<Script> seeds = target->seeds();
    const auto understood = [&](const Script& script) { return run(*target, script) > 0; };
    EXPECT_GT(std::ranges::count_if(seeds, understood), std::ssize(seeds) * 3 / 4);

    const Mutator mutator{*target, seeds};
    Dice dice{1};
    int count = 0;
    for (int n = 0; n < mutants; ++n) {
        Script script = one_of(dice, seeds);
        for (int changes = dice.pick(1, 6); changes > 0; --changes) {
            mutator.mutate(script, dice);
        }
        count += understood(script) ? 1 : 0;
    }
    EXPECT_GT(count, mutants / 3);
    EXPECT_LT(count, mutants);
}

INSTANTIATE_TEST_SUITE_P(Each, FuzzTarget, testing::ValuesIn(target_names),
                         [](const auto& test) { return std::string{test.param}; });

TEST(FuzzMutator, RepairsMostOfTheFramesThatItChangesButNotAll) {
    constexpr int changed_frames = 1000;
    for (const WireForm& wire : wire_forms) {
        const auto target = make_target(wire.protocol);
        const std::vector<Script> seeds = target->seeds();
        std::set<ByteString> known;
        for (const Script& seed : seeds) {
            for (const Step& step : seed.steps) {
                known.insert(step.bytes);
            }
        }
        const Mutator mutator{*target, seeds};
        Dice dice{1};
        int changed = 0;
        int sound = 0;
        while (changed < changed_frames) {
            const Script& seed = one_of(dice, seeds);
            Script script = seed;
            mutator.mutate(script, dice);
            for (const Step& step : script.steps) {
                // A frame that has been split in two is not a changed one.
                if (step.action == Action::answer && !known.contains(step.bytes) &&
                    script.steps.size() == seed.steps.size()) {
                    ++changed;
                    sound += wire.has_frame(step.bytes) ? 1 : 0;
                }
            }
        }
        EXPECT_GT(sound, changed * 75 / 100) << wire.protocol;
        EXPECT_LT(sound, changed * 98 / 100) << wire.protocol;
    }
}

}  // namespace
}  // namespace fuzz
