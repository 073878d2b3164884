#include "tools/sim/scenario.hpp"

#include <sstream>

namespace sim {

Scenario::Scenario(const std::string& name, std::string_view bytes, const rtiod::SiteConfig& site) {
    Equipment trial{site, [](const std::string&) {}};
    std::istringstream text{rtiod::normalise_text(name, bytes)};
    std::string line;
    for (int number = 1; std::getline(text, line); ++number) {
        std::istringstream words{line.substr(0, line.find('#'))};
        std::string time;
        if (!(words >> time)) {
            continue;
        }
        try {
            Step step{parse_seconds(time)};
            std::getline(words >> std::ws, step.command);
            step.command.erase(step.command.find_last_not_of(" \t") + 1);
            if (!steps_.empty() && step.at < steps_.back().at) {
                throw BadInstruction{"its time is before that of the line above"};
            }
            if (step.command == "again" && step.at == 0s) {
                throw BadInstruction{"`again` needs a time above 0"};
            }
            if (step.command != "again" && step.command != "quit") {
                trial.obey(Time{}, step.command);
            }
            steps_.push_back(step);
        } catch (const BadInstruction& error) {
            throw rtiod::ConfigError{fmt::format("{}:{}: {}", name, number, error.what())};
        }
    }
}

std::optional<std::string> Scenario::take(Time now) {
    while (deadline() <= now) {
        const Step& step = steps_[next_++];
        if (step.command != "again") {
            return step.command;
        }
        start_ += step.at;
        next_ = 0;
    }
    return std::nullopt;
}

}  // namespace sim
