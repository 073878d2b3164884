// Quiet needs evidence, and an alarm needs a cause.
#include <gmock/gmock.h>

#include "tests/support/ipp_wire.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr const char* relay_1 = "relays = [\"north/rom/relays/1\"]\n";

struct Fence : World {
    explicit Fence(const std::string& zones = "", const std::string& module_keys = "")
        : World{ipp_link() + ipp_devices(4) + ipp_device("rom", 9, "rom8", module_keys) + zones} {
        run(6s);
        events.clear();
    }

    void order(const std::string& text, Duration then = 5s) {
        sim(text);
        run(then);
    }
};

TEST(IppEvidence, AFaultMakesWhatItHidesStaleAndSaysWhy) {
    for (const auto& [fault, hidden, why] : std::vector<std::array<std::string, 3>>{
             {"d1/cable_a_fault", "d1/cable_a/7", "cable A is cut"},
             {"d2/cable_b_fault", "d2/cable_b/144", "cable B is cut"},
             {"d1/software_trap", "d1/cable_b/1", "trapped"},
             {"d3/path_alarm", "d3/alarm", "path is blocked"},
             {"d4/line_faults/2", "d4/inputs/2", "cut or shorted"}}) {
        Fence fence{zone("z", {"north/" + hidden})};
        fence.order("alarm north/" + fault);
        EXPECT_EQ(fence.show("north/" + hidden), "false stale") << fault;
        EXPECT_EQ(fence.show("zone/z"), "false stale") << fault;
        EXPECT_THAT(fence.why("zone/z"),
                    testing::AllOf(testing::StartsWith("north/" + hidden), HasSubstr(why)));
        EXPECT_TRUE(fence.logged(why));
        fence.order("clear north/" + fault);
        EXPECT_EQ(fence.show("zone/z"), "false") << fault;
        EXPECT_EQ(fence.why("zone/z"), "");
    }
}

TEST(IppEvidence, AFaultMasksNoAlarmAndHidesNothingElse) {
    Fence fence{zone("near", {"north/d1/cable_a/1-40"}) + zone("far", {"north/d1/cable_a/41-80"}) +
                zone("other", {"north/d1/cable_b"}) + zone("door", {"north/d4/inputs/1"})};
    fence.sim("alarm north/d1/cable_a/5");
    fence.sim("alarm north/d1/cable_a_fault");
    fence.order("alarm north/d4/line_faults/2");
    EXPECT_EQ(fence.show("zone/near"), "true");
    EXPECT_EQ(fence.show("north/d1/cable_a/5"), "true");
    EXPECT_EQ(fence.show("zone/far"), "false stale");
    EXPECT_EQ(fence.show("north/d1/cable_a/41"), "false stale");
    EXPECT_EQ(fence.show("zone/other"), "false");
    EXPECT_EQ(fence.show("zone/door"), "false");
    EXPECT_EQ(fence.show("north/d4/inputs/1"), "false");
    fence.order("offline north/d4");
    EXPECT_EQ(fence.show("zone/door"), "false stale");
    EXPECT_EQ(fence.why("north/d4/inputs/1"), "the device does not answer");
}

TEST(IppEvidence, WhoWatchesOneBitIsToldWhenAFaultOrAnOutageHidesIt) {
    Fence fence;
    fence.sim("alarm north/d1/cable_a/5");
    fence.order("alarm north/d4/line_faults/2");
    rtio::detail::Follower follower{
        fence.image(), rtio::detail::Selection{{"north/d1/cable_a/17", "north/d4/inputs/3"}}, false,
        std::nullopt};
    const auto told_after = [&](const char* order) {
        fence.order(order);
        std::vector<std::string> told;
        while (const auto event = follower.poll()) {
            told.push_back(fmt::format("{} {}", event->point(), name_of(event->quality())));
        }
        return told;
    };
    EXPECT_THAT(told_after("alarm north/d1/cable_a_fault"),
                ElementsAre("north/d1/cable_a/17 stale"));
    EXPECT_THAT(told_after("clear north/d1/cable_a_fault"),
                ElementsAre("north/d1/cable_a/17 good"));
    EXPECT_THAT(told_after("offline north/d4"), ElementsAre("north/d4/inputs/3 stale"));
}

TEST(IppEvidence, AnInvertedSourceIsNotQuietOnABitThatIsHidden) {
    for (const char* fault : {"alarm north/d4/line_faults/1", "delay north 300 100%"}) {
        Fence fence{zone("z", {"!north/d4/inputs/1-4"})};
        fence.order("alarm north/d4/inputs/1-4");
        EXPECT_EQ(fence.show("zone/z"), "false");
        fence.order(fault, 20s);
        EXPECT_EQ(fence.show("zone/z"), "false stale") << fault;
    }
}

TEST(IppEvidence, AHeldAlarmDoesNotEndWhileItsCellIsHidden) {
    for (const auto& faults : std::vector<std::vector<std::string>>{
             {"alarm north/d1/cable_a_fault", "clear north/d1/cable_a/5"},
             {"cut north from", "clear north/d1/cable_a/5", "alarm north/d1/cable_a/100",
              "delay north 300 100%", "mend north"}}) {
        Fence fence{
            zone("z", {"north/d1/cable_a/1-40"}, std::string{relay_1} + "on_stale = \"hold\"")};
        fence.order("alarm north/d1/cable_a/5");
        for (const std::string& fault : faults) {
            fence.order(fault, 10s);
        }
        EXPECT_EQ(fence.show("zone/z"), "true stale") << faults[0];
        EXPECT_THAT(fence.reports, Not(Contains("north/rom/relays/1 moves to normal")));
    }
}

TEST(IppEvidence, ALateReplyThatHasWaitedThroughALongStallLeavesItsAlarmStale) {
    Fence fence;
    fence.order("delay north 300 100%", 10s);
    fence.order("alarm north/d1/tamper");
    // Often enough for one to begin while that reply is on its way.
    for (int stalls = 0; stalls < 20; ++stalls) {
        fence.stall(1min);
        fence.run(0s);
        EXPECT_EQ(fence.show("north/d1/tamper"), "true stale");
        fence.run(375ms);
    }
}

TEST(IppEvidence, SoDoesOneThatCameBeforeItsDevicesFirstVerdict) {
    Fence fence;
    fence.order("alarm north/d1/tamper");
    ASSERT_TRUE(await_request(fence, 1));
    fence.restart();
    fence.run(50ms);
    ASSERT_EQ(fence.show("north/d1/tamper"), "true");
    fence.stall(1min);
    EXPECT_EQ(fence.show("north/d1/tamper"), "true stale");
}

TEST(IppEvidence, WarnsThatAnAlarmCanPassUnseenAboveThreeFailedPolls) {
    EXPECT_THAT(World{ipp_link("offline_after = 3") + ipp_devices(1)}.config().warnings, IsEmpty());
    EXPECT_THAT(World{ipp_link("offline_after = 4") + ipp_devices(1)}.config().warnings,
                ElementsAre(HasSubstr("pass unseen")));
}

TEST(IppEvidence, ALateReplyOfAnOfflineSensorRaisesWhatItHoldsAndNothingElse) {
    Fence fence{zone("near", {"north/d1/cable_a/5"}) + zone("middle", {"north/d1/cable_a/41-80"}) +
                zone("far", {"north/d1/cable_a/100"})};
    fence.order("alarm north/d1/cable_a/5");
    fence.order("cut north from");
    fence.order("clear north/d1/cable_a/5", 20s);
    fence.events.clear();
    fence.sim("alarm north/d1/cable_a/100");
    fence.sim("delay north 300 100%");
    fence.order("mend north");
    EXPECT_EQ(fence.show("zone/far"), "true");
    EXPECT_EQ(fence.show("north/d1/cable_a/100"), "true");
    EXPECT_THAT(fence.changes("zone/near"), Not(Contains("zone/near true")));
    EXPECT_THAT(fence.changes("zone/middle"), IsEmpty());
    EXPECT_EQ(fence.show("north/d1/cable_a/41"), "false stale");
}

TEST(IppEvidence, LateRepliesKeepNoAlarmGoodThatTheyNoLongerHold) {
    Fence fence;
    fence.order("delay north 300 100%", 10s);
    fence.sim("alarm north/d1/cable_a/5-6");
    fence.order("alarm north/d1/tamper");
    EXPECT_EQ(fence.show("north/d1/tamper"), "true");
    fence.sim("clear north/d1/cable_a/6");
    fence.order("clear north/d1/tamper", 15s);
    EXPECT_EQ(fence.show("north/d1/cable_a/5"), "true");
    EXPECT_EQ(fence.show("north/d1/cable_a/6"), "false stale");
    EXPECT_EQ(fence.show("north/d1/tamper"), "true stale");
}

TEST(IppEvidence, AReplyThatHasWaitedThroughALongStallShowsNothingQuiet) {
    Fence fence;
    ASSERT_TRUE(await_request(fence, 1));
    fence.sim("offline north/d2");
    fence.stall(12s);
    fence.run(0s);
    EXPECT_EQ(fence.show("north/d1/tamper"), "false stale");
    EXPECT_THAT(fence.why("north/d2/tamper"), HasSubstr("stalled"));
    fence.run(2s);
    EXPECT_EQ(fence.show("north/d1/tamper"), "false");
}

TEST(IppEvidence, AModuleThatHearsUsIsToldThoughWeCannotHearIt) {
    Fence fence{zone("z", {"north/d1/tamper"}, std::string{relay_1} + "hold_s = 0")};
    fence.order("offline north/rom", 10s);
    fence.sim("cut north from");
    fence.order("online north/rom", 10s);
    EXPECT_EQ(fence.show("north/rom/online"), "false");
    EXPECT_THAT(fence.reports, Contains("north/rom/relays/1 moves to alarm"));
}

TEST(IppEvidence, HoldKeepsEachDeadSourcesLastValueAndNotTheZonesLastDemand) {
    Fence fence{zone("z", {"north/d1/tamper", "north/d2/tamper"},
                     std::string{relay_1} + "on_stale = \"hold\"")};
    fence.order("offline north/d1");
    fence.order("alarm north/d2/tamper");
    EXPECT_EQ(fence.show("north/rom/relays/1"), "true");
    fence.order("clear north/d2/tamper");
    EXPECT_EQ(fence.show("north/rom/relays/1"), "false");

    fence.order("alarm north/d2/tamper");
    fence.order("offline north/d2");
    EXPECT_EQ(fence.show("zone/z"), "true stale");
    EXPECT_EQ(fence.show("north/rom/relays/1"), "true");
    fence.restart();
    fence.run(30s);
    EXPECT_EQ(fence.show("north/rom/relays/1"), "true") << "neither source has been read since";
}

TEST(IppEvidence, HoldOutlastsARestartThroughAnotherZoneToo) {
    Fence fence{zone("inner", {"north/d1/tamper"}) +
                zone("outer", {"zone/inner"}, std::string{relay_1} + "on_stale = \"hold\"")};
    fence.order("alarm north/d1/tamper");
    fence.order("offline north/d1");
    fence.restart();
    fence.run(30s);
    EXPECT_EQ(fence.show("north/rom/relays/1"), "true");
}

TEST(IppEvidence, TheHeartbeatRelayIsNoAlarmAndMakesNoEvent) {
    Fence fence{"", "heartbeat_relay = 8"};
    fence.run(10s);
    EXPECT_THAT(fence.reports, Contains("north/rom/relays/8 moves to alarm"));
    EXPECT_THAT(fence.changes("north"), IsEmpty());
}

TEST(IppEvidence, ARelayThatDoesNotFollowItsZoneIsAFault) {
    Fence fence{zone("z", {"north/d1/tamper"}, relay_1)};
    EXPECT_EQ(fence.show("north/rom/relay_fault"), "false");
    fence.sim("jam north/rom 1");
    fence.order("alarm north/d1/tamper");
    EXPECT_THAT(fence.changes("north/rom/relay_fault"), ElementsAre("north/rom/relay_fault true"));
    EXPECT_TRUE(fence.logged("rom: relay 1 has not followed"));
}

TEST(IppEvidence, ASetIsNotFailedByTheReplyToAnEarlierPoll) {
    World world{ipp_link() + ipp_device("rom", 9, "rom8")};
    world.run(6s);
    world.sim("delay north 1000");
    ASSERT_TRUE(await_request(world, 9));
    world.run(100ms);
    EXPECT_EQ(world.command("north/rom/relays/1 set value=true").outcome, "done");
    EXPECT_THAT(world.changes("north/rom/relay_fault"), Not(Contains(HasSubstr("true"))));
}

TEST(IppEvidence, ASetNeedsNoDiskIfItIsNeverReadBack) {
    Fence fence{"", "on_start = \"normal\""};
    fence.disk_error = EIO;
    EXPECT_EQ(fence.command("north/rom/relays/1 set value=true").outcome, "done");
    EXPECT_EQ(fence.command("north/rom/relays/1 set value=false").outcome, "done");
}

}  // namespace
}  // namespace test
