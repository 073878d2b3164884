// A relay module that rests between polls, so that its floor is open when an alarm comes.
#include <gmock/gmock.h>

#include "tests/support/ipp_wire.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::HasSubstr;

constexpr int rom = 100;

struct RestingBus : World {
    explicit RestingBus(int sensors, int idle_poll_s = 4)
        : World{ipp_link() + ipp_devices(sensors) +
                ipp_device("rom", rom, "rom16", fmt::format("idle_poll_s = {}", idle_poll_s)) +
                panel_link() + zone("hall", {"fire/alarm"}, "relays = ['north/rom/relays/1']")} {
        run(40s);
    }

    Duration until_next_poll() {
        const Time start = now();
        EXPECT_TRUE(await_request(*this, rom));
        return now() - start;
    }
};

TEST(IppIdlePoll, AModuleRestsThatLongAndStaysGood) {
    for (const int sensors : {0, 1, 15}) {
        for (int seconds = 2; seconds <= 6; ++seconds) {
            RestingBus bus{sensors, seconds};
            bus.events.clear();
            bus.until_next_poll();
            for (int poll = 0; poll < 10; ++poll) {
                const Duration rest = bus.until_next_poll();
                EXPECT_GE(rest, seconds * 1s);
                EXPECT_LE(rest, seconds * 1s + 125ms);
            }
            EXPECT_THAT(bus.changes("north"), testing::IsEmpty());
        }
    }
}

TEST(IppIdlePoll, AnAlarmTakesTheNextSlotOnceTheFloorIsOpen) {
    for (const int sensors : {0, 15}) {
        for (Duration rested = 0s; rested < 4s; rested += 310ms) {
            RestingBus bus{sensors};
            bus.until_next_poll();
            const Time polled = bus.now();
            bus.run(rested);
            bus.sim("alarm fire/1/detection/2/17/1");
            ASSERT_TRUE(bus.run_until([&] { return bus.show("fire/alarm") == "true"; }));
            const Time known = bus.now();
            ASSERT_TRUE(bus.run_until([&] { return ipp_requests(bus, rom).back().relays == 1; }));
            EXPECT_LE(bus.now(), std::max(known, polled + 1s) + 125ms);
            EXPECT_EQ(broken_floor(bus), "");
        }
    }
}

TEST(IppIdlePoll, AModuleThatMissesAPollRestsNoMore) {
    RestingBus bus{1};
    bus.until_next_poll();
    bus.run(100ms);
    bus.sim("offline north/rom");
    bus.until_next_poll();
    EXPECT_LE(bus.until_next_poll(), 1125ms);
    EXPECT_LE(bus.until_next_poll(), 1125ms);
    bus.run(125ms);
    EXPECT_EQ(bus.show("north/rom/online"), "false");
    EXPECT_EQ(bus.show("north/rom/tamper"), "false stale");
}

TEST(IppIdlePoll, ASetThatChangesNothingDoesNotWaitForTheRest) {
    RestingBus bus{1, 6};
    bus.until_next_poll();
    const Time asked = bus.now();
    EXPECT_EQ(bus.command("north/rom/relays/2 set value=false").outcome, "done");
    EXPECT_LE(bus.now() - asked, 1250ms);
}

TEST(IppIdlePoll, ARebootEndsTheRest) {
    for (const char* command : {"north/rom reboot", "north reboot"}) {
        World world{ipp_link("allow = ['reboot']") +
                    ipp_device("rom", rom, "rom16", "idle_poll_s = 6")};
        world.run(20s);
        ASSERT_TRUE(await_request(world, rom));
        ASSERT_EQ(world.command(command).outcome, "sent");
        world.sent.clear();
        world.run(1250ms);
        EXPECT_THAT(ipp_requests(world, rom), testing::Not(testing::IsEmpty())) << command;
    }
}

TEST(IppIdlePoll, TheLastPollOfAStopDoesNotWaitForTheRest) {
    World world{ipp_link() + ipp_device("rom", rom, "rom16", "idle_poll_s = 6\non_stop = 'alarm'")};
    world.run(20s);
    ASSERT_TRUE(await_request(world, rom));
    const Time polled = world.now();
    world.stop();
    EXPECT_EQ(ipp_requests(world, rom).back().relays, 0xFFFF);
    EXPECT_LE(ipp_requests(world, rom).back().time - polled, 1125ms);
}

TEST(IppIdlePoll, AWrongKeyGetsItsCause) {
    const auto error_of = [](const char* type, const char* keys) -> std::string {
        try {
            World{ipp_link() + ipp_device("d", 1, type, keys)};
        } catch (const std::exception& error) {
            return error.what();
        }
        return "";
    };
    EXPECT_THAT(error_of("rom8", "idle_poll_s = 7"), HasSubstr("1 to 6"));
    EXPECT_THAT(error_of("rom8", "idle_poll_s = 0"), HasSubstr("1 to 6"));
    EXPECT_THAT(error_of("pm2", "idle_poll_s = 4"), HasSubstr("for relay modules only"));
    EXPECT_THAT(error_of("rom8", "idle_poll_s = 4\nheartbeat_relay = 8"),
                HasSubstr("cannot go with heartbeat_relay"));
    EXPECT_EQ(error_of("rom8", "idle_poll_s = 1\nheartbeat_relay = 8"), "");
}

}  // namespace
}  // namespace test
