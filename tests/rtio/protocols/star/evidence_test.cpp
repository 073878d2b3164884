// What it takes to call a yard quiet, or a seal gone; and readers that share the air.
#include <gmock/gmock.h>

#include "tests/support/star_wire.hpp"

namespace test {
namespace {

using namespace rtiod::star;
using testing::Contains;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

std::string seal(int number) {
    return fmt::format("yard/seals/SIMA{:08}", number);
}

std::string listed(int count) {
    std::string text;
    for (int number = 1; number <= count; ++number) {
        text += fmt::format("[[star.seal]]\nid = \"SIMA{:08}\"\n", number);
    }
    return text;
}

TEST(StarEvidence, ASealThatFailsOrCannotBeReadCostsThatSealAlone) {
    for (const char* fault : {"break", "garble"}) {
        Yard yard{"", "", 1, listed(2)};
        yard.run(1min);
        yard.sim(fmt::format("{} {}", fault, seal(1)));
        yard.run(30s);
        EXPECT_EQ(yard.show(seal(1) + "/tampered"), "false stale") << fault;
        EXPECT_THAT(yard.why(seal(1) + "/tampered"), HasSubstr("cannot be read"));
        EXPECT_EQ(yard.show("yard/tampered"), "false stale");
        yard.sim("tamper " + seal(2));
        yard.run(30s);
        EXPECT_EQ(yard.show(seal(2) + "/tampered"), "true") << fault;
        EXPECT_EQ(yard.show("yard/missing"), "false");
        yard.sim("repair " + seal(1));
        yard.run(30s);
        EXPECT_EQ(yard.show(seal(1) + "/tampered"), "false");
    }
}

TEST(StarEvidence, AnAlertGetsAWordInOnASlowTwoWireLineThatIsNeverIdle) {
    World yard{star_link("baud = 2400") +
                   star_readers(3, "alerts = \"unsync\"\nverify_every_s = 1\nchannels = [1, 2]"),
               1,
               {"seals yard/r1 5", "echo yard on", "param yard/r1 thw1 10", "param yard/r1 thw2 10",
                "param yard/r2 thw1 10", "param yard/r2 thw2 10", "param yard/r3 thw1 10",
                "param yard/r3 thw2 10"}};
    yard.run(1min);
    yard.sim("tamper " + seal(1));
    yard.run(1s);
    EXPECT_EQ(yard.counter("alerts"), 1);
    EXPECT_EQ(yard.counter("frame_errors"), 0);
}

TEST(StarEvidence, OneFailedAnswerIsSettledByACheck) {
    Yard yard{"", "", 1, listed(1)};
    yard.run(1min);
    yard.events.clear();
    yard.sim("break " + seal(1));
    yard.await(execute_rf);
    yard.run(1s);
    yard.sim("repair " + seal(1));
    yard.run(1min);
    EXPECT_THAT(yard.opcodes(), Contains(0x50));
    EXPECT_THAT(yard.changes("yard"), IsEmpty());
}

TEST(StarEvidence, AReaderWhoseRadioOrBurstsFailIsNoQuietYardAndCallsNoSealGone) {
    for (const auto& [fault, cure, why] : std::vector<std::array<std::string, 3>>{
             {"status yard/r1 0x4088", "status yard/r1 0x4080", "radio channel is faulty"},
             {"burst-error yard/r1 6", "burst-error yard/r1 0", "Get Burst"}}) {
        Yard yard{"", "alerts = \"poll\"", 1, listed(1)};
        yard.run(1min);
        yard.sim(fault);
        yard.run(5min);
        EXPECT_EQ(yard.show("yard/tampered"), "false stale") << fault;
        EXPECT_THAT(yard.why("yard/tampered"), HasSubstr(why));
        EXPECT_TRUE(yard.logged(why));
        EXPECT_THAT(yard.changes("yard/missing"), Not(Contains(HasSubstr("true"))));
        yard.sim(cure);
        yard.run(1min);
        EXPECT_EQ(yard.show("yard/tampered"), "false") << fault;
    }
}

TEST(StarEvidence, SetUpIsRepeatedUntilItHolds) {
    for (const char* fault : {"param-error yard/r1 2", "power-cycle yard/r1"}) {
        Yard yard{"", "alerts = \"unsync\"\nverify_every_s = 0", 1, listed(1)};
        yard.run(fault[1] == 'a' ? 0s : 5s);
        yard.sim(fault);
        yard.run(5s);
        yard.sim("tamper " + seal(1));
        yard.run(1s);
        EXPECT_EQ(yard.show("yard/tampered"), "true") << fault;
    }
    Yard locked{"", "alerts = \"unsync\"\nverify_every_s = 0"};
    locked.sim("param-error yard/r1 1000");
    locked.run(5s);
    EXPECT_EQ(locked.show("yard/tampered"), "false stale");
    EXPECT_THAT(locked.why("yard/tampered"), HasSubstr("MODE"));
}

constexpr const char* only_alerts = "alerts = \"unsync\"\nverify_every_s = 0";

TEST(StarEvidence, AModeThatIsAcknowledgedButDoesNotHoldIsNoQuietYard) {
    Yard yard{"", only_alerts};
    for (const Time end = yard.now() + 5s; yard.now() < end; yard.run(5ms)) {
        yard.sim("param yard/r1 mode1 0");
    }
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
    EXPECT_THAT(yard.changes("yard/tampered"), Not(Contains("yard/tampered false")));
    EXPECT_THAT(yard.why("yard/tampered"), HasSubstr("MODE"));
}

TEST(StarEvidence, AReaderThatAnswersAllButGetBurstIsNoQuietYard) {
    Yard yard{"", "alerts = \"poll\"\nverify_every_s = 0"};
    yard.run(5s);
    for (int bursts = 0; bursts < 3; ++bursts) {
        EXPECT_EQ(yard.show("yard/tampered"), "false");
        yard.await(get_burst);
        yard.sim("drop yard");
        yard.run(200ms);
    }
    EXPECT_EQ(yard.show("yard/r1/online"), "true");
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
}

TEST(StarEvidence, AReaderThatHearsAgainVerifiesAtOnce) {
    Yard yard{"", "verify_every_s = 3600"};
    yard.run(1min);
    yard.sim("status yard/r1 0x4088");
    yard.run(10s);
    yard.sim("status yard/r1 0x4080");
    yard.run(15s);
    EXPECT_EQ(yard.show("yard/tampered"), "false");
}

TEST(StarEvidence, SealsWhoseChecksWaitTurnStale) {
    Yard yard{"", "", 1, listed(30)};
    yard.run(2min);
    ASSERT_EQ(yard.seals_present(), 30);
    for (int number = 1; number <= 30; ++number) {
        yard.sim("remove " + seal(number));
    }
    yard.run(90s);
    EXPECT_EQ(yard.seals_present(), 0);
    EXPECT_TRUE(yard.logged("its check is overdue"));
}

TEST(StarEvidence, CollisionsInACrowdMakeNothingStale) {
    Yard yard{"baud = 38400", "", 1, listed(100)};
    yard.sim("seals yard/r1 200");
    yard.run(10min);
    yard.events.clear();
    yard.run(2h);
    EXPECT_THAT(yard.changes("yard"), IsEmpty());
    EXPECT_EQ(yard.show("yard/tampered"), "false");
}

TEST(StarEvidence, AListedSealIsMissingOnlyOnceEveryReaderHasBeenAsked) {
    Yard yard{"", "", 2, listed(1)};
    yard.sim("remove " + seal(1));
    yard.sim("offline yard/r2");
    yard.run(5min);
    EXPECT_EQ(yard.show("yard/missing"), "false stale");
    yard.sim("online yard/r2");
    yard.run(2min);
    EXPECT_EQ(yard.show("yard/missing"), "true");
}

TEST(StarEvidence, ForgettingAListedSealThatHasLeftDropsItsTamperAndKeepsItsRecord) {
    Yard yard{"", "", 1, listed(1)};
    yard.sim("tamper " + seal(1));
    yard.run(1min);
    EXPECT_EQ(yard.command(seal(1) + " forget").outcome, "rejected") << "it is still there";
    yard.sim("remove " + seal(1));
    yard.run(2min);
    EXPECT_EQ(yard.show("yard/tampered"), "true");
    EXPECT_EQ(yard.command(seal(1) + " forget").outcome, "done");
    EXPECT_EQ(yard.show("yard/tampered"), "false");
    EXPECT_EQ(yard.show(seal(1) + "/tampered"), "false stale");
    EXPECT_EQ(yard.show("yard/missing"), "true");
    yard.sim("seal yard/r1 SIMA00000001");
    yard.run(1min);
    EXPECT_EQ(yard.show("yard/tampered"), "true");
}

TEST(StarEvidence, AListedSealsTamperCanBeForgottenWhereNoVerifyWouldFindItGone) {
    Yard yard{"", only_alerts, 1, listed(1)};
    yard.run(5s);
    yard.sim("tamper " + seal(1));
    yard.run(5s);
    EXPECT_EQ(yard.command(seal(1) + " forget").outcome, "done");
    EXPECT_EQ(yard.show("yard/tampered"), "false");
    EXPECT_EQ(yard.show(seal(1) + "/tampered"), "false stale");
    yard.sim("tamper " + seal(1));
    yard.run(5s);
    EXPECT_EQ(yard.show("yard/tampered"), "true");
}

TEST(StarEvidence, ResultsFromBeforeALongStallShowNothingQuiet) {
    Yard yard{"", "", 1, listed(1)};
    yard.run(1min);
    yard.await(execute_rf);
    yard.run(1s);
    yard.sim("tamper " + seal(1));
    yard.events.clear();
    yard.stall(1min);
    yard.run(30s);
    EXPECT_THAT(yard.changes("yard/tampered"),
                testing::ElementsAre("yard/tampered false stale", "yard/tampered true"));
}

TEST(StarEvidence, TheReservedByteOfAReplyMayHaveAnyValueThatIsNoErrorCode) {
    Yard yard;
    yard.answer_results({reply_hex(1, 0x8015, "40 80 A7")});
    EXPECT_EQ(yard.counter("verifies"), 1);
}

TEST(StarEvidence, ItMayEvenBeAnErrorCodeOnceAnErrorHasComeWithItsBit) {
    Yard yard;
    yard.answer_results(
        {reply_hex(1, 0x8015 | is_error, "40 80 05"), reply_hex(1, 0x8015, "40 80 01")});
    EXPECT_EQ(yard.counter("verifies"), 1);
}

TEST(StarEvidence, AnAlertThatReadsInTwoWaysInventsNoTamper) {
    Yard yard{"", "verify_every_s = 0"};
    yard.run(2s);
    yard.receive(reply_hex(1, 0x800A, "40 80 01 0C 48 48 10 10 10 2F 78 80 80 00 32"));
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/present"), "true");
    EXPECT_THAT(yard.changes("yard"), Not(Contains(HasSubstr("tampered true"))));
    yard.run(1min);
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
}

TEST(StarEvidence, AForcedAlertMayHaveItsFieldsBehindAMask) {
    Yard yard{"", "verify_every_s = 0"};
    yard.run(2s);
    yard.receive(reply_hex(1, 0x800A, "40 80 01 0E 48 48 10 10 10 2F 78 01 00 80 00 00 00"));
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/tampered"), "true");
}

TEST(StarEvidence, ASetThatLeavesItsSealTamperedHasFailed) {
    Yard yard{"allow = [\"seal-soft-set\"]", "verify_every_s = 0"};
    const World::Answer& answer = yard.queue("yard/r1 seal-soft-set seals=IADA01052719", 1min);
    yard.answer_results({packet_hex(1, 1, "09 48 48 10 10 10 2F 1A 80")});
    EXPECT_EQ(answer.outcome, "failed");
}

TEST(StarAreas, ReadersOfOneTakeTurnsAcrossLinksAndEachKeepsItsShare) {
    const std::string keys = "area = \"dock\"\nverify_every_s = 1";
    World world{star_link() + star_readers(2, keys) +
                "[[star]]\nname = \"quay\"\nport = \"/dev/ttyS4\"\n" + star_readers(1, keys)};
    world.sim("seals yard/r1 5");
    world.sim("seals quay/r1 5");
    world.run(10min);
    EXPECT_EQ(world.command("quay/r1 verify", 1min).outcome, "done");
    EXPECT_THAT(world.reports, Not(Contains(HasSubstr("jams"))));
    EXPECT_THAT(world.changes(""), Not(Contains(HasSubstr("stale"))));
    EXPECT_GT(world.counter("verifies", 1), 30);
    EXPECT_NEAR(world.counter("verifies", 0), 2.0 * world.counter("verifies", 1), 3);
}

TEST(StarAreas, ACheckGoesAheadOfTheVerifiesSoASealThatLeavesMakesNothingStale) {
    Yard yard{"", "area = \"dock\"", 8};
    yard.sim("seals yard/r1 3");
    yard.run(5min);
    yard.events.clear();
    yard.sim("remove " + seal(1));
    yard.run(10min);
    EXPECT_EQ(yard.show(seal(1) + "/present"), "false");
    EXPECT_THAT(yard.changes("yard/tampered"), IsEmpty());
}

TEST(StarAreas, AReaderThatDiesHoldsUpNoOther) {
    Yard yard{"", "area = \"dock\"\nverify_every_s = 1", 2};
    yard.run(1min);
    yard.sim("offline yard/r1");
    yard.run(30s);
    const std::uint64_t before = yard.counter("verifies");
    yard.run(1min);
    EXPECT_GT(yard.counter("verifies") - before, 5);
}

TEST(StarAreas, InTheSimulatorTwoThatTransmitAtOnceJamEachOther) {
    Yard yard{"", "area = \"dock\"\nverify_every_s = 0", 2};
    yard.sim("seals yard/r1 1");
    yard.command("yard/r1 save command=verify");
    yard.command("yard/r2 save command=verify");
    yard.command("yard execute-saved");
    yard.run(20s);
    EXPECT_THAT(yard.reports, Contains(HasSubstr("jams")));
    EXPECT_EQ(yard.seals_present(), 0);
}

TEST(StarChannels, AReaderVerifiesChecksAndFetchesAlertsOnBoth) {
    Yard yard{"", "channels = [1, 2]\nalerts = \"poll\"", 1, listed(2)};
    yard.sim("tune " + seal(1) + " 1");
    yard.sim("tune " + seal(2) + " 2");
    yard.run(5min);
    EXPECT_EQ(yard.seals_present(), 2);
    EXPECT_THAT(yard.opcodes(), Not(Contains(0x50)));
    yard.sim("tamper " + seal(2));
    yard.run(2s);
    EXPECT_EQ(yard.counter("alerts"), 1);
    yard.sim("remove " + seal(1));
    yard.run(2min);
    EXPECT_THAT(yard.opcodes(), Contains(0x50).Times(2));
    EXPECT_EQ(yard.show("yard/missing"), "true");
}

TEST(StarChannels, AFaultOfOneDoesNotKeepATamperOnTheOtherUnheard) {
    Yard yard{"", "channels = [1, 2]", 1, listed(2)};
    yard.sim("tune " + seal(2) + " 2");
    yard.run(1min);
    yard.sim("status yard/r1 0x4088");
    yard.run(1min);
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
    yard.sim("tamper " + seal(2));
    yard.run(30s);
    EXPECT_THAT(yard.changes("yard/tampered"), Contains("yard/tampered true"));
}

}  // namespace
}  // namespace test
