// All of a seed's choices.
#pragma once

#include <random>
#include <string>

namespace test {

class Dice {
public:
    explicit Dice(std::uint32_t seed) : random_{seed} {}

    int pick(int low, int high) { return low + static_cast<int>(random_() % (high - low + 1)); }
    bool chance(int percent) { return pick(1, 100) <= percent; }
    template <class Choices>
    auto among(const Choices& choices) {
        return choices[random_() % std::size(choices)];
    }

private:
    std::mt19937 random_;
};

/// The first and the last, from RTIO_SEEDS if that is set.
inline std::pair<unsigned long, unsigned long> chosen_seeds(const char* fallback) {
    const char* chosen = std::getenv("RTIO_SEEDS");
    const std::string seeds = chosen != nullptr ? chosen : fallback;
    return {std::stoul(seeds), std::stoul(seeds.substr(seeds.find('-') + 1))};
}

}  // namespace test
