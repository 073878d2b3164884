// The time by which rows grow old. It follows the wall clock, but does not jump with it: a clock
// that is years ahead for a moment must not empty the journal.
#pragma once

#include <algorithm>
#include <rtio/value.hpp>

namespace journal {

class RetentionClock {
public:
    using Duration = std::chrono::nanoseconds;

    /// `stored` is what trusted() was last.
    explicit RetentionClock(std::optional<rtio::Timestamp> stored) : trusted_{stored} {}

    /// A computer that has lost its time starts long before this.
    static bool is_set(rtio::Timestamp wall) {
        return wall >= std::chrono::sys_days{std::chrono::year{2025} / 1 / 1};
    }

    /// `elapsed` is by the monotonic clock, since the last call.
    void advance(rtio::Timestamp wall, Duration elapsed) {
        using namespace std::chrono_literals;
        wall_ = wall;
        if (!trusted_) {
            trusted_ = is_set(wall) ? std::optional{wall} : std::nullopt;
            return;
        }
        *trusted_ += elapsed;
        disagreed_for_ = std::chrono::abs(lead()) > 1min ? disagreed_for_ + elapsed : 0s;
        if (disagreed_for_ > 1h && is_set(wall)) {
            *trusted_ += std::clamp(lead(), -catch_up * elapsed, catch_up * elapsed);
        }
    }

    std::optional<rtio::Timestamp> trusted() const { return trusted_; }
    /// A time that both clocks have reached.
    rtio::Timestamp now() const { return std::min(wall_, trusted_.value_or(wall_)); }
    /// How far the wall clock is ahead.
    Duration lead() const { return wall_ - trusted_.value_or(wall_); }

private:
    /// Days made up in a day. Enough for a computer that is off for most of the time.
    static constexpr int catch_up = 9;

    std::optional<rtio::Timestamp> trusted_;
    rtio::Timestamp wall_;
    Duration disagreed_for_{};
};

}  // namespace journal
