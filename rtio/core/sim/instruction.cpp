#include "rtio/core/sim/instruction.hpp"

#include <sstream>

#include "rtio/core/arguments.hpp"
#include "shm/paths.hpp"

namespace sim {

Order Order::parse(std::string_view text) {
    std::istringstream stream{std::string{text}};
    Order order;
    std::string target;
    if (!(stream >> order.verb >> target)) {
        throw BadOrder{"write a command as VERB LINK[/...] [WORD...]; `help` lists them"};
    }
    std::string_view rest = target;
    order.link = rtio::shm::take_segment(rest);
    order.path = rest;
    for (std::string word; stream >> word;) {
        order.words.push_back(word);
    }
    return order;
}

const std::string& Order::word(std::size_t index, std::string_view what) const {
    if (index >= words.size()) {
        throw BadOrder{fmt::format("{} needs {}", verb, what)};
    }
    return words[index];
}

std::int64_t Order::number(std::size_t index, std::string_view what, std::int64_t min,
                           std::int64_t max, std::optional<std::int64_t> fallback) const {
    const auto value =
        index >= words.size() && fallback ? fallback : rtiod::parse_number(word(index, what));
    if (!value || *value < min || *value > max) {
        throw BadOrder{fmt::format("{} needs {}, from {} to {}", verb, what, min, max)};
    }
    return *value;
}

std::size_t Order::choice(std::size_t index, std::span<const std::string_view> choices) const {
    const auto what = rtiod::Message{"one of "}.add_list(choices);
    const auto found = std::ranges::find(choices, word(index, what));
    if (found == choices.end()) {
        throw BadOrder{fmt::format("{} needs {}, not {}", verb, what.view(), words[index])};
    }
    return found - choices.begin();
}

bool Order::is_on(std::size_t index) const {
    return choice(index, std::array<std::string_view, 2>{"off", "on"}) == 1;
}

Time Order::until(std::size_t index, Time now) const {
    return index < words.size() ? now + parse_seconds(words[index]) : never;
}

Duration parse_seconds(const std::string& word) {
    char* end = nullptr;
    const double seconds = std::strtod(word.c_str(), &end);
    if (word.empty() || *end != '\0' || !(seconds >= 0 && seconds <= 1e7)) {
        throw BadOrder{fmt::format("\"{}\" is not a number of seconds", word)};
    }
    return std::chrono::round<Duration>(std::chrono::duration<double>{seconds});
}

}  // namespace sim
