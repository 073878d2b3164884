// What happens to the site, phase by phase, and what must be seen of it.
#pragma once

#include "bench/pass_bench/commands.hpp"
#include "bench/pass_bench/site_file.hpp"
#include "bench/pass_bench/witness.hpp"

namespace bench {

/// What a phase can act on and look at.
struct Scene {
    Size size;
    Witness& witness;
    Commands& commands;
    std::function<void(const std::string&)> simulate;
    /// The loop's wait lasts this long, whatever happens meanwhile.
    std::function<void(std::chrono::seconds)> stall;
    std::function<void()> stop;
};

using Expectation = std::function<Objection()>;

struct Phase {
    std::string name;
    std::function<void()> begin;
    /// It ends when all of these hold at once. The last phase ends with the loop, and they must
    /// hold by then.
    std::vector<Expectation> expectations;
    std::chrono::seconds at_least{1};
};

/// `scene` must outlive the phases.
std::vector<Phase> write_story(const Scene& scene);

}  // namespace bench
