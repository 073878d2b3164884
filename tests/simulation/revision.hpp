// The other site files that a story reloads to.
#pragma once

#include "tests/simulation/plan.hpp"

namespace test {

struct Revision {
    /// The relays from this one on belong to zones that the judges do not follow.
    static constexpr int first_spare_relay = 12;

    /// The plan's site with random things added and tuned around it. None of those may disturb it.
    std::string site_file(const Plan& plan, Dice& dice) const;

    // These do disturb it.
    std::array<bool, link_names.size()> moved{};  ///< To another port, with the same equipment.
    bool has_changed_reader = false;
    bool has_dead_reader = false;
};

}  // namespace test
