#include <gmock/gmock.h>

#include "tests/support/star_wire.hpp"

namespace test {
namespace {

using namespace rtiod::star;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr const char* listed = "[[star.seal]]\nid = \"IADA01052719\"\nlabel = \"Container 7\"\n";

std::string seal(int number, const std::string& point) {
    return fmt::format("yard/seals/SIMA{:08}/{}", number, point);
}

TEST(StarSeals, InADayWith200SealsNoneThatIsThereIsCalledMissing) {
    Yard yard{"", "", 4};
    for (int reader = 1; reader <= 4; ++reader) {
        yard.sim(fmt::format("seals yard/r{} 50", reader));
    }
    for (int hour = 0; hour < 24; ++hour) {
        yard.sent.clear();
        yard.run(1h);
        ASSERT_EQ(yard.seals_present(), 200);
    }
    EXPECT_THAT(yard.changes("yard"), Not(Contains(HasSubstr("present false"))));
    EXPECT_THAT(yard.changes("yard"), Not(Contains(HasSubstr("stale"))));
    EXPECT_GT(yard.counter("verifies"), 4 * 5000);
    EXPECT_EQ(yard.collisions, 0);
}

TEST(StarSeals, ACutSealAmong200ShowsThroughVerifyAndThroughEitherKindOfAlert) {
    for (const auto& [alerts, within] : {std::pair{"off", 60s}, {"unsync", 3s}, {"poll", 6s}}) {
        Yard yard{"", fmt::format("alerts = \"{}\"", alerts), 4};
        for (int reader = 1; reader <= 4; ++reader) {
            yard.sim(fmt::format("seals yard/r{} 50", reader));
        }
        yard.run(3min);
        EXPECT_EQ(yard.show("yard/tampered"), "false");
        yard.sim("tamper yard/SIMA00000123");
        yard.run(within);
        EXPECT_EQ(yard.show("yard/tampered"), "true") << alerts;
        yard.run(1min);
        EXPECT_THAT(yard.changes(seal(123, "tampered")),
                    ElementsAre(HasSubstr("false"), HasSubstr("true")))
            << "a Verify from before the alert must not undo it";
        EXPECT_EQ(yard.counter("alerts"), alerts == std::string{"off"} ? 0 : 1);
    }
}

TEST(StarSeals, FollowsAReadersModeAndWritesOnlyItsAlertBitsIfAsked) {
    Yard following{"", "verify_every_s = 0"};
    following.sim("param yard/r1 mode1 0x60");
    following.run(5s);
    EXPECT_EQ(following.count(write_parameters), 0);
    EXPECT_GT(following.count(get_burst), 2);

    Yard writing{"", "alerts = \"unsync\""};
    writing.sim("param yard/r1 mode1 0xA1");
    EXPECT_THAT(writing.command("yard/r1 read-param name=mode1").result,
                HasSubstr(std::to_string(0xC1)));
}

TEST(StarSeals, ACrowdThatJamsEverySlotIsStillFound) {
    Yard yard{"baud = 38400"};
    yard.run(1min);
    yard.sim("seals yard/r1 200");
    yard.run(10min);
    EXPECT_EQ(yard.seals_present(), 200);
}

TEST(StarSeals, ASealIsMissingAfterThreeVerifiesAndAnAddressedOne) {
    Yard yard{"", "", 1, listed};
    EXPECT_EQ(yard.show("yard/missing"), "unknown");
    yard.run(18s);
    EXPECT_EQ(yard.show("yard/missing"), "false");
    yard.sim("remove yard/IADA01052719");
    yard.sent.clear();
    ASSERT_TRUE(yard.run_until([&] { return yard.show("yard/missing") == "true"; }));
    EXPECT_THAT(yard.opcodes(), ElementsAre(0x10, 0x10, 0x10, 0x50));
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/present"), "false");
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/tampered"), "false stale");
    EXPECT_EQ(yard.show("yard/tampered"), "false") << "a seal that has left makes no summary stale";
    EXPECT_EQ(yard.command("yard/seals/IADA01052719 forget").outcome, "rejected");

    yard.sim("seal yard/r1 IADA01052719");
    yard.run(20s);
    EXPECT_EQ(yard.show("yard/missing"), "false");
}

TEST(StarSeals, AListedSealThatNeverAnswersIsLookedForByEveryReader) {
    Yard yard{"", "", 2, listed};
    yard.sim("remove yard/IADA01052719");
    yard.run(1min);
    EXPECT_THAT(yard.opcodes(), Contains(0x50).Times(2));
    EXPECT_EQ(yard.show("yard/missing"), "true");
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/tampered"), "unknown");
}

TEST(StarSeals, ListedSealsAreCheckedFirstAndTheRegularVerifyKeepsItsTime) {
    Yard yard{"", "verify_every_s = 20\nnr = 255", 1, listed};
    yard.sim("seals yard/r1 20");
    yard.run(195s);
    for (int number = 1; number <= 20; ++number) {
        yard.sim(fmt::format("remove yard/SIMA{:08}", number));
    }
    yard.sim("remove yard/IADA01052719");
    yard.events.clear();
    yard.sent.clear();
    yard.run(5min);
    EXPECT_EQ(yard.seals_present(), 0);
    EXPECT_THAT(yard.changes("yard/seals").at(0), HasSubstr("IADA01052719"));
    Time last = rtiod::never;
    for (const StarRequest& request : yard.requests()) {
        if (request.code == execute_rf && request.data[2] == 0x10) {
            EXPECT_LE(request.time - std::exchange(last, request.time), 20'100ms);
        }
    }
}

TEST(StarSeals, BackToBackVerifiesStillLeaveRoomToCallASealMissing) {
    Yard yard{"", "verify_every_s = 1"};
    yard.sim("seals yard/r1 3");
    yard.run(30s);
    for (const char* number : {"1", "2", "3"}) {
        yard.sim(std::string{"remove yard/SIMA0000000"} + number);
    }
    yard.run(90s);
    EXPECT_EQ(yard.seals_present(), 0);
}

TEST(StarSeals, ASealHeardByTwoReadersIsOneRecordAndMovesBetweenThem) {
    Yard yard{"", "", 2};
    yard.sim("seals yard/r1 1");
    yard.run(15s);
    yard.sim("seal yard/r2 SIMA00000001");
    yard.run(2min);
    EXPECT_EQ(yard.seals_present(), 1);
    yard.sim("remove yard/SIMA00000001");
    yard.sim("seal yard/r2 SIMA00000001");
    yard.run(2min);
    EXPECT_THAT(yard.changes(seal(1, "reader")), ElementsAre(HasSubstr("r1"), HasSubstr("r2")));
    EXPECT_EQ(yard.changes(seal(1, "present")).size(), 1);
}

TEST(StarSeals, AnOfflineReaderTurnsItsSealsStaleInOneEntryAndMasksNoAlarm) {
    Yard yard{"", "", 2};
    yard.sim("seals yard/r1 20");
    yard.sim("seals yard/r2 1");
    yard.run(1min);
    const std::uint64_t before = yard.image().events().last_seq();
    yard.sim("offline yard/r1");
    yard.run(2min);
    EXPECT_LE(yard.image().events().last_seq() - before, 3)
        << "the reader, its seals, the summaries";
    EXPECT_EQ(yard.show(seal(7, "present")), "true stale");
    EXPECT_EQ(yard.show(seal(21, "present")), "true");
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
    EXPECT_EQ(yard.command("yard/r1 status").reason, "the reader is offline");
    yard.sim("tamper yard/SIMA00000021");
    yard.run(20s);
    EXPECT_EQ(yard.show("yard/tampered"), "true");
    yard.sim("online yard/r1");
    yard.run(1min);
    EXPECT_EQ(yard.seals_present(), 21);
}

TEST(StarSeals, AReaderThatAnswersButCannotVerifyIsNoQuietYard) {
    Yard yard;
    yard.sim("seals yard/r1 1");
    yard.run(15s);
    yard.sim("radio-error yard/r1 6");
    yard.run(15s);
    EXPECT_EQ(yard.show("yard/r1/online"), "true");
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
    EXPECT_EQ(yard.show(seal(1, "present")), "true stale");
    EXPECT_TRUE(yard.logged("radio modem does not answer"));
}

std::string alert_hex(std::uint16_t address, const std::string& status) {
    return reply_hex(address, 0x800A, "40 80 01 09 48 48 10 10 10 2F 77 " + status);
}

TEST(StarSeals, AStreamOfAlertsKeepsNoWindowOpen) {
    Yard yard{"", "", 2};
    yard.run(10s);
    yard.sim("offline yard/r1");
    for (int n = 0; n < 500; ++n) {
        yard.receive(alert_hex(2, "00"));
        yard.run(40ms);
    }
    EXPECT_EQ(yard.show("yard/r1/online"), "false");
}

TEST(StarSeals, OldResultsAfterALostExecuteSavedClearNoTamper) {
    Yard yard{"", "verify_every_s = 0", 1, listed};
    yard.command("yard/r1 verify");
    yard.command("yard/r1 save command=verify");
    yard.receive(alert_hex(1, "80"));
    yard.run(100ms);
    yard.sim("deafen yard");
    yard.command("yard execute-saved");
    yard.run(10s);
    EXPECT_EQ(yard.show("yard/tampered"), "true");
    yard.command("yard/r1 verify");
    yard.receive(alert_hex(1, "40"));
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/low_battery"), "true")
        << "after its tamper was cleared";
}

TEST(StarSeals, OneThatOnlyAnUnlistedReaderHeardGoesMissingAgain) {
    Yard yard{"", "", 1, listed};
    yard.sim("remove yard/IADA01052719");
    yard.run(1min);
    yard.receive(alert_hex(9, "00"));
    EXPECT_EQ(yard.show("yard/missing"), "false");
    yard.run(1min);
    EXPECT_EQ(yard.show("yard/missing"), "true");
}

TEST(StarSeals, OneWhoseChecksKeepFailingIsStale) {
    Yard yard{"", "", 1, listed};
    yard.run(18s);
    yard.sim("remove yard/IADA01052719");
    for (int checks = 0; checks < 3;) {
        yard.await(execute_rf);
        const bool is_check = yard.opcodes().back() == 0x50;
        yard.sim(is_check ? "radio-error yard/r1 3" : "radio-error yard/r1 0");
        checks += is_check ? 1 : 0;
    }
    yard.run(100ms);
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/present"), "true stale");
    EXPECT_EQ(yard.show("yard/missing"), "false stale");
}

TEST(StarSeals, ALoneErrorCodeIsNoEmptyYardAndABrokenBurstKeepsItsTamper) {
    Yard yard{"", "alerts = \"poll\""};
    yard.answer_results({reply_hex(1, 0x8015, "40 80 05")});
    EXPECT_EQ(yard.counter("verifies"), 0);
    yard.await(get_burst);
    yard.sim("cut yard");
    yard.run(20ms);
    yard.receive(reply_hex(1, 0xC01C, "40 80 01 03 01 09 48 48 10 10 10 2F 77 80"));
    yard.receive(reply_hex(1, 0xC01C, "40 80 01 03 03 00"));
    EXPECT_EQ(yard.show("yard/tampered"), "true");
}

TEST(StarSeals, AnAlertIsPublishedBeforeItsPacketIsAcknowledged) {
    Yard yard{"", "alerts = \"poll\""};
    yard.await(get_burst);
    yard.sim("cut yard");
    yard.run(20ms);
    yard.receive(reply_hex(1, 0xC01C, "40 80 01 03 01 09 48 48 10 10 10 2F 77 80 09 48 48"));
    EXPECT_EQ(yard.requests().back().code, ack_ok);
    EXPECT_EQ(yard.show("yard/tampered"), "true") << "with two packets still to come";
    yard.run(20ms);
    yard.receive(reply_hex(1, 0xC01C, "40 80 01 03 02 10 10 10 30 77 80"));
    EXPECT_EQ(yard.counter("alerts"), 2) << "one that spans packets, and the first only once";
}

TEST(StarSeals, AFullPoolDropsOnlyAbsentSealsThatAreNotInAlarm) {
    Yard yard{"max_seals = 2"};
    yard.sim("seals yard/r1 2");
    yard.sim("tamper yard/SIMA00000001");
    yard.run(30s);
    yard.sim("remove yard/SIMA00000001");
    yard.sim("remove yard/SIMA00000002");
    yard.run(2min);
    yard.sim("seals yard/r1 1");
    yard.run(30s);
    EXPECT_EQ(yard.show(seal(1, "tampered")), "true stale");
    EXPECT_EQ(yard.show(seal(2, "present")), "unknown");
    EXPECT_EQ(yard.show(seal(3, "present")), "true");
    EXPECT_EQ(yard.show("yard/overflow"), "false");
    EXPECT_EQ(yard.show("yard/tampered"), "true");
    EXPECT_EQ(yard.command("yard/seals/SIMA00000001 forget").outcome, "done");
    EXPECT_EQ(yard.show("yard/tampered"), "false");
}

TEST(StarSeals, ATamperThatFindsNoRoomStillMakesItsEventAndReachesTheSummary) {
    Yard yard{"max_seals = 2"};
    yard.sim("seals yard/r1 2");
    yard.run(30s);
    yard.sim("seals yard/r1 1");
    yard.sim("tamper yard/SIMA00000003");
    yard.run(1min);
    EXPECT_EQ(yard.show("yard/overflow"), "true");
    EXPECT_THAT(yard.changes(seal(3, "tampered")), Contains(HasSubstr("true")).Times(1));
    EXPECT_EQ(yard.show("yard/tampered"), "true");
}

}  // namespace
}  // namespace test
