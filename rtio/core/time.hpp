// Time as the protocols see it: always handed in, never read.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "rtio/core/text.hpp"

namespace rtiod {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;
using Time = std::chrono::steady_clock::time_point;
/// For stamping values and setting devices' clocks only. It may step, so no timer uses it.
using WallTime = std::chrono::system_clock::time_point;

/// Both clocks, read together.
struct Now {
    Time time;
    WallTime wall;
};

constexpr Time never = Time::max();
/// Before any real moment, yet safe to add a duration to.
constexpr Time long_ago = Time{} - 24h * 365;

/// How long `bytes` take on an 8N1 line.
constexpr Duration wire_time(std::size_t bytes, std::uint32_t baud) {
    return Duration{10s} * static_cast<std::int64_t>(bytes) / baud;
}

/// What a clock on the wall shows. A device may send any numbers, so it need not be valid.
struct CivilTime {
    unsigned year = 2000;
    unsigned month = 1;
    unsigned day = 1;
    unsigned hour = 0;
    unsigned minute = 0;
    unsigned second = 0;

    static CivilTime of(WallTime time);
    /// Reads `2026-01-31T08:15:59`, in the years that a device's two digits can hold.
    static std::optional<CivilTime> parse(std::string_view text);

    bool valid() const;
    WallTime as_utc() const;
    /// 1 is Sunday.
    unsigned weekday() const;
    Text<24> text() const;
    bool operator==(const CivilTime&) const = default;
};

}  // namespace rtiod
