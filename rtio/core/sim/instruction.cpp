#include "rtio/core/sim/instruction.hpp"

#include <sstream>

#include "rtio/core/arguments.hpp"
#include "shm/paths.hpp"

namespace sim {

Instruction Instruction::parse(std::string_view text) {
    std::istringstream stream{std::string{text}};
    Instruction instruction;
    std::string target;
    if (!(stream >> instruction.verb >> target)) {
        throw BadInstruction{"write a command as VERB LINK[/...] [WORD...]; `help` lists them"};
    }
    std::string_view rest = target;
    instruction.link = rtio::shm::take_segment(rest);
    instruction.path = rest;
    for (std::string word; stream >> word;) {
        instruction.words.push_back(word);
    }
    return instruction;
}

const std::string& Instruction::word(std::size_t index, std::string_view what) const {
    if (index >= words.size()) {
        throw BadInstruction{fmt::format("{} needs {}", verb, what)};
    }
    return words[index];
}

std::int64_t Instruction::number(std::size_t index, std::string_view what, std::int64_t min,
                                 std::int64_t max, std::optional<std::int64_t> fallback) const {
    const auto value =
        index >= words.size() && fallback ? fallback : rtiod::parse_number(word(index, what));
    if (!value || *value < min || *value > max) {
        throw BadInstruction{fmt::format("{} needs {}, from {} to {}", verb, what, min, max)};
    }
    return *value;
}

std::size_t Instruction::choice(std::size_t index,
                                std::span<const std::string_view> choices) const {
    const auto what = rtiod::Message{"one of "}.add_list(choices);
    const auto found = std::ranges::find(choices, word(index, what));
    if (found == choices.end()) {
        throw BadInstruction{fmt::format("{} needs {}, not {}", verb, what.view(), words[index])};
    }
    return found - choices.begin();
}

bool Instruction::is_on(std::size_t index) const {
    return choice(index, std::array<std::string_view, 2>{"off", "on"}) == 1;
}

Time Instruction::until(std::size_t index, Time now) const {
    return index < words.size() ? now + parse_seconds(words[index]) : never;
}

Duration parse_seconds(const std::string& word) {
    char* end = nullptr;
    const double seconds = std::strtod(word.c_str(), &end);
    if (word.empty() || *end != '\0' || !(seconds >= 0 && seconds <= 1e7)) {
        throw BadInstruction{fmt::format("\"{}\" is not a number of seconds", word)};
    }
    return std::chrono::round<Duration>(std::chrono::duration<double>{seconds});
}

}  // namespace sim
