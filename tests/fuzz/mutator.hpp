// Makes new scripts from old ones. A frame whose bytes it has changed is mostly repaired, since
// the code behind a checksum would otherwise see one mutant in 65,536.
#pragma once

#include "tests/fuzz/target.hpp"

namespace fuzz {

class Mutator {
public:
    /// As LLVMFuzzerMutate, which knows the words that the product has compared its input with.
    using ChangeBytes = std::size_t (*)(std::uint8_t* data, std::size_t size, std::size_t max_size);

    /// New steps are taken from the `seeds`.
    Mutator(const Target& target, std::vector<Script> seeds, ChangeBytes helper = nullptr)
        : target_{target}, seeds_{std::move(seeds)}, helper_{helper} {}

    void mutate(Script& script, Dice& dice) const;
    /// Puts some of the other's steps somewhere into `script`.
    static void splice(Script& script, const Script& other, Dice& dice);

private:
    void change_step(std::uint8_t variant, Step& step, Dice& dice) const;
    Step new_step(std::uint8_t variant, Dice& dice) const;

    const Target& target_;
    std::vector<Script> seeds_;
    ChangeBytes helper_;
};

}  // namespace fuzz
