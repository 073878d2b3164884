// What is fuzzed. libFuzzer and the short run among the tests drive the same targets.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>

#include "tests/fuzz/script.hpp"
#include "tests/simulation/dice.hpp"

namespace fuzz {

using test::Dice;

inline std::size_t below(Dice& dice, std::size_t limit) {
    return dice.pick(0, static_cast<int>(limit) - 1);
}

/// Unlike Dice::among, it makes no copy.
template <class List>
const auto& one_of(Dice& dice, const List& list) {
    return list[below(dice, list.size())];
}

inline void require(bool holds, const char* otherwise) {
    if (!holds) {
        throw std::logic_error{otherwise};
    }
}

class Target {
public:
    virtual ~Target() = default;

    /// Valid inputs, the same at each call.
    virtual std::vector<Script> seeds() = 0;
    /// Returns how many of the script's frames, requests or records the product has made sense
    /// of. A finding is an exception, a sanitizer's report, a failed assertion or a hang.
    virtual unsigned run(const Script& script) = 0;

    /// Makes `step`, which was `before` until its bytes were mutated, well-formed again.
    virtual void repair(std::uint8_t /*variant*/, Bytes /*before*/, Step& /*step*/) const {}
    /// A new step, of a kind that changing bytes would seldom arrive at.
    virtual std::optional<Step> invent(std::uint8_t /*variant*/, Dice& /*dice*/) const {
        return std::nullopt;
    }
};

/// For a protocol's name, or `command` for a site with all of them.
std::unique_ptr<Target> make_site_target(std::string_view name);
std::unique_ptr<Target> make_decoder_target();
std::unique_ptr<Target> make_image_target();
std::unique_ptr<Target> make_telnet_target();

constexpr auto target_names = std::to_array<std::string_view>(
    {"ipp", "star", "panel", "starcom", "command", "decoder", "image", "telnet"});

/// For one of `target_names`.
inline std::unique_ptr<Target> make_target(std::string_view name) {
    return name == "decoder"  ? make_decoder_target()
           : name == "image"  ? make_image_target()
           : name == "telnet" ? make_telnet_target()
                              : make_site_target(name);
}

}  // namespace fuzz
