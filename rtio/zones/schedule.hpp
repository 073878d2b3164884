// The hours of the week in which a zone is disarmed, by the clock on the wall.
#pragma once

#include "base/toml/section.hpp"
#include "rtio/core/time.hpp"

namespace rtiod {

/// From Monday 00:00.
using MinuteOfWeek = std::uint32_t;
MinuteOfWeek minute_of_week(WallTime local_time);

class Schedule {
public:
    /// It bounds the work of one look.
    static constexpr std::size_t max_ranges = 32;

    Schedule() = default;
    /// Each is as "Mon-Fri 07:00-18:00". Throws ConfigError.
    explicit Schedule(const std::vector<rtio::config::Located>& ranges);

    bool empty() const { return ranges_.empty(); }
    bool covers(MinuteOfWeek minute) const;
    bool operator==(const Schedule&) const = default;

private:
    struct Range {
        unsigned days;  ///< On which it starts, a bit for each from Monday.
        std::uint32_t start_min;
        std::uint32_t length_min;

        bool operator==(const Range&) const = default;
    };

    std::vector<Range> ranges_;
};

}  // namespace rtiod
