#include "rtio/core/time.hpp"

#include <charconv>

namespace rtiod {
namespace {

std::chrono::year_month_day date_of(const CivilTime& time) {
    return {std::chrono::year{static_cast<int>(time.year)}, std::chrono::month{time.month},
            std::chrono::day{time.day}};
}

}  // namespace

CivilTime CivilTime::of(WallTime time) {
    const auto midnight = std::chrono::floor<std::chrono::days>(time);
    const std::chrono::year_month_day date{midnight};
    const auto seconds = static_cast<unsigned>((time - midnight) / 1s);
    return {static_cast<unsigned>(int{date.year()}),
            unsigned{date.month()},
            unsigned{date.day()},
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60};
}

std::optional<CivilTime> CivilTime::parse(std::string_view text) {
    const auto fits = [](char c, char form) {
        return form == '0' ? c >= '0' && c <= '9' : c == form || (form == 'T' && c == ' ');
    };
    if (!std::ranges::equal(text, std::string_view{"0000-00-00T00:00:00"}, fits)) {
        return std::nullopt;
    }
    const auto number_at = [text](std::size_t at) {
        unsigned number = 0;
        std::from_chars(&text[at], text.end(), number);
        return number;
    };
    const CivilTime time{number_at(0),  number_at(5),  number_at(8),
                         number_at(11), number_at(14), number_at(17)};
    return time.valid() ? std::optional{time} : std::nullopt;
}

bool CivilTime::valid() const {
    return year >= 2000 && year <= 2099 && date_of(*this).ok() && hour < 24 && minute < 60 &&
           second < 60;
}

WallTime CivilTime::as_utc() const {
    return std::chrono::sys_days{date_of(*this)} + hour * 1h + minute * 1min + second * 1s;
}

unsigned CivilTime::weekday() const {
    return std::chrono::weekday{date_of(*this)}.c_encoding() + 1;
}

Text<24> CivilTime::text() const {
    Text<24> text;
    text.append_digits(year, 4);
    for (const auto& [mark, number] :
         {std::pair{"-", month}, {"-", day}, {"T", hour}, {":", minute}, {":", second}}) {
        text.append(mark).append_digits(number, number > 99 ? 3 : 2);
    }
    return text;
}

}  // namespace rtiod
