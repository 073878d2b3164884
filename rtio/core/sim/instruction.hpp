// One command to the simulator: a verb, a path that begins with a link's name, and further words.
#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "rtio/core/time.hpp"

namespace sim {

using namespace std::chrono_literals;
using rtiod::Duration;
using rtiod::never;
using rtiod::Time;

struct BadInstruction : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// Every accessor throws BadInstruction for a word that is missing or wrong.
struct Instruction {
    static Instruction parse(std::string_view text);

    const std::string& word(std::size_t index, std::string_view what) const;
    std::int64_t number(std::size_t index, std::string_view what, std::int64_t min,
                        std::int64_t max, std::optional<std::int64_t> fallback = {}) const;
    std::size_t choice(std::size_t index, std::span<const std::string_view> choices) const;
    bool is_on(std::size_t index) const;
    /// The moment that many seconds after `now`; never if the word is left out.
    Time until(std::size_t index, Time now) const;

    std::string verb;
    std::string link;
    std::string path;  ///< Below the link.
    std::vector<std::string> words;
};

Duration parse_seconds(const std::string& word);

}  // namespace sim
