// What can go wrong in a story.
#pragma once

#include "tests/simulation/stage.hpp"

namespace test {

struct Fault {
    std::string_view name;
    int weight;  ///< How often it strikes, beside the others of its story.
    void (*strike)(Stage& stage);
};

/// These last until the site is healed, and may all come together.
std::span<const Fault> rough_faults();
/// Each ends by itself, and is settled by asking once.
std::span<const Fault> mild_faults();

}  // namespace test
