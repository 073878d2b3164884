// What a reload would do to the relays and the standing alarms. The new zones are run for one round
// on a copy of the points, so the answer comes from the code that will act on it.
#pragma once

#include "rtio/core/memory/memory.hpp"
#include "rtio/site/changes.hpp"

namespace rtiod {

struct Forecast {
    /// `live` is the running site's image.
    static Forecast of(const SiteConfig& running, const SiteConfig& wanted, const Changes& changes,
                       const rtio::shm::Image& live, WallTime local_time);

    /// Why it needs --force; empty if it does not.
    std::string objection() const;

    // Each is a point, or one bit.
    std::vector<std::string> raised;
    std::vector<std::string> released;
    std::vector<std::string> dropped;
    /// The tables that have no alarm now, and would lose one that came before the reload.
    std::vector<std::string> exposed;
    /// The outputs and devices that would lose an alarm which is still owed to them.
    std::vector<std::string> outputs;
};

/// Why a reload that was foreseen so still needs --force, at the last moment; empty if it does not.
std::string late_objection(const std::vector<std::string>& exposed,
                           const std::vector<std::string>& outputs, const rtio::shm::Image& image,
                           const memory::Lines& remembered);

}  // namespace rtiod
