// The time zone's rules live in files and behind a lock, so an ordinary thread reads them and the
// real-time thread gets the result.
#pragma once

#include <atomic>

#include "rtio/core/time.hpp"

namespace rtiod {

/// Local time minus UTC. It knows of the nearest change beforehand, so that daylight saving begins
/// and ends at the very second, however late the next refresh comes.
class UtcOffset {
public:
    /// On an ordinary thread, at least once an hour.
    void refresh(WallTime now);

    Duration at(WallTime time) const {
        const Rule rule = rule_.load(std::memory_order_relaxed);
        return 1min * (time < WallTime{1s * rule.change_s} ? rule.before_min : rule.after_min);
    }

private:
    struct alignas(8) Rule {
        std::uint32_t change_s = 0;  ///< Unix time.
        std::int16_t before_min = 0;
        std::int16_t after_min = 0;
    };
    static_assert(std::atomic<Rule>::is_always_lock_free);

    std::atomic<Rule> rule_{Rule{}};
};

/// On an ordinary thread.
WallTime read_local_time();

}  // namespace rtiod
