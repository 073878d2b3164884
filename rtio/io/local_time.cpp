#include "rtio/io/local_time.hpp"

#include <ctime>

namespace rtiod {
namespace {

/// No time zone changes twice within a day.
constexpr std::time_t reach_s = std::time_t{12} * 3600;

std::int16_t minutes_east_at(std::time_t time) {
    std::tm local{};
    localtime_r(&time, &local);
    return static_cast<std::int16_t>(local.tm_gmtoff / 60);
}

}  // namespace

void UtcOffset::refresh(WallTime now) {
    tzset();
    std::time_t early = std::chrono::system_clock::to_time_t(now) - reach_s;
    std::time_t late = early + 2 * reach_s;
    Rule rule{0, minutes_east_at(early), minutes_east_at(late)};
    while (rule.before_min != rule.after_min && late - early > 1) {
        const std::time_t middle = early + (late - early) / 2;
        (minutes_east_at(middle) == rule.before_min ? early : late) = middle;
    }
    rule.change_s = static_cast<std::uint32_t>(late);
    rule_.store(rule, std::memory_order_relaxed);
}

WallTime read_local_time() {
    const WallTime now = std::chrono::system_clock::now();
    UtcOffset offset;
    offset.refresh(now);
    return now + offset.at(now);
}

}  // namespace rtiod
