// A file of timed commands. Each line is `SECONDS COMMAND`; `SECONDS again` starts over.
#pragma once

#include "tools/sim/equipment.hpp"

namespace sim {

class Scenario {
public:
    Scenario() = default;
    /// Tries every command on equipment of its own, so that a mistake is found before the run.
    /// Throws rtiod::ConfigError.
    Scenario(const std::string& name, std::string_view bytes, const rtiod::SiteConfig& site);

    void start(Time now) { start_ = now; }
    Time deadline() const { return next_ < steps_.size() ? start_ + steps_[next_].at : never; }
    /// The next command, if it is due.
    std::optional<std::string> take(Time now);

private:
    struct Step {
        Duration at;
        std::string command;
    };

    std::vector<Step> steps_;
    std::size_t next_ = 0;
    Time start_;
};

}  // namespace sim
