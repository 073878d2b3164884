// A seed picks a site, and all that happens to it.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <string>

namespace test {

struct StoryOptions {
    bool verbose = false;
    /// If not empty, the one kind of fault in faults.cpp that strikes.
    std::string_view only_fault;
    /// After each so many steps of the site, it is reloaded to the same file in no time.
    unsigned reload_every = 0;
    /// Is told of all that the site sends, publishes and answers.
    std::function<void(const std::string&)> on_effect;
};

/// Runs it for about `length`, and then through a calm. Throws when a promise is broken.
/// Returns the time that was simulated.
std::chrono::nanoseconds run_story(std::uint32_t seed, std::chrono::nanoseconds length,
                                   const StoryOptions& options = {});

/// What has happened, and how often.
using Counts = std::map<std::string, std::size_t>;

/// The same, with no fault but that each line damages one frame in a hundred, either way. A zone
/// may turn stale only for failed polls or a failed repair.
void run_on_noisy_lines(std::uint32_t seed, std::chrono::nanoseconds length, Counts& counts);

}  // namespace test
