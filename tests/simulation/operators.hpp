// People who acknowledge, silence and bypass the plan's operated zones, and what they are promised:
//   1. each alarm of an armed source that is not bypassed makes its zone unacknowledged;
//   2. a zone that asks for a person goes on asking until one has acted, whatever befalls rtiod;
//   3. a zone is out of service while they or its schedule have put it so, and at no other time.
#pragma once

#include "tests/simulation/plan.hpp"

namespace test {

class Operators {
public:
    Operators(World& world, const Plan& plan);

    /// Does one thing to one zone, and returns the command.
    std::string act(Dice& dice);

    /// That source of the plan's has gone from quiet to alarm.
    void on_rise(std::size_t source);
    /// After each call of the site, before its events are cleared.
    void observe();
    /// After each order, and a few times a second.
    void check();
    /// Before it. It `may_forget` only if the power went while the disk was behind.
    void on_restart(bool may_forget);
    void on_stall();

private:
    struct Zone {
        std::string name;
        const Plan::OperatedZone* plan;
        /// When the bypass of each source ends, and then the zone's.
        std::array<Time, 3> bypass_ends{rtiod::long_ago, rtiod::long_ago, rtiod::long_ago};
        Time in_doubt_until = rtiod::long_ago;  ///< A power cut may have undone an action.
        Time owed_by = rtiod::never;
        std::int64_t count = 0;
        bool has_counted = false;  ///< Its state has yet to follow.
        bool is_unacknowledged = false;
        bool asks = false;
        bool may_stop_asking = false;
    };

    bool is_off_duty(const Zone& zone) const;
    void take(Zone& zone, std::string_view point, const rtio::Value& value);

    World& world_;
    const Plan& plan_;
    std::vector<Zone> zones_;
};

}  // namespace test
