// The small sites that are fuzzed, and what happens on them in the seeds.
#pragma once

#include "tests/fuzz/script.hpp"

namespace fuzz {

struct Stories {
    std::vector<std::string> site_files;  ///< A script's variant chooses one.
    /// Their `answer` steps are empty: a recording fills in what the simulator sends.
    std::vector<Script> scripts;
    /// After these steps a site takes commands.
    std::vector<Step> warm_up;
};

/// For a protocol's name, or `command` for a site with all of them.
Stories stories_of(std::string_view name);

}  // namespace fuzz
