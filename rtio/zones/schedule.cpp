#include "rtio/zones/schedule.hpp"

#include <boost/algorithm/string.hpp>
#include <regex>

namespace rtiod {
namespace {

using rtio::config::Located;

constexpr std::uint32_t day_min = 24 * 60;
constexpr unsigned week_days = 7;
constexpr unsigned every_day = (1U << week_days) - 1;

[[noreturn]] void refuse(const Located& range, std::string_view cause) {
    range.place.fail(fmt::format(
        R"("{:.60}": {}; write a range as "Mon-Fri 07:00-18:00", "Sat,Sun 00:00-24:00" or "22:00-06:00")",
        range.text, cause));
}

unsigned read_day(const Located& range, std::string word) {
    constexpr auto names = std::to_array<std::string_view>(
        {"Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"});
    boost::trim(word);
    for (unsigned day = 0; day < week_days; ++day) {
        if (equal_ignoring_case(word, names[day]) ||
            equal_ignoring_case(word, names[day].substr(0, 3))) {
            return day;
        }
    }
    refuse(range, fmt::format("\"{:.20}\" is none of Mon, Tue, Wed, Thu, Fri, Sat and Sun", word));
}

unsigned read_days(const Located& range, const std::string& list) {
    std::vector<std::string> items;
    boost::split(items, list, [](char c) { return c == ','; });
    unsigned days = 0;
    for (const std::string& item : items) {
        const std::size_t dash = item.find('-');
        const unsigned last = read_day(range, item.substr(dash + 1));
        for (unsigned day = read_day(range, item.substr(0, dash)); day != last;
             day = (day + 1) % week_days) {
            days |= 1U << day;
        }
        days |= 1U << last;
    }
    return days;
}

std::uint32_t read_time(const Located& range, const std::string& text, std::uint32_t latest) {
    const auto minutes = static_cast<std::uint32_t>(std::stoul(text.substr(text.find(':') + 1)));
    const auto time = static_cast<std::uint32_t>(std::stoul(text) * 60 + minutes);
    if (minutes > 59 || time > latest) {
        refuse(range, text + (time == day_min ? " can only end a range" : " is no time of day"));
    }
    return time;
}

}  // namespace

MinuteOfWeek minute_of_week(WallTime local_time) {
    const auto midnight = std::chrono::floor<std::chrono::days>(local_time);
    return (std::chrono::weekday{midnight}.iso_encoding() - 1) * day_min +
           static_cast<std::uint32_t>((local_time - midnight) / 1min);
}

Schedule::Schedule(const std::vector<Located>& ranges) {
    static const std::regex form{
        R"( *(?:([A-Za-z][^0-9]*) )? *(\d{1,2}:\d\d) ?- ?(\d{1,2}:\d\d) *)"};
    for (const Located& range : ranges) {
        if (ranges_.size() == max_ranges) {
            range.place.fail(fmt::format("a zone has at most {} ranges", max_ranges));
        }
        std::smatch parts;
        if (!std::regex_match(range.text, parts, form)) {
            refuse(range, "it is no range of time");
        }
        const std::uint32_t start = read_time(range, parts[2], day_min - 1);
        const std::uint32_t end = read_time(range, parts[3], day_min);
        if (start == end) {
            refuse(range, "it ends when it starts");
        }
        ranges_.push_back({parts[1].matched ? read_days(range, parts[1]) : every_day, start,
                           end - start + (end < start ? day_min : 0)});
    }
}

bool Schedule::covers(MinuteOfWeek minute) const {
    const unsigned today = minute / day_min;
    const std::uint32_t time = minute % day_min;
    return std::ranges::any_of(ranges_, [&](const Range& range) {
        const bool began_today = time >= range.start_min;
        const unsigned day = began_today ? today : (today + week_days - 1) % week_days;
        return (range.days >> day & 1U) != 0 &&
               time + (began_today ? 0 : day_min) - range.start_min < range.length_min;
    });
}

}  // namespace rtiod
