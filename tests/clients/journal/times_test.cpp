#include "clients/journal/times.hpp"

#include <gtest/gtest.h>

#include "clients/common/words.hpp"
#include "clients/journal/retention_clock.hpp"
#include "tests/support/time_zone.hpp"

namespace test {
namespace {

using namespace std::chrono_literals;

/// At 05:00 on the morning after the clocks went forward.
std::string range_of(const std::string& since, const std::string& until = "") {
    const InCentralEurope time_zone;
    const auto range = journal::Range::parse(
        since, until, journal::read_stored_time("2026-03-29T03:00:00.000000Z"));
    return journal::show_local(range.since.value()) +
           (range.until ? " to " + journal::show_local(*range.until) : "");
}

TEST(JournalTimes, ATimeOfDayIsTheLastSuchAndTheNightEndsAfterItBegins) {
    EXPECT_EQ(range_of("22:00"), "2026-03-28 22:00:00 CET");
    EXPECT_EQ(range_of("4:30"), "2026-03-29 04:30:00 CEST");
    EXPECT_EQ(range_of("22:00", "06:00"), "2026-03-28 22:00:00 CET to 2026-03-29 06:00:00 CEST");
    EXPECT_EQ(range_of("yesterday", "today"), "2026-03-28 00:00:00 CET to 2026-03-29 00:00:00 CET");
    EXPECT_EQ(range_of("yesterday 06:00", "18:00"),
              "2026-03-28 06:00:00 CET to 2026-03-28 18:00:00 CET");
    EXPECT_EQ(range_of("3h30m"), "2026-03-29 00:30:00 CET");
    for (const char* wrong : {"24:00", "yesterday22:00", "22", "h", "-1h", "1m1h"}) {
        EXPECT_THROW(range_of(wrong), std::runtime_error) << wrong;
    }
}

TEST(JournalTimes, ALengthHasItsTwoLargestUnits) {
    EXPECT_EQ(clients::show_duration(59s), "59s");
    EXPECT_EQ(clients::show_duration(2h + 5min + 7s), "2h 05m");
    EXPECT_EQ(clients::show_duration(49h), "2d 01h");
}

TEST(RetentionClock, DistrustsAJumpAndCatchesUpWithOneThatLasts) {
    const rtio::Timestamp start = std::chrono::sys_days{std::chrono::year{2026} / 1 / 1};
    journal::RetentionClock clock{start};
    clock.advance(start + 2 * 365 * 24h, 2s);
    EXPECT_EQ(clock.now(), start + 2s);
    clock.advance(start - 24h, 2s);
    EXPECT_EQ(clock.now(), start - 24h);

    // The computer was off for 18 days.
    rtio::Timestamp wall = start + 18 * 24h;
    for (int minute = 0; minute < 50 * 60; ++minute) {
        clock.advance(wall += 1min, 1min);
        ASSERT_TRUE(minute > 47 * 60 || clock.lead() > 1h);
    }
    EXPECT_LE(clock.lead(), 1min);
}

}  // namespace
}  // namespace test
