// The panel's turns, stations and units, and what it takes to call its devices quiet.
#include <gmock/gmock.h>

#include "rtio/protocols/panel/codec.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using namespace rtiod::panel;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr const char* detector = "fire/1/detection/2/17/1";

struct Hall : World {
    explicit Hall(const std::string& keys = "", const std::vector<std::string>& habits = {})
        : World{panel_link(keys) + zone("hall", {"fire/alarm"}), 1, habits} {
        run(15s);
        events.clear();
    }

    template <class... Args>
    void order(fmt::format_string<Args...> format, Args&&... args) {
        sim(fmt::format(format, std::forward<Args>(args)...));
        run(1s);
    }
    std::string flag(const char* name) const { return show(fmt::format("{}/{}", detector, name)); }
};

TEST(PanelTurns, ACommandGoesInThePlaceOfAPollsAck) {
    Hall hall{"", {"strict fire on"}};
    hall.sent.clear();
    EXPECT_EQ(hall.command("fire acknowledge").outcome, "done");
    ASSERT_EQ(hall.sent.size(), 1);
    EXPECT_EQ(hall.sent[0].bytes[2], 0x00) << "an information frame";
    EXPECT_EQ(hall.sent[0].since_heard, 0s);
}

TEST(PanelTurns, AfterTwoSecondsOfSilenceItGoesUnpromptedAndThenAtTheNextTurn) {
    for (const bool unprompted : {true, false}) {
        Hall hall{fmt::format("unprompted = {}", unprompted), {"strict fire on", "polls fire 9"}};
        const std::size_t before = hall.sent.size();
        hall.run_until([&] { return hall.sent.size() > before; });
        hall.sent.clear();
        EXPECT_EQ(hall.command("fire acknowledge").outcome, "done");
        EXPECT_EQ(hall.sent.size(), unprompted ? 5 : 1);
        EXPECT_EQ(hall.sent[0].since_heard, unprompted ? 2s : 0s);
    }
}

TEST(PanelTurns, ACommandDoesNotKeepCrossingThePollsOfAPanelThatPollsEveryTwoSeconds) {
    Hall hall{"", {"strict fire on", "polls fire 2"}};
    const Time asked = hall.now();
    EXPECT_EQ(hall.command("fire acknowledge").outcome, "done");
    EXPECT_LT(hall.now() - asked, 4500ms);
}

TEST(PanelTurns, AnInformationFrameGetsItsAckUnlessACommandHasWaitedForASecond) {
    Hall hall{"", {"strict fire on", "devices fire 200"}};
    hall.run(1min);
    hall.command("fire report-all");
    const Time asked = hall.now();
    EXPECT_EQ(hall.command("fire acknowledge").outcome, "done");
    EXPECT_THAT(hall.now() - asked, testing::AllOf(testing::Gt(1s), testing::Lt(1200ms)));
    hall.run(1min);
    EXPECT_EQ(hall.counter("gaps") + hall.counter("repeats"), 0);
}

TEST(PanelUnits, EachOfAFrameIsPublishedAndTheFirstOnesNumberAcknowledged) {
    Hall hall{"", {"offline fire"}};
    // Two alarms, numbered 5 and 6, with a CRC worked out apart from the codec.
    hall.receive(
        "EB 00 00 02 00 05 11 01 00 02 00 00 00 01 01 00 01 1A 01 1F 08 00 00 00 06 11 01 00 02 00 "
        "00 00 02 01 00 01 1A 01 1F 08 00 00 47 A2 EB");
    EXPECT_EQ(hall.show("fire/1/detection/2/1/1/alarm"), "true");
    EXPECT_EQ(hall.show("fire/1/detection/2/2/1/alarm"), "true");
    EXPECT_THAT(hex_of(hall.sent.at(0).bytes), testing::StartsWith("EB 80 05 02 00 05"));
}

TEST(PanelUnits, AKibibyteOfThemIsNoGap) {
    Hall hall{"", {"units fire 53", "devices fire 200 0x14"}};
    EXPECT_EQ(hall.show("fire/1/detection/100/200/1/trouble"), "true");
    EXPECT_EQ(hall.show("fire/alarm"), "false");
    EXPECT_EQ(hall.counter("gaps") + hall.counter("frame_errors"), 0);
}

TEST(PanelStations, OneThatIsListedOrHeardIsAsked) {
    const std::vector<std::string> second{"stations fire 2", "offline fire",
                                          "alarm fire/2/detection/2/1/1",
                                          "remove fire/2/detection/2/1/1", "online fire"};
    Hall unlisted{"", second};
    EXPECT_EQ(unlisted.show("fire/alarm"), "false stale");
    EXPECT_THAT(unlisted.why("fire/alarm"), HasSubstr("`stations`"));
    unlisted.order("clear fire/2/detection/2/5/1");
    unlisted.run(20s);
    EXPECT_EQ(unlisted.show("fire/alarm"), "false") << "station 1 is passed over";

    EXPECT_EQ(Hall("stations = [2]", second).show("fire/alarm"), "false");
    EXPECT_EQ(Hall("stations = [1, 2]", second).show("fire/alarm"), "false stale");
}

TEST(PanelStations, AStandingAlarmOfEachIsFoundAfterARestart) {
    Hall hall{"stations = [1, 64]"};
    hall.order("alarm fire/64/detection/2/1/1");
    hall.restart();
    hall.run(10s);
    EXPECT_THAT(hall.changes("fire/alarm"), Not(Contains("fire/alarm false")));
    EXPECT_EQ(hall.show("fire/alarm"), "true");
}

TEST(PanelStations, OneThatWasPassedOverIsAskedAgain) {
    Hall hall{"", {"stations fire 2"}};
    hall.order("clear fire/2/detection/2/5/1");
    hall.run(30s);
    ASSERT_EQ(hall.show("fire/alarm"), "false");
    hall.order("stations fire 1 2");
    hall.order("devices fire 1 1");
    hall.order("serial fire 900");
    hall.run(20s);
    EXPECT_EQ(hall.show("fire/alarm"), "true");
}

TEST(PanelStations, OneThatIsNotThereMakesNoRepairFail) {
    for (const int period : {1, 4}) {
        Hall hall{"", {"stations fire 2", fmt::format("polls fire {}", period)}};
        hall.order("clear fire/2/detection/2/5/1");
        hall.run(2min);
        ASSERT_EQ(hall.show("fire/alarm"), "false");
        hall.events.clear();
        hall.order("serial fire 900");
        hall.run(2min);
        EXPECT_THAT(hall.changes("zone"), IsEmpty()) << period;
    }
}

TEST(PanelStations, ADeadOneHidesNoAlarmOfTheOthers) {
    Hall hall{"stations = [1, 2, 3]"};
    hall.order("alarm fire/1/detection/2/1/1");
    hall.order("alarm fire/3/detection/2/1/1");
    hall.order("stations fire 1 3");
    hall.restart();
    hall.run(1min);
    EXPECT_EQ(hall.show("fire/1/detection/2/1/1/alarm"), "true");
    EXPECT_EQ(hall.show("fire/3/detection/2/1/1/alarm"), "true");
    EXPECT_EQ(hall.show("fire/trouble"), "false stale");
    hall.events.clear();
    hall.run(1min);
    EXPECT_THAT(hall.changes("fire"), IsEmpty());
    hall.order("stations fire 1 2 3");
    hall.run(30s);
    EXPECT_EQ(hall.show("fire/trouble"), "false");
}

TEST(PanelEvidence, APanelThatPollsSeldomAndWithoutNumbersBecomesGoodAndStaysSo) {
    for (const int period : {3, 5, 8, 30}) {
        Hall hall{"", {fmt::format("polls fire {} none", period), "devices fire 3"}};
        hall.run(3min);
        hall.events.clear();
        const std::uint64_t reports = hall.counter("reports");
        hall.run(5min);
        EXPECT_EQ(hall.show("fire/alarm"), "false") << period;
        EXPECT_THAT(hall.changes("zone"), IsEmpty()) << period;
        EXPECT_EQ(hall.counter("reports"), reports) << period;
    }
}

TEST(PanelEvidence, AFirstFrameThatNoNumberCanVouchForIsFollowedByAReport) {
    Hall hall{"", {"polls fire 20 own"}};
    hall.run(2min);
    hall.run_until([&, before = hall.sent.size()] { return hall.sent.size() > before; });
    hall.sim("drop fire 4");
    hall.sim(fmt::format("alarm {}", detector));
    hall.order("clear fire/1/detection/2/5/1");
    hall.run(1min);
    EXPECT_EQ(hall.flag("alarm"), "true");
}

/// The test plays a panel whose polls have no numbers.
struct Played : Hall {
    explicit Played(const std::string& keys = "") : Hall{keys, {"offline fire"}} {}

    void poll(Duration after, std::uint16_t serial = 0) {
        hear(after, {false, FrameType::poll, 2, serial});
    }
    bool is_asked() const { return sent.back().bytes.at(2) == 0x00; }
    /// One period of a healthy panel that has one device in trouble.
    void round(Duration period, std::uint16_t& serial) {
        poll(period);
        if (is_asked()) {
            acknowledge();
            tell(50ms, serial++, 0x0014);
        }
    }
    void tell(Duration after, std::uint16_t serial, std::uint16_t code) {
        hear(after, {false, FrameType::information, 2, serial,
                     Notice{device_status, {1, 1, 2, 17, 1}, code}.encode()});
    }
    void acknowledge() {
        const auto request = sent.back().bytes;
        ASSERT_EQ(request.at(2), 0x00) << "an information frame";
        hear(50ms, {false, FrameType::ack, 2, std::uint16_t(request.at(4) << 8 | request.at(5))});
    }
    void damage() { receive("EB 00 00 02 00 0B 11 01 00 00 EB"); }
    void hear(Duration after, const Frame& frame) {
        run(after);
        receive(hex_of(encode(frame)));
        run(0s);
    }
    /// Its first report has frame 10.
    void start(Duration period, std::uint16_t code) {
        poll(0s);
        acknowledge();
        tell(50ms, 10, code);
        poll(50ms);
        poll(period);
        if (is_asked()) {
            acknowledge();
        }
        poll(period);
        poll(period);
    }
};

TEST(PanelEvidence, AKnownLossDoesNotExcuseTheLossOfItsRepairsFirstFrame) {
    Played hall;
    hall.start(4s, 0);
    ASSERT_EQ(hall.show("fire/alarm"), "false");
    for (int send = 0; send < 4; ++send) {
        hall.damage();
        hall.run(1s);
    }
    hall.poll(0s);
    hall.acknowledge();
    // Frame 11 is known to be lost. Frame 12, the report's first, vanishes.
    hall.tell(4s, 13, 0);
    const std::uint64_t requests = hall.counter("requests");
    hall.poll(100ms);
    EXPECT_GT(hall.counter("requests"), requests);
}

TEST(PanelEvidence, AReportThatEndsInDamageProvesNothing) {
    Played hall;
    hall.poll(0s);
    hall.acknowledge();
    hall.damage();
    hall.run(4s);
    EXPECT_THAT(hall.changes("fire/alarm"), Not(Contains("fire/alarm false")));
}

TEST(PanelEvidence, WhereFramesHaveJustBeenLostSilenceClearsNoAlarm) {
    Played hall;
    hall.start(8s, 1);
    hall.tell(1s, 12, 0x2000);
    hall.poll(100ms);
    hall.acknowledge();
    // The frame with its alarm, and all after it, vanishes.
    hall.tell(50ms, 13, 0x2000);
    hall.run(15s);
    EXPECT_EQ(hall.flag("alarm"), "true stale");
}

TEST(PanelEvidence, AReportWhoseLastFrameMayHaveVanishedClearsNoAlarmUntilTheNextAgrees) {
    for (const bool vanished : {true, false}) {
        Played hall;
        hall.start(5s, 1);
        hall.queue("fire report-all");
        hall.poll(1s);
        hall.acknowledge();
        hall.tell(50ms, 11, 0x0014);
        hall.poll(4s);
        EXPECT_EQ(hall.flag("alarm"), "true stale");
        ASSERT_TRUE(hall.is_asked());
        hall.acknowledge();
        hall.tell(50ms, vanished ? 13 : 12, 0x0014);
        hall.poll(4s);
        EXPECT_EQ(hall.flag("alarm"), vanished ? "true stale" : "false");
    }
}

TEST(PanelEvidence, TheNextStationsPollsDoNotVouchForAPauseBeforeThem) {
    Played hall{"stations = [1, 2]"};
    std::uint16_t serial = 10;
    hall.poll(0s);
    for (int round = 0, calm = 0; round < 40 && calm < 4; ++round, ++calm) {
        if (hall.is_asked()) {
            calm = 0;
            const bool is_first_station = hall.sent.back().bytes.at(7) == 1;
            hall.acknowledge();
            if (is_first_station) {
                hall.tell(50ms, serial++, 1);
            }
        }
        hall.poll(5s);
    }
    ASSERT_EQ(hall.flag("alarm"), "true");
    ASSERT_FALSE(hall.is_asked());
    const std::uint64_t reports = hall.counter("reports");
    hall.queue("fire report-all");
    hall.poll(1s);
    hall.acknowledge();
    // The frame with the alarm vanishes in the pause after this one.
    hall.tell(50ms, serial, 0x0014);
    hall.poll(4s);
    hall.acknowledge();
    for (int poll = 0; poll < 12 && hall.counter("reports") == reports; ++poll) {
        hall.poll(1s);
    }
    ASSERT_EQ(hall.counter("reports"), reports + 1);
    EXPECT_EQ(hall.flag("alarm"), "true stale");
}

TEST(PanelEvidence, ANoticeThatComesBeforeTheAckIsNoPartOfTheReportAndEndsNoAlarm) {
    Played hall;
    hall.start(1s, 1);
    hall.queue("fire report-all");
    hall.poll(1s);
    hall.tell(50ms, 11, 0x0014);
    hall.acknowledge();
    for (int poll = 0; poll < 4; ++poll) {
        hall.poll(1s);
    }
    EXPECT_EQ(hall.flag("alarm"), "true stale");
}

TEST(PanelEvidence, APauseAtTheEndOfTheFirstReportIsFollowedByAnother) {
    Played hall{"unprompted = false"};
    hall.poll(0s);
    hall.acknowledge();
    hall.tell(50ms, 10, 0);
    hall.poll(2950ms);
    EXPECT_TRUE(hall.is_asked());
}

TEST(PanelEvidence, APeriodThatWasLearntTooShortIsPutRight) {
    Played hall{"unprompted = false"};
    hall.start(1s, 0x0014);
    std::uint16_t serial = 11;
    for (int round = 0; round < 8; ++round) {
        hall.round(10s, serial);
    }
    const std::uint16_t settled = serial;
    for (int round = 0; round < 8; ++round) {
        hall.round(10s, serial);
    }
    EXPECT_EQ(serial, settled);
    EXPECT_EQ(hall.show("fire/alarm"), "false");
}

TEST(PanelEvidence, APollIsNotLateForComingOnePeriodAfterThePanelsAck) {
    Played hall;
    hall.start(5s, 0);
    hall.run(3s);
    hall.queue("fire acknowledge");
    hall.run(0s);
    hall.acknowledge();
    const std::uint64_t gaps = hall.counter("gaps");
    hall.poll(5s);
    EXPECT_EQ(hall.counter("gaps"), gaps);
}

TEST(PanelEvidence, APollThatEchoesTheLastNumberHidesNoGap) {
    Played hall;
    hall.start(10s, 0);
    hall.tell(1s, 11, 0);
    for (int poll = 0; poll < 4; ++poll) {
        hall.poll(10s, 11);
        if (hall.is_asked()) {
            hall.acknowledge();
        }
    }
    ASSERT_FALSE(hall.is_asked());
    hall.poll(10s, 12);
    EXPECT_TRUE(hall.is_asked());
}

TEST(PanelEvidence, ADamagedPollBeforeAnInformationFrameIsNoGap) {
    Played hall;
    hall.start(1s, 0);
    hall.poll(1s, 1);
    const std::uint64_t gaps = hall.counter("gaps");
    hall.run(1s);
    hall.damage();
    hall.tell(500ms, 11, 0);
    hall.poll(500ms, 3);
    EXPECT_EQ(hall.counter("gaps"), gaps);
}

TEST(PanelEvidence, AFrameThatWasDamagedFourTimesIsLostThoughItsNumberComesAgain) {
    Played hall;
    hall.start(1s, 0);
    for (int send = 0; send < 4; ++send) {
        hall.damage();
        hall.run(1s);
    }
    hall.tell(0s, 11, 0);
    hall.poll(100ms);
    EXPECT_TRUE(hall.is_asked());
}

TEST(PanelEvidence, AHealthyPanelThatPollsSeldomNeverTurnsStale) {
    for (const char* period : {"4", "5", "30"}) {
        for (const char* devices : {"devices fire 1 0x14", "strict fire on"}) {
            World hall{panel_link("stations = [1, 2]") + zone("hall", {"fire/alarm"}),
                       1,
                       {fmt::format("polls fire {} own", period), devices}};
            hall.run(5min);
            hall.sim(fmt::format("clear {}", detector));
            hall.run(5min);
            EXPECT_THAT(hall.changes("zone"), ElementsAre("zone/hall false")) << period << devices;
        }
    }
}

TEST(PanelEvidence, OneDamagedPollFailsNoRepair) {
    for (const char* numbering : {"shared", "own", "none"}) {
        Hall hall{"stations = [1, 2]\nallow = [\"reset\"]",
                  {fmt::format("polls fire 2 {}", numbering), "devices fire 1"}};
        hall.run(1min);
        hall.events.clear();
        const std::uint64_t replies = hall.counter("replies");
        hall.command("fire reset");
        ASSERT_TRUE(hall.run_until([&] { return hall.counter("replies") >= replies + 2; }));
        hall.run(500ms);
        hall.order("corrupt fire 1");
        hall.run(1min);
        EXPECT_THAT(hall.changes("zone"), IsEmpty()) << numbering;
    }
}

TEST(PanelEvidence, ADamagedPollWhoseNumberIsMissedOnlyAfterItsRepairIsNoNewGap) {
    Hall hall{"", {"polls fire 5 own", "devices fire 3"}};
    hall.run(1min);
    hall.events.clear();
    hall.order("corrupt fire 1");
    hall.run(1min);
    EXPECT_THAT(hall.changes("zone"), IsEmpty());
}

TEST(PanelTurns, NothingGoesUnpromptedWhenAPollIsDue) {
    Hall hall{"", {"polls fire 5"}};
    hall.run(1min);
    hall.run_until([&, before = hall.sent.size()] { return hall.sent.size() > before; });
    hall.run(4800ms);
    hall.sent.clear();
    EXPECT_EQ(hall.command("fire acknowledge").outcome, "done");
    EXPECT_EQ(hall.sent.at(0).since_heard, 0s);
}

TEST(PanelEvidence, AGapThatShowsWhileTheRequestIsUnansweredFailsNoRepair) {
    Hall hall{"", {"devices fire 2"}};
    hall.sim("deafen fire 1");
    hall.sim("serial fire 900");
    const std::size_t before = hall.sent.size();
    hall.run_until([&] { return hall.sent.size() > before; });
    hall.order("serial fire 2000");
    hall.run(30s);
    EXPECT_THAT(hall.changes("zone"), IsEmpty());
}

TEST(PanelEvidence, TwoRunsInARowDoNotAskWithTheSameNumber) {
    Hall hall;
    hall.order("alarm {}", detector);
    hall.restart();
    hall.run(10s);
    EXPECT_EQ(hall.flag("alarm"), "true");
}

TEST(PanelEvidence, AnAlarmThatThePanelGaveUpOnIsAskedForAndNothingTurnsStale) {
    for (const char* numbering : {"shared", "own", "none"}) {
        for (const char* fault : {"corrupt", "drop"}) {
            Hall hall{"", {fmt::format("polls fire 1 {}", numbering)}};
            for (const int device : {1, 2}) {
                hall.sim(fmt::format("{} fire 4", fault));
                hall.order("alarm fire/1/detection/2/{}/1", device);
                hall.run(9s);
                EXPECT_EQ(hall.show(fmt::format("fire/1/detection/2/{}/1/alarm", device)), "true")
                    << numbering << fault;
            }
            EXPECT_THAT(hall.changes("zone"), ElementsAre("zone/hall true")) << numbering << fault;
        }
    }
}

TEST(PanelEvidence, ARepairThatHasAGapItselfLeavesAllStaleUntilAReportHasNone) {
    Hall hall{"", {"devices fire 100"}};
    hall.order("serial fire 900");
    hall.run(500ms);
    hall.order("serial fire 2000");
    hall.run(1s);
    EXPECT_EQ(hall.show("fire/alarm"), "false stale");
    EXPECT_EQ(hall.why("zone/hall"), "fire/alarm: the report had a gap");
    EXPECT_TRUE(hall.logged("fire: its devices are stale: the report had a gap"));
    hall.run(20s);
    EXPECT_THAT(hall.changes("zone"), ElementsAre("zone/hall false stale", "zone/hall false"));
}

TEST(PanelEvidence, AReportIsNotOverWhileThePanelResendsAFrameOfIt) {
    Hall hall;
    hall.order("also {} 0x0014", detector);
    hall.order("also {} 0x0001", detector);
    hall.events.clear();
    hall.command("fire report-all");
    ASSERT_TRUE(
        hall.run_until([&] { return hall.show(detector + std::string{"/status"}) == "20"; }));
    hall.order("drop fire 4");
    hall.run(30s);
    EXPECT_THAT(hall.changes("zone"), Not(Contains("zone/hall false")));
}

TEST(PanelEvidence, OneEarlyPollDoesNotMakeAllLaterOnesLate) {
    Hall hall{"", {"polls fire 4 none"}};
    hall.run(30s);
    hall.order("polls fire 1 none");
    hall.run_until([&, before = hall.sent.size()] { return hall.sent.size() > before; });
    hall.sim("polls fire 4 none");
    const std::uint64_t reports = hall.counter("reports");
    hall.run(1min);
    EXPECT_EQ(hall.counter("reports"), reports);
}

TEST(PanelEvidence, APanelThatWasAwayIsAskedThoughItsNumbersGoOn) {
    Hall hall{"", {"polls fire 1 own"}};
    hall.order("also {} 0x2000", detector);
    hall.order("offline fire");
    hall.order("clear {}", detector);
    hall.order("also {} 0x0014", detector);
    hall.run(10s);
    hall.order("online fire");
    hall.run(5s);
    EXPECT_EQ(hall.flag("supervisory"), "false");
}

TEST(PanelEvidence, ADoubtThatCannotBeAskedAboutTurnsStaleAfterTenSeconds) {
    Hall hall{"unprompted = false", {"polls fire 60", "devices fire 1"}};
    hall.run(190s);
    hall.sim("serial fire 900");
    hall.order("clear {}", detector);
    hall.run(8900ms);
    EXPECT_EQ(hall.show("zone/hall"), "false");
    hall.run(200ms);
    EXPECT_EQ(hall.show("zone/hall"), "false stale");
    hall.run(70s);
    EXPECT_EQ(hall.show("zone/hall"), "false");
}

TEST(PanelEvidence, AStatusReplacesOnlyItsOwnFamily) {
    Hall hall;
    for (const char* code : {"0x2000", "0x0014", "0x0001", "0x0300", "0x0200"}) {
        hall.order("status {} {}", detector, code);
    }
    for (const char* name : {"supervisory", "trouble", "alarm"}) {
        EXPECT_EQ(hall.flag(name), "true") << name;
    }
    EXPECT_EQ(hall.flag("active"), "false");
    EXPECT_EQ(hall.flag("disabled"), "false");
    hall.command("fire report-all");
    hall.run(5s);
    EXPECT_EQ(hall.flag("alarm"), "false") << "a report without gaps gave it another status";
}

TEST(PanelEvidence, OldBytesAfterAStallKeepNoDeadPanelAlive) {
    Hall hall{"silence_s = 5"};
    hall.sim("offline fire");
    hall.sim("inject fire EB 00 01 02 00 01 45 FC EB");
    hall.stall(12s);
    hall.run(0s);
    EXPECT_EQ(hall.show("fire/alarm"), "false stale");
    EXPECT_EQ(hall.show("fire/up"), "false");
}

TEST(PanelEvidence, AShortStallExcusesTheSilenceOnlyOfAPanelThatSpokeInIt) {
    for (const bool spoke : {true, false}) {
        Hall hall{"silence_s = 5"};
        hall.sim(spoke ? "online fire" : "offline fire");
        hall.stall(8s);
        hall.run(200ms);
        EXPECT_EQ(hall.show("fire/alarm"), spoke ? "false" : "false stale");
    }
}

TEST(PanelEvidence, AnAlarmThatCameAndWentDuringAStallStillMakesItsEvent) {
    Hall hall;
    hall.sim(fmt::format("alarm {}", detector));
    hall.sim(fmt::format("clear {}", detector));
    hall.stall(12s);
    hall.run(0s);
    EXPECT_THAT(hall.changes("zone"), Contains("zone/hall true"));
    EXPECT_EQ(hall.flag("alarm"), "false stale");
    hall.run(10s);
    EXPECT_EQ(hall.show("zone/hall"), "false");
}

TEST(PanelEvidence, AnOldAlarmInAPollsPaddingIsNone) {
    Hall hall{"", {"offline fire"}};
    hall.receive(hex_of(encode(
        {false, FrameType::poll, 2, 1, Notice{device_status, {1, 1, 2, 17, 1}, 1}.encode()})));
    EXPECT_EQ(hall.show("fire/up"), "true");
    EXPECT_THAT(hall.changes("fire/alarm"), IsEmpty());
}

TEST(PanelEvidence, AnAlarmThatReadAsAPollIsPublishedOnceTheControlBitProvesToBeTheOther) {
    Hall hall{"", {"offline fire"}};
    const Dialect other{.s_frame_bit = 0};
    for (const std::uint16_t code : {1, 0}) {
        hall.receive(
            hex_of(encode({false, FrameType::information, 2, std::uint16_t(1 - code),
                           Notice{device_status, {1, 1, 2, 17, 1}, code}.encode(), other})));
    }
    EXPECT_EQ(hall.flag("alarm"), "unknown");
    hall.receive(hex_of(encode({false, FrameType::poll, 2, 2, {}, other})));
    EXPECT_THAT(hall.changes("zone"), Contains("zone/hall true"));
    EXPECT_EQ(hall.flag("alarm"), "false");
}

TEST(PanelEvidence, ADetectorThatNeverSpokeIsQuietForEveryReaderAfterAReport) {
    const std::string point = std::string{detector} + "/alarm";
    Hall hall{"silence_s = 5\nmax_devices = 1"};
    EXPECT_EQ(hall.show(point), "false");
    rtio::detail::Follower watch{hall.image(), rtio::detail::Selection{{point}}, false, {}};
    EXPECT_EQ(watch.snapshot(true).at(0).quality, rtio::Quality::good);

    hall.order("offline fire");
    hall.run(6s);
    EXPECT_EQ(hall.show(point), "unknown");
    EXPECT_THAT(hall.why(point), HasSubstr("silence_s"));
    EXPECT_EQ(watch.poll().value().quality(), rtio::Quality::unknown);
    hall.order("online fire");
    hall.run(6s);
    EXPECT_EQ(watch.poll().value().quality(), rtio::Quality::good);

    hall.order("clear fire/1/detection/2/1/1");
    hall.order("alarm {}", detector);
    EXPECT_EQ(hall.show(point), "unknown") << "it has found no room";
}

TEST(PanelEvidence, TheSameBasModeTwiceIsTwoEvents) {
    Hall hall{"equipment = \"bas\""};
    hall.order("bas fire 1 7");
    hall.order("bas fire 1 7");
    EXPECT_THAT(hall.changes("fire/1/bas_mode"),
                ElementsAre("fire/1/bas_mode 7", "fire/1/bas_mode 7"));
}

}  // namespace
}  // namespace test
