// The throttle and the logins, on a virtual clock; and when a changed file is read.
#include <gmock/gmock.h>

#include "clients/web/access/logins.hpp"
#include "clients/web/access/throttle.hpp"
#include "clients/web/watched_file.hpp"
#include "tests/support/process.hpp"

namespace web {
namespace {

using namespace std::chrono_literals;

struct LoginThrottle : testing::Test {
    using Key = Throttle<int>::Key;

    /// Returns how long it had to wait for its check.
    std::chrono::milliseconds attempt(const Key& key, bool is_right) {
        EXPECT_TRUE(throttle.admit(key, 0, now));
        std::chrono::milliseconds waited{};
        for (; !throttle.take(now); now += 1ms) {
            ++waited;
        }
        throttle.finish(key, is_right, now);
        return waited;
    }

    Throttle<int> throttle;
    Throttle<int>::Time now{1h};
    const Key guesser{"10.0.0.66", "ana"};
};

TEST_F(LoginThrottle, EachFailureDoublesThePauseUpToTwoSeconds) {
    for (const auto pause : {0ms, 250ms, 500ms, 1000ms, 2000ms, 2000ms}) {
        EXPECT_EQ(attempt(guesser, false), pause);
    }
    EXPECT_EQ(attempt(guesser, true), 2s);
    EXPECT_EQ(attempt(guesser, true), 0s);
}

TEST_F(LoginThrottle, AGuesserDelaysNeitherThatUserElsewhereNorAnotherUser) {
    for (int guess = 0; guess < 1000; ++guess) {
        attempt(guesser, false);
    }
    EXPECT_EQ(attempt({"10.0.0.7", "ana"}, true), 0s);
    EXPECT_EQ(attempt({guesser.address, "ben"}, true), 0s);
}

TEST_F(LoginThrottle, GuessesSentAtOnceAreStillCheckedOneByOne) {
    for (std::size_t guess = 0; guess < Throttle<int>::most_in_lane; ++guess) {
        EXPECT_TRUE(throttle.admit(guesser, 0, now));
    }
    EXPECT_FALSE(throttle.admit(guesser, 0, now));
    ASSERT_TRUE(throttle.take(now));
    throttle.finish(guesser, false, now);
    EXPECT_FALSE(throttle.take(now + 249ms));
    EXPECT_TRUE(throttle.take(now + 250ms));
}

TEST_F(LoginThrottle, AnAddressThatTriesManyNamesGoesLast) {
    attempt(guesser, false);
    std::size_t admitted = 0;
    for (int name = 0; name < 100; ++name) {
        admitted += throttle.admit({guesser.address, std::to_string(name)}, 0, now) ? 1 : 0;
    }
    EXPECT_EQ(admitted, Throttle<int>::most_from_address);
    ASSERT_TRUE(throttle.admit({"10.0.0.99", "ana"}, 7, now));
    EXPECT_EQ(throttle.take(now)->second, 7);
}

constexpr Logins::Time morning{500'000h};

TEST(Logins, OneLastsWhileItIsUsedAndEndsWhenItIsNot) {
    Logins logins{24h};
    logins.open("token", "ana", morning);
    for (int day = 1; day <= 30; ++day) {
        EXPECT_EQ(logins.use("token", morning + day * 24h), "ana");
    }
    EXPECT_EQ(logins.use("token", morning + 31 * 24h + 1s), "");
    EXPECT_EQ(logins.use("token", morning), "");
}

TEST(Logins, TheyAreStoredWhenOneBeginsOrEndsAndNowAndThenMeanwhile) {
    Logins logins{20h};
    logins.open("token", "ana", morning);
    EXPECT_TRUE(logins.needs_storing());
    EXPECT_EQ(logins.stored_form(), "rtio-web logins 1\ntoken ana 1800000000\n");
    logins.use("token", morning + 1h);
    logins.use("stranger", morning);
    EXPECT_FALSE(logins.needs_storing());
    logins.use("token", morning + 1h + 1s);
    EXPECT_TRUE(logins.needs_storing());

    Logins restarted{20h};
    ASSERT_TRUE(restarted.load(logins.stored_form()));
    EXPECT_EQ(restarted.use("token", morning + 21h), "ana");
    logins.close("token");
    EXPECT_TRUE(logins.needs_storing());
    EXPECT_FALSE(restarted.load("rtio-web logins 2\n"));
}

TEST(Logins, AScriptThatLogsInAgainAndAgainDoesNotEndTheWallScreens) {
    Logins logins{24h};
    logins.open("wall", "ana", morning);
    for (int run = 1; run <= 200; ++run) {
        logins.open(std::to_string(run), "ana", morning + run * 1min);
        ASSERT_EQ(logins.use("wall", morning + run * 1min + 1s), "ana");
    }
    EXPECT_EQ(std::ranges::count(logins.stored_form(), '\n'), 1 + Logins::most_per_user);
}

TEST(WatchedFile, IsNotReadInTheMiddleOfBeingSaved) {
    const test::TempDir dir;
    std::vector<std::string> read;
    test::write_text(dir / "users", "old");
    WatchedFile file{dir / "users",
                     [&](const auto& path) { read.push_back(test::read_text(path)); }};
    for (const char* text : {"", "the new"}) {
        test::write_text(dir / "users", text);
        file.look();
    }
    file.look();
    file.look();
    EXPECT_THAT(read, testing::ElementsAre("old", "the new"));
}

}  // namespace
}  // namespace web
