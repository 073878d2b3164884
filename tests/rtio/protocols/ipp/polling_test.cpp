#include <gmock/gmock.h>

#include "tests/support/ipp_wire.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

std::string one_sensor(const std::string& keys = "") {
    return ipp_link(keys) + ipp_device("pm1", 1, "pm2");
}

TEST(IppStartUp, FlushesWaitsASecondIdentifiesAllAndThenPolls) {
    World world{ipp_link() + ipp_devices(3)};
    EXPECT_EQ(world.show("north/up"), "unknown");
    EXPECT_EQ(world.show("north/d1/online"), "unknown");
    world.run(1900ms);
    std::vector<std::pair<int, int>> seen;
    for (const IppRequest& request : ipp_requests(world)) {
        seen.emplace_back(request.address, request.function);
    }
    using testing::Pair;
    EXPECT_THAT(seen, ElementsAre(Pair(0xFF, 3), Pair(1, 6), Pair(2, 6), Pair(3, 6), Pair(1, 0x100),
                                  Pair(2, 0x500), Pair(3, 0x600)));
    EXPECT_EQ(world.sent[1].time - world.sent[0].time, 1s);
    EXPECT_EQ(world.show("north/up"), "true");
}

TEST(IppStartUp, BusesKeepTheirOwnMomentsInTheSlotWheneverTheirPortsOpen) {
    std::string site;
    for (int bus = 0; bus < 5; ++bus) {
        site += fmt::format("[[ipp]]\nname = \"b{0}\"\nport = \"/dev/ttyS{0}\"\n", bus) +
                ipp_devices(1);
    }
    World world{site};
    const Time start = world.now();
    world.sim("unplug b3");
    world.run(333ms);
    world.sim("plug b3");
    world.run(300ms);
    std::map<rtiod::LinkId, Duration> moments;
    for (const World::Sent& frame : world.sent) {
        moments[frame.link] = (frame.time - start) % 125ms;
    }
    using testing::Pair;
    EXPECT_THAT(moments, ElementsAre(Pair(0, 0ms), Pair(1, 25ms), Pair(2, 50ms), Pair(3, 75ms),
                                     Pair(4, 100ms)));
}

TEST(IppStartUp, FindsEachDialectAndFlushesInIt) {
    for (const std::string order : {"big", "little"}) {
        for (const std::string from : {"destination", "delimiter", "header"}) {
            World world{ipp_link() + ipp_devices(2)};
            world.sim(fmt::format("dialect north {} {}", order, from));
            world.run(6s);
            EXPECT_EQ(world.show("north/dialect"),
                      fmt::format(R"(byte_order = "{}", checksum_from = "{}")", order, from));
            EXPECT_TRUE(world.logged(fmt::format("checksum_from = \"{}\"", from)));
            EXPECT_THAT(world.changes("north/d2/online"), ElementsAre("north/d2/online true"));
            EXPECT_EQ(world.show("north/d2/tamper"), "false");
            EXPECT_EQ(ipp_requests(world, 0xFF).size(),
                      order == "big" && from == "destination" ? 1 : 2);
        }
    }
}

TEST(IppStartUp, ASettledLinkNeverChangesItsDialect) {
    World world{one_sensor()};
    world.run(3s);
    world.sim("dialect north little header");
    world.run(60s);
    EXPECT_EQ(world.changes("north/dialect").size(), 1);
    EXPECT_EQ(world.show("north/up"), "false");
}

TEST(IppStartUp, CallsASilentBusDownOnlyAfterThreeTriesInEachDialect) {
    World world{one_sensor()};
    world.sim("cut north");
    ASSERT_TRUE(world.run_until([&] { return world.show("north/up") != "unknown"; }));
    EXPECT_EQ(world.now() - ipp_requests(world, 1)[0].time, 18 * 125ms);
    EXPECT_EQ(world.show("north/up"), "false");
    EXPECT_EQ(world.show("north/pm1/online"), "false");
    EXPECT_EQ(world.show("north/pm1/tamper"), "unknown");
}

TEST(IppTiming, AScanTakesOneSlotADeviceAndNeverLessThanASecond) {
    for (const int devices : {1, 7, 8, 9, 16}) {
        World world{ipp_link() + ipp_devices(devices)};
        world.run(6s);
        world.sent.clear();
        world.run(20s);
        EXPECT_EQ(broken_floor(world), "");
        for (int address = 1; address <= devices; ++address) {
            EXPECT_EQ(longest_gap_between_polls(world, address), std::max(devices, 8) * 125ms);
        }
        EXPECT_EQ(world.sent.size(), 20 * std::min(devices, 8)) << "no slot is idle";
    }
}

TEST(IppTiming, ThereIsNoCatchingUpAfterAStall) {
    World world{ipp_link() + ipp_devices(8)};
    for (const auto stall : {30ms, 124ms, 700ms, 3000ms}) {
        world.run(4010ms);
        world.stall(stall);
    }
    world.run(4s);
    EXPECT_EQ(broken_floor(world), "");
    EXPECT_EQ(world.counter("overruns") + world.counter("no_response"), 0)
        << "a reply that waited for us was on time";
}

TEST(IppTiming, ReadingsAreStaleAfterALongStallUntilPolledAgain) {
    World world{ipp_link() + ipp_devices(2)};
    world.run(4s);
    world.events.clear();
    world.stall(1min);
    world.run(2s);
    EXPECT_THAT(world.changes("north/d2/tamper"),
                ElementsAre("north/d2/tamper false stale", "north/d2/tamper false"));
}

TEST(IppTiming, ADeadDeviceCostsTheOthersOnlyItsSlot) {
    World world{ipp_link() + ipp_devices(16)};
    world.run(6s);
    world.sim("offline north/d1");
    world.sim("offline north/d6");
    world.sent.clear();
    world.run(60s);
    EXPECT_EQ(longest_gap_between_polls(world, 2), 2s);
    EXPECT_EQ(ipp_requests(world, 1).size(), 30);
    EXPECT_EQ(ipp_requests(world, 6).size(), 30);
}

TEST(IppTiming, ExtraDelayWidensTheSlot) {
    World world{one_sensor("extra_delay_ms = 100")};
    world.sim("delay north 200 100%");
    world.run(10s);
    EXPECT_EQ(world.show("north/pm1/tamper"), "false");
    EXPECT_EQ(world.counter("overruns"), 0);
}

TEST(IppPolling, AShortAlarmIsPublishedOnceAndCleared) {
    World world{one_sensor()};
    world.run(3s);
    world.events.clear();
    world.sim("alarm north/pm1/cable_a/17 0.01");
    world.run(10s);
    EXPECT_THAT(world.changes("north"),
                ElementsAre("north/pm1/cable_a/17 true", "north/pm1/cable_a/17 false"));
}

TEST(IppPolling, ADeviceIsOfflineAfterThreeFailuresInOneEntry) {
    World world{ipp_link() + ipp_devices(2)};
    world.sim("alarm north/d1/tamper");
    world.run(4s);
    ASSERT_TRUE(await_request(world, 2));
    world.sim("offline north/d1");
    world.events.clear();
    world.sent.clear();
    ASSERT_TRUE(world.run_until([&] { return !world.events.empty(); }));
    EXPECT_EQ(ipp_requests(world, 1).size(), 3);
    EXPECT_EQ(world.events.front().position.seq, world.events.back().position.seq);
    EXPECT_EQ(world.show("north/d1/online"), "false");
    EXPECT_EQ(world.show("north/d1/tamper"), "true stale");
    EXPECT_EQ(world.show("north/up"), "true");

    const std::size_t events = world.events.size();
    world.run(30s);
    EXPECT_EQ(world.events.size(), events) << "staying offline is no news";
}

TEST(IppPolling, ADeviceThatReturnsIsIdentifiedAgain) {
    for (const auto away : {10s, 11s}) {
        World world{one_sensor()};
        world.run(3s);
        world.sim("offline north/pm1");
        world.run(away);
        EXPECT_EQ(world.show("north/up"), "false");
        EXPECT_GT(world.suspicions, 0);
        world.sim("add north 1 pm2");
        world.run(3s);
        EXPECT_EQ(world.show("north/pm1/tag"), "");
        EXPECT_EQ(world.show("north/pm1/tamper"), "false");
        EXPECT_EQ(world.show("north/up"), "true");
        EXPECT_EQ(broken_floor(world), "");
    }
}

TEST(IppPolling, ADeviceOfAnotherTypeIsNeverPolled) {
    World world{ipp_link() + ipp_device("rom", 2, "rom16")};
    world.sim("add north 2 rom8");
    world.run(10s);
    EXPECT_EQ(longest_gap_between_polls(world, 2), Duration::max());
    EXPECT_EQ(world.show("north/rom/type"), "rom8");
    EXPECT_EQ(world.show("north/rom/online"), "false");
    EXPECT_EQ(world.show("north/rom/relays"), "unknown");
    EXPECT_TRUE(world.logged("is a rom8, not a rom16"));
    EXPECT_EQ(world.command("north/rom/relays/1 set value=true").outcome, "rejected");
}

TEST(IppPolling, AMissingPortIsDownAtOnceAndStartsOverWhenItReturns) {
    World world{one_sensor()};
    world.run(3s);
    world.sim("unplug north");
    EXPECT_EQ(world.show("north/up"), "false");
    EXPECT_EQ(world.show("north/pm1/tamper"), "false stale");
    world.sim("plug north");
    world.run(3s);
    EXPECT_EQ(ipp_requests(world, 0xFF).size(), 2);
    EXPECT_EQ(world.show("north/pm1/tamper"), "false");
    EXPECT_EQ(broken_floor(world), "");
}

TEST(IppErrors, TheThreeKindsAreCountedApart) {
    for (const auto& [fault, kind] : {std::pair{"drop north", "no_response"},
                                      {"delay north 150", "overruns"},
                                      {"corrupt north", "frame_errors"},
                                      {"truncate north", "frame_errors"}}) {
        World world{one_sensor(), 3};
        world.run(3100ms);
        world.events.clear();
        world.sim(fault);
        world.run(5s);
        EXPECT_EQ(world.counter(kind), 1) << fault;
        EXPECT_EQ(world.counter("no_response") + world.counter("overruns") +
                      world.counter("frame_errors"),
                  1)
            << fault;
        EXPECT_THAT(world.events, IsEmpty());
    }
}

TEST(IppErrors, AReplyIsOnTimeUntilItsSlotEnds) {
    // The simulated transaction itself takes 16.8 ms.
    for (const auto& [delay, overruns] : {std::pair{108, 0}, {109, 1}}) {
        World world{one_sensor()};
        world.run(3100ms);
        world.sim(fmt::format("delay north {}", delay));
        world.run(2s);
        EXPECT_EQ(world.counter("overruns"), overruns);
    }
}

TEST(IppErrors, ALateReplyRaisesAlarmsButClearsNone) {
    World world{one_sensor("offline_after = 100")};
    world.sim("alarm north/pm1/cable_a/17 3");
    world.run(3100ms);
    world.sim("delay north 150 100%");
    world.sim("alarm north/pm1/cable_a/20");
    world.run(10s);
    EXPECT_EQ(world.show("north/pm1/cable_a"), "17,20");
    world.sim("delay north 0 0");
    world.run(2s);
    EXPECT_EQ(world.show("north/pm1/cable_a"), "20");
}

TEST(IppErrors, ADeviceThatIsAlwaysLateIsOfflineYetItsAlarmShows) {
    World world{one_sensor()};
    world.run(3100ms);
    world.sim("delay north 150 100%");
    world.run(10s);
    world.events.clear();
    world.sim("alarm north/pm1/tamper");
    world.run(20s);
    EXPECT_THAT(world.changes("north"), ElementsAre("north/pm1/tamper true"));
    EXPECT_EQ(world.show("north/pm1/online"), "false");
    world.sim("cut north");
    world.run(7s);
    EXPECT_EQ(world.show("north/pm1/tamper"), "true stale");
}

TEST(IppErrors, ALateReplyIsNotTakenForTheNextDevices) {
    World world{ipp_link() + ipp_device("a", 1, "pm2") + ipp_device("b", 2, "pm2")};
    world.run(4s);
    world.sim("alarm north/a/tamper");
    ASSERT_TRUE(await_request(world, 1));
    world.sim("delay north 122");
    world.run(5s);
    EXPECT_THAT(world.changes("north/b/tamper"), ElementsAre("north/b/tamper false"));
    EXPECT_EQ(world.counter("overruns"), 1);
    EXPECT_EQ(world.counter("no_response"), 0);
}

TEST(IppErrors, AReplyThatIsCutShortDoesNotCostTheNextDeviceIts) {
    for (std::uint32_t seed = 1; seed <= 20; ++seed) {
        World world{ipp_link() + ipp_device("a", 1, "pm2") + ipp_device("b", 2, "pm2"), seed};
        world.run(4s);
        ASSERT_TRUE(await_request(world, 1));
        world.sim("truncate north");
        world.sim("alarm north/b/tamper");
        world.run(250ms);
        EXPECT_EQ(world.show("north/b/tamper"), "true");
    }
}

TEST(IppErrors, EchoAndAFloatingLineReadAsClean) {
    World world{ipp_link() + ipp_devices(6)};
    world.sim("echo north on");
    world.sim("float north on");
    world.run(10s);
    EXPECT_EQ(world.counter("frame_errors") + world.counter("no_response"), 0);
    EXPECT_EQ(world.command("north/d1 ping").outcome, "done");
    world.sim("cut north");
    EXPECT_EQ(world.command("north/d1 ping").outcome, "unconfirmed") << "an echo alone is no reply";
    world.run(10s);
    EXPECT_EQ(world.show("north/up"), "false");
}

TEST(IppErrors, NoiseIsCountedAndNeverBecomesAValue) {
    World world{ipp_link("offline_after = 100") + ipp_devices(6)};
    world.run(4s);
    world.events.clear();
    for (int burst = 0; burst < 500; ++burst) {
        world.sim("noise north 100");
        world.run(93ms);
    }
    EXPECT_GT(world.counter("frame_errors"), 100);
    EXPECT_THAT(world.events, IsEmpty());
}

TEST(IppDiscovery, FindsASensorAndNeverPollsAnUnlistedRelayModule) {
    World world{one_sensor("discover = true")};
    world.sim("add north 239 aim2");
    world.sim("add north 40 rom8");
    world.sim("alarm north/239/inputs/3");
    world.run(90s);
    EXPECT_EQ(world.show("north/239/inputs"), "3");
    EXPECT_EQ(world.show("north/40/type"), "rom8");
    EXPECT_EQ(world.show("north/40/online"), "true");
    EXPECT_EQ(longest_gap_between_polls(world, 40), Duration::max());
    EXPECT_EQ(world.command("north/40/relays/1 set value=true").outcome, "rejected");
    EXPECT_EQ(world.command("north/40 ping").outcome, "done");
    EXPECT_EQ(world.counter("no_response"), 0) << "an empty address is no error";
    EXPECT_LE(longest_gap_between_polls(world, 1), 1125ms);
    EXPECT_EQ(broken_floor(world), "");
}

TEST(IppDiscovery, TakesOneSlotInEachScanOfAFullBus) {
    World world{ipp_link("discover = true") + ipp_devices(12)};
    world.run(6s);
    world.sent.clear();
    world.run(20s);
    EXPECT_EQ(longest_gap_between_polls(world, 1), 13 * 125ms);
}

TEST(IppDiscovery, FollowsADeviceThatIsReplacedByAnotherType) {
    World world{ipp_link("discover = true")};
    world.sim("add north 1 pm2");
    world.run(10s);
    world.sim("add north 1 m330");
    world.sim("alarm north/1/alarm");
    world.run(10s);
    EXPECT_EQ(world.show("north/1/alarm"), "true");
    EXPECT_EQ(world.show("north/1/cable_a"), "unknown");
    EXPECT_EQ(broken_floor(world), "");
}

TEST(IppDiscovery, SuspectsTheSessionAfterASilentSweep) {
    World world{ipp_link("discover = true")};
    world.run(30s);
    EXPECT_EQ(world.suspicions, 0);
    world.run(10s);
    EXPECT_EQ(world.suspicions, 1);
}

TEST(IppDiscovery, FindsTheDialectWithNoDeviceListed) {
    World world{ipp_link("discover = true")};
    world.sim("dialect north little delimiter");
    world.sim("add north 11 m330");
    world.run(30s);
    EXPECT_EQ(world.show("north/11/alarm"), "false");
    EXPECT_EQ(world.show("north/up"), "true");
}

}  // namespace
}  // namespace test
