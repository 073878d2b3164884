// The zones' time. Their timers run on CLOCK_BOOTTIME, so that a bypass ends even while the
// computer sleeps. The time of day counts only for schedules and across a reboot, and only unless
// it has gone back.
#pragma once

#include "rtio/core/points.hpp"
#include "rtio/zones/host.hpp"
#include "rtio/zones/schedule.hpp"

namespace rtiod {

/// By both clocks, so that it can be found again after a reboot.
struct Moment {
    Time time = long_ago;
    WallTime wall;

    bool operator==(const Moment&) const = default;
};

class ZoneClock {
public:
    /// What add() takes of a line.
    static constexpr std::size_t moment_size = 3 * kept_number_size;

    ZoneClock(const Points& points, ZoneHost& host, memory::Memory* memory, bool has_schedules);

    /// Before all else in each call. It takes the monotonic time, and the wall's from the points.
    void set(Time monotonic) { now_ = monotonic + asleep_; }
    Time now() const { return now_; }
    WallTime wall() const { return points_.time(); }
    Moment in(Duration duration) const { return {now_ + duration, wall() + duration}; }
    Time to_monotonic(Time time) const { return time == never ? never : time - asleep_; }

    /// At the start of each round. It keeps the time of day on the disk if a schedule or
    /// `has_bypasses` depends on it.
    void look(bool has_bypasses);
    /// The wall clock may step, and the computer sleep, so it looks once a second.
    Time next_look() const { return next_look_; }
    void on_stall();

    /// Nullopt while the clock is earlier than the last time stored.
    std::optional<MinuteOfWeek> minute() const { return minute_; }
    /// A person has said that the clock is right.
    void trust();

    /// `key` has up to six characters.
    void add(memory::Line& line, std::string_view key, Moment moment) const;
    /// Nullopt if the entry has none. Its time is `long_ago` if a reboot has left no telling how
    /// much has passed, and never more than `longest` from now.
    std::optional<Moment> recall(const memory::Entry& entry, std::string_view key,
                                 Duration longest) const;
    bool is_of_this_boot(const memory::Entry& entry, std::string_view key) const;

private:
    bool is_behind() const;
    void notice_sleep();
    void store();

    const Points& points_;
    ZoneHost& host_;
    KeptLines lines_;
    memory::CellId cell_ = memory::no_cell;
    std::uint32_t boot_tag_;
    bool has_schedules_;

    Duration asleep_;
    Time now_;
    Time next_look_ = never;
    WallTime stored_;
    bool was_behind_ = false;
    std::optional<MinuteOfWeek> minute_;
};

/// Times as the memory has them.
template <class TimePoint>
std::uint64_t to_number(TimePoint time) {
    return std::max<std::int64_t>(time.time_since_epoch().count(), 0);
}

inline Duration from_number(std::uint64_t number) {
    // Room is left to add any of the zones' durations.
    return Duration{std::min<std::uint64_t>(number, Duration::max().count() - (24h * 1000) / 1ns)};
}

}  // namespace rtiod
