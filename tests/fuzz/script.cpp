#include "tests/fuzz/script.hpp"

#include <fmt/ranges.h>

namespace fuzz {
namespace {

constexpr std::size_t step_head_size = 3;
constexpr auto action_names = std::to_array<std::string_view>(
    {"wait", "receive", "answer", "patch", "request", "order", "stall", "restart", "conditions",
     "watch", "send", "packet", "file", "damage", "cut"});
static_assert(action_names.size() == static_cast<std::size_t>(Action::count));

Bytes take(Bytes& rest, std::size_t count) {
    const Bytes taken = rest.first(std::min(count, rest.size()));
    rest = rest.subspan(taken.size());
    return taken;
}

}  // namespace

Step Step::of(Action action, std::uint64_t number) {
    Step step{action};
    do {
        step.bytes.push_back(number & 0xFFU);
        number >>= 8U;
    } while (number != 0);
    return step;
}

std::uint64_t Step::number(std::size_t size) const {
    return rtiod::number_at<std::uint64_t>(bytes, 0, std::min(size, bytes.size()),
                                           rtiod::ByteOrder::little);
}

Script Script::decode(Bytes input) {
    Script script{input.empty() ? std::uint8_t{} : take(input, 1)[0]};
    while (input.size() >= step_head_size && script.steps.size() < max_steps) {
        const Bytes head = take(input, step_head_size);
        script.steps.push_back(Step::of(Action(head[0] % action_names.size()),
                                        take(input, rtiod::number_at(head, 1, 2))));
    }
    return script;
}

ByteString Script::encode(std::size_t limit) const {
    ByteString input{variant};
    for (const Step& step : steps) {
        if (input.size() + step_head_size + step.bytes.size() <= limit) {
            input.push_back(static_cast<std::uint8_t>(step.action));
            input.push_back(step.bytes.size() >> 8U);
            input.push_back(step.bytes.size() & 0xFFU);
            input.insert(input.end(), step.bytes.begin(), step.bytes.end());
        }
    }
    return input;
}

std::string Script::text() const {
    std::string lines = fmt::format("variant {}\n", variant);
    for (const Step& step : steps) {
        lines += fmt::format("{:10} ", action_names.at(static_cast<std::size_t>(step.action)));
        if (step.action == Action::order) {
            lines += step.text();
        } else if (step.action == Action::wait || step.action == Action::stall) {
            lines += fmt::format("{} ms", step.number(step.action == Action::wait ? 2 : 4));
        } else {
            lines += fmt::format("{:02X}", fmt::join(step.bytes, " "));
        }
        lines += '\n';
    }
    return lines;
}

}  // namespace fuzz
