#include "clients/journal/times.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>
#include <ctime>
#include <regex>

#include "clients/common/program.hpp"
#include "clients/common/words.hpp"

namespace journal {
namespace {

using Clock = std::chrono::system_clock;
using std::chrono::seconds;

std::optional<Timestamp> parse_date(const std::string& given) {
    std::smatch parts;
    if (std::regex_match(
            given, parts,
            std::regex{
                R"(((?:19|20|21)\d\d)-(\d\d)-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?)?(Z|([+-]\d\d):?(\d\d))?)"})) {
        const auto part = [&](int index) {
            return parts[index].matched ? std::stoi(parts[index]) : 0;
        };
        std::tm civil{part(6), part(5), part(4), part(3), part(2) - 1, part(1) - 1900, 0, 0, -1};
        const std::time_t whole = parts[8].matched ? timegm(&civil) : std::mktime(&civil);
        const seconds offset{3600 * part(9) +
                             (parts.str(8).starts_with('-') ? -60 : 60) * part(10)};
        // The 30th of February would have become a day in March.
        if (civil.tm_mday == part(3) && civil.tm_mon == part(2) - 1 && whole >= 0) {
            const std::chrono::microseconds fraction{
                std::stol((parts.str(7) + "000000").substr(0, 6))};
            return Timestamp{seconds{whole} - offset + fraction};
        }
    }
    return std::nullopt;
}

/// That time of day, so many days from the one that `from` lies in. A day may have 23 or 25 hours.
Timestamp on_day(Timestamp from, int days, int hour, int minute, int second) {
    const std::time_t whole = Clock::to_time_t(from);
    std::tm day{};
    localtime_r(&whole, &day);
    std::tm civil{second, minute, hour, day.tm_mday + days, day.tm_mon, day.tm_year, 0, 0, -1};
    return Clock::from_time_t(std::mktime(&civil));
}

/// A time of day alone is the first one that follows `after`, or without that the last that has
/// been.
std::optional<Timestamp> parse_time_of_day(const std::string& given, Timestamp now,
                                           std::optional<Timestamp> after) {
    static const std::regex form{
        R"((today|yesterday)?(?:(?:^|[ T])([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?)?)",
        std::regex::icase};
    std::smatch parts;
    if (!std::regex_match(given, parts, form)) {
        return std::nullopt;
    }
    const auto at = [&](Timestamp from, int days) {
        const auto part = [&](int index) {
            return parts[index].matched ? std::stoi(parts[index]) : 0;
        };
        return on_day(from, days, part(2), part(3), part(4));
    };
    if (parts[1].matched) {
        return at(now, std::tolower(given[0]) == 'y' ? -1 : 0);
    }
    if (after) {
        return at(*after, at(*after, 0) > *after ? 0 : 1);
    }
    return at(now, at(now, 0) <= now ? 0 : -1);
}

std::optional<Timestamp> parse_time(std::string_view flag, const std::string& given, Timestamp now,
                                    std::optional<Timestamp> after) {
    if (given.empty()) {
        return std::nullopt;
    }
    if (const auto ago = clients::parse_duration(given)) {
        return now - std::min(*ago, std::chrono::floor<seconds>(now.time_since_epoch()));
    }
    for (const auto& time : {parse_date(given), parse_time_of_day(given, now, after)}) {
        if (time) {
            return time;
        }
    }
    throw clients::UsageError{
        fmt::format("{}: \"{}\" is no time; write 22:00, yesterday, 2026-01-31 or 2026-01-31T08:00 "
                    "(local; add Z for "
                    "UTC), or 90m, 12h, 7d for so long ago",
                    flag, rtio::printable(given))};
}

}  // namespace

Range Range::parse(const std::string& since, const std::string& until, Timestamp now) {
    const auto start = parse_time("--since", since, now, std::nullopt);
    return {start, parse_time("--until", until, now, start)};
}

Timestamp read_stored_time(std::string_view text) {
    if (text.size() != std::string_view{"2026-01-31T08:00:00.123456Z"}.size()) {
        return {};
    }
    const auto number_at = [text](std::size_t place) {
        unsigned number = 0;
        std::from_chars(text.begin() + place, text.end(), number);
        return number;
    };
    using namespace std::chrono;
    const sys_days date = year{static_cast<int>(std::min(number_at(0), 2200U))} /
                          month{number_at(5)} / day{number_at(8)};
    return date + hours{number_at(11)} + minutes{number_at(14)} + seconds{number_at(17)} +
           microseconds{number_at(20)};
}

std::string show_local(Timestamp time, bool with_milliseconds) {
    const std::time_t whole = Clock::to_time_t(time);
    std::tm local{};
    localtime_r(&whole, &local);
    return fmt::format(
        "{}-{:02}-{:02} {:02}:{:02}:{:02}{} {}", local.tm_year + 1900, local.tm_mon + 1,
        local.tm_mday, local.tm_hour, local.tm_min, local.tm_sec,
        with_milliseconds
            ? fmt::format(".{:03}", time.time_since_epoch() / std::chrono::milliseconds{1} % 1000)
            : "",
        local.tm_zone);
}

}  // namespace journal
