#include "tests/fuzz/mutator.hpp"

namespace fuzz {
namespace {

constexpr int percent_repaired = 90;

/// The ends of ranges, and what means something to one framing or another.
constexpr auto telling_bytes = std::to_array<std::uint8_t>(
    {0x00, 0x01, 0x02, 0x03, 0x08, 0x10, 0x40, 0x7F, 0x80, 0xE0, 0xEB, 0xEC, 0xFE, 0xFF});

std::uint8_t any_byte(Dice& dice) {
    return dice.chance(40) ? one_of(dice, telling_bytes) : dice.pick(0, UINT8_MAX);
}

void change_bytes(ByteString& bytes, Dice& dice) {
    if (bytes.empty()) {
        bytes.push_back(any_byte(dice));
        return;
    }
    const auto at = bytes.begin() + dice.pick(0, static_cast<int>(bytes.size()) - 1);
    const auto rest = static_cast<int>(bytes.end() - at);
    const int length = dice.pick(1, dice.chance(70) ? std::min(rest, 4) : rest);
    switch (dice.pick(0, 9)) {
        case 0:
            bytes.erase(at, at + length);
            break;
        case 1:
            bytes.insert(at, length, any_byte(dice));
            break;
        case 2: {
            const ByteString repeated(at, at + length);
            bytes.insert(at, repeated.begin(), repeated.end());
            break;
        }
        case 3:
            std::fill_n(at, length, any_byte(dice));
            break;
        case 4:
            *at += dice.chance(50) ? 1 : -1;
            break;
        case 5:
        case 6:
            *at ^= 1U << below(dice, 8);
            break;
        default:
            *at = any_byte(dice);
    }
}

/// The reads of a line may end anywhere.
void split(std::vector<Step>& steps, std::size_t index, Dice& dice) {
    Step& step = steps[index];
    if (step.action != Action::receive && step.action != Action::answer) {
        return;
    }
    const std::size_t kept = below(dice, step.bytes.size() + 1);
    Step rest = Step::of(Action::receive, Bytes{step.bytes}.subspan(kept));
    step.bytes.resize(kept);
    steps.insert(steps.begin() + static_cast<std::ptrdiff_t>(index) + 1, std::move(rest));
}

}  // namespace

void Mutator::mutate(Script& script, Dice& dice) const {
    std::vector<Step>& steps = script.steps;
    if (steps.empty()) {
        script = one_of(dice, seeds_);
        return;
    }
    const std::size_t index = below(dice, steps.size());
    const auto chosen = steps.begin() + static_cast<std::ptrdiff_t>(index);
    const auto place = steps.begin() + dice.pick(0, static_cast<int>(steps.size()));
    const int roll = dice.pick(1, 100);
    // An order is left as it is: it is the service that is fuzzed, and not the simulator.
    if (roll <= 55 && chosen->action != Action::order) {
        change_step(script.variant, *chosen, dice);
    } else if (roll <= 72) {
        steps.insert(place, new_step(script.variant, dice));
    } else if (roll <= 84) {
        steps.erase(chosen);
    } else if (roll <= 89) {
        steps.insert(place, Step{*chosen});
    } else if (roll <= 92) {
        std::swap(*chosen, steps[below(dice, steps.size())]);
    } else if (roll <= 95) {
        splice(script, one_of(dice, seeds_), dice);
    } else if (roll <= 98) {
        split(steps, index, dice);
    } else {
        script.variant = dice.pick(0, UINT8_MAX);
    }
    steps.resize(std::min(steps.size(), Script::max_steps));
}

void Mutator::splice(Script& script, const Script& other, Dice& dice) {
    const auto size = static_cast<int>(other.steps.size());
    const int first = dice.pick(0, size);
    const int last = dice.pick(first, std::min(size, first + 8));
    script.steps.insert(script.steps.begin() + dice.pick(0, static_cast<int>(script.steps.size())),
                        other.steps.begin() + first, other.steps.begin() + last);
}

void Mutator::change_step(std::uint8_t variant, Step& step, Dice& dice) const {
    const ByteString before = step.bytes;
    ByteString& bytes = step.bytes;
    if (helper_ != nullptr && dice.chance(30)) {
        bytes.resize(before.size() + before.size() / 2 + 1);
        bytes.resize(helper_(bytes.data(), before.size(), bytes.size()));
    } else {
        do {
            change_bytes(bytes, dice);
        } while (dice.chance(30));
    }
    bytes.resize(std::min(bytes.size(), Step::max_size));
    if (dice.chance(percent_repaired)) {
        target_.repair(variant, before, step);
    }
}

Step Mutator::new_step(std::uint8_t variant, Dice& dice) const {
    auto invented = dice.chance(50) ? target_.invent(variant, dice) : std::nullopt;
    return invented ? *invented : one_of(dice, one_of(dice, seeds_).steps);
}

}  // namespace fuzz
