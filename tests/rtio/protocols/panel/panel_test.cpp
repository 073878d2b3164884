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

constexpr std::string_view poll = "EB 00 01 02 00 01 45 FC EB";
constexpr std::string_view alarm =
    "EB 00 00 02 00 EC EC 11 01 00 02 00 00 00 EC ED 01 00 01 1A 01 1F 08 00 00 99 EC EC EB";

std::string at(int device, const std::string& point = "") {
    return fmt::format("fire/1/detection/2/{}/1{}{}", device, point.empty() ? "" : "/", point);
}

struct Panel : World {
    explicit Panel(const std::string& keys = "", Duration settle = 5s)
        : World{panel_link("silence_s = 10\n" + keys)} {
        if (settle > 0s) {
            run(settle);
        }
    }

    void order(const std::string& text) {
        sim(text);
        run(1s);
    }
    void outage(const std::vector<std::string>& meanwhile = {}) {
        sim("offline fire");
        run(12s);
        for (const std::string& text : meanwhile) {
            sim(text);
        }
        sim("online fire");
    }
    std::size_t reports_asked() const {
        return std::ranges::count(reports, "fire/1/0/0/0/0 takes command 31h");
    }
};

/// A panel that says only what the test makes it say.
struct Mute : Panel {
    explicit Mute(const std::string& keys = "") : Panel{keys, 0s} { sim("offline fire"); }

    void tell(std::uint16_t serial, const Notice& notice) {
        receive(hex_of(encode({false, FrameType::information, 2, serial, notice.encode()})));
    }
};

TEST(PanelCodec, ReproducesTheWorkedFrames) {
    Mute panel;
    // The first serial number is the wall clock's milliseconds, which this turns back to 0.
    panel.wall_step = -0xE400 * 1ms;
    panel.receive(poll);
    EXPECT_THAT(hex_of(panel.sent.at(0).bytes),
                testing::StartsWith("EB 80 00 02 00 00 03 01 00 00 00 00 00 00 00 00 31 1A 01 1F"));
    EXPECT_EQ(hex_of(encode({true, FrameType::information, 2, 0,
                             Notice{command, {}, report_all, {2026, 1, 31, 8}}.encode()})),
              "EB 80 00 02 00 00 03 01 00 00 00 00 00 00 00 00 31 1A 01 1F 08 00 00 02 CE EB");
    panel.receive(hex_of(encode({false, FrameType::ack, 2, 0})));
    panel.receive(poll);
    EXPECT_EQ(hex_of(panel.sent.at(1).bytes), "EB 80 05 02 00 01 45 12 EB");

    panel.receive(alarm);
    EXPECT_EQ(panel.show(at(236, "alarm")), "true");
    EXPECT_EQ(panel.read(at(236, "status")).text, "alarm");
    EXPECT_EQ(panel.show("fire/alarm"), "true") << "before any report is complete";
    EXPECT_THAT(panel.events,
                Contains(testing::Field(&rtio::Event::device_time, "2026-01-31T08:00:00")));
    EXPECT_THAT(hex_of(panel.sent.back().bytes), testing::StartsWith("EB 80 05 02 00 EC EC"));
    EXPECT_EQ(hex_of(encode({false, FrameType::information, 2, 0xEB,
                             Notice{1, {1, 1, 2, 236, 1}, 1, {2026, 1, 31, 8}}.encode()})),
              alarm);
}

TEST(PanelCodec, FindsTheSameFramesWhereverAReadCutsThem) {
    const ByteString stream =
        bytes_of(fmt::format("FF {} 00 FF {} {} {}", poll, alarm, poll.substr(3),
                             std::string(300, '0') + std::string{poll}));
    for (std::size_t cut = 0; cut <= stream.size(); ++cut) {
        ASSERT_THAT(scan(Decoder{{candidates()}}, stream, cut, &Frame::serial),
                    ElementsAre(1, 0xEB, 1, 1))
            << cut;
    }
}

TEST(PanelCodec, ABadCrcOrEscapeGetsNoAckAndIsCounted) {
    Mute panel;
    panel.receive("EB 00 01 02 00 01 45 FD EB");
    panel.receive("EB 00 01 02 00 EC 01 45 FC EB");
    EXPECT_THAT(panel.sent, IsEmpty());
    EXPECT_EQ(panel.counter("frame_errors"), 2);
    EXPECT_EQ(panel.show("fire/up"), "unknown");
}

TEST(PanelLink, FindsEachDialectAndAnswersInThePanelsForm) {
    for (const Dialect& dialect : candidates()) {
        for (const char* form : {"short", "long"}) {
            Panel panel{"", 0s};
            panel.sim(fmt::format("dialect fire {} {} {} {}", crcs.at(dialect.crc).name,
                                  dialect.crc_from_start ? "start" : "direction",
                                  dialect.s_frame_bit, form));
            panel.run(5s);
            panel.order("alarm " + at(1));
            EXPECT_EQ(panel.show("fire/dialect"), dialect.keys().view());
            EXPECT_EQ(panel.show("fire/alarm"), "true");
            EXPECT_EQ(panel.counter("repeats") + panel.counter("resends"), 0);
        }
    }
}

TEST(PanelLink, AFrameThatFitsTwoCrcsByChanceDoesNotSettleTheDialect) {
    Mute panel;
    panel.receive("EB 00 01 02 00 36 C1 32 EB");
    // Its CRC is right as the panel's IBM-SDLC, and also as XMODEM from the start.
    for (int send = 0; send < 4; ++send) {
        panel.receive(
            "EB 00 00 02 00 37 11 01 00 02 00 00 00 01 01 00 00 00 02 0B 10 00 35 7A B2 EB");
        panel.run(1s);
        EXPECT_THAT(hex_of(panel.sent.back().bytes), testing::Not(testing::HasSubstr("DB FE")));
    }
    panel.receive("EB 00 00 02 00 39 11 01 00 02 00 00 00 03 01 00 01 00 02 0B 10 00 36 45 BA EB");
    EXPECT_EQ(panel.show(at(3, "alarm")), "true");
}

TEST(PanelLink, PollsPaddedWithRubbishDoNotMisleadIt) {
    Mute panel;
    for (std::uint16_t serial = 1; serial <= 5; ++serial) {
        panel.receive(
            hex_of(encode({false, FrameType::poll, 2, serial, Body{ByteString(17, 0xFF)}})));
    }
    panel.receive(alarm);
    EXPECT_EQ(panel.show("fire/alarm"), "true");
}

TEST(PanelLink, LosingTheVeryFirstOrLastFrameOfAReportIsAGapToo) {
    Mute first;
    first.receive(poll);
    first.tell(3, {device_status, {1, 1, 2, 5, 1}, 0});
    first.receive(hex_of(encode({false, FrameType::poll, 2, 4})));
    EXPECT_EQ(first.counter("gaps"), 1);

    Mute last;
    last.receive(poll);
    last.receive(hex_of(encode({false, FrameType::ack, 2, 0})));
    for (int send = 0; send < 4; ++send) {
        last.receive(fmt::format("EB{}", alarm.substr(5)));
        last.run(1s);
    }
    last.run(3s);
    EXPECT_EQ(last.counter("gaps"), 1);
}

TEST(PanelLink, ASettledLinkTakesNoOtherDialect) {
    Panel panel;
    panel.sim("dialect fire xmodem start 0");
    panel.run(30s);
    EXPECT_EQ(panel.changes("fire/dialect").size(), 1);
    EXPECT_EQ(panel.show("fire/up"), "false");
}

TEST(PanelLink, WorksAtEachRateAsEachEquipmentWithEchoAndAFloatingLine) {
    for (std::size_t n = 0; n < baud_rates.size(); ++n) {
        Panel panel{fmt::format("baud = {}\nequipment = \"{}\"", baud_rates.at(n),
                                equipment_names.at(n % 3))};
        EXPECT_EQ(panel.sent.back().bytes[3], 1 + n % 3);
        panel.sim("float fire on");
        panel.order("alarm " + at(1));
        EXPECT_EQ(panel.show("fire/alarm"), "true");
        EXPECT_EQ(panel.counter("frame_errors"), 0);
        panel.sim("echo fire on");
        panel.sim("offline fire");
        EXPECT_EQ(panel.command("fire acknowledge").outcome, "unconfirmed");
        panel.run(10s);
        EXPECT_EQ(panel.show("fire/up"), "false");
    }
}

TEST(PanelLink, ARepeatIsAcknowledgedAndNotPublishedButOtherContentIs) {
    Mute panel;
    panel.tell(7, {device_status, {1, 1, 2, 5, 1}, 1});
    panel.command(at(5) + " forget");
    const std::size_t acks = panel.sent.size();
    panel.tell(7, {device_status, {1, 1, 2, 5, 1}, 1});
    EXPECT_EQ(panel.sent.size(), acks + 1);
    EXPECT_EQ(panel.show(at(5, "alarm")), "unknown");
    panel.tell(7, {device_status, {1, 1, 2, 6, 1}, 1});
    EXPECT_EQ(panel.show(at(6, "alarm")), "true");
}

TEST(PanelLink, AWrappingSerialIsNoGapAndEachRealGapAsksForAReport) {
    Panel panel{"", 0s};
    panel.sim("serial fire 65530");
    panel.run(20s);
    EXPECT_EQ(panel.counter("gaps"), 0);
    EXPECT_EQ(panel.reports_asked(), 1);

    panel.sim("drop fire 4");
    panel.sim("alarm " + at(1));
    panel.run(6s);
    EXPECT_EQ(panel.show("fire/alarm"), "true")
        << "the panel gave up on it, and the report brought it";
    panel.run(5s);
    EXPECT_EQ(panel.reports_asked(), 2);
    panel.order("serial fire 900");
    panel.run(2s);
    EXPECT_EQ(panel.reports_asked(), 3);
}

TEST(PanelDevices, CodesReadAsFlagsAndOnlyNormalEndsAnAlarm) {
    Panel panel;
    panel.order("status " + at(1) + " 0x0300");
    EXPECT_EQ(panel.show(at(1, "active")), "true");
    panel.order("mode " + at(1) + " 0x0010");
    EXPECT_EQ(panel.read(at(1, "mode")).text, "walk test");
    panel.order("alarm " + at(1));
    panel.order("status " + at(1) + " 0x0014");
    EXPECT_EQ(panel.show(at(1, "alarm")), "true");
    EXPECT_EQ(panel.show("fire/trouble"), "true");
    panel.order("clear " + at(1));
    EXPECT_THAT(panel.changes("fire/alarm"),
                ElementsAre("fire/alarm false", "fire/alarm true", "fire/alarm false"));
}

TEST(PanelDevices, AnUnknownCodeKindChannelOrTimeNeverCostsTheAlarm) {
    Mute panel;
    panel.tell(1, {device_status, {200, 9, 65535, 4294967295, 0}, 0x4081, {2026, 13, 0, 25}});
    EXPECT_EQ(panel.show("fire/200/9/65535/4294967295/0/alarm"), "true");
    EXPECT_EQ(panel.show("fire/200/9/65535/4294967295/0/status"), "16513");
    EXPECT_THAT(panel.events, Contains(testing::Field(&rtio::Event::device_time, "1A0D00190000")));
    panel.tell(2, {9});
    EXPECT_THAT(panel.show("fire/raw"), testing::StartsWith("0901"));
}

TEST(PanelDevices, ABasModeIsPublishedAcknowledgedAndConfirmed) {
    Panel panel{"equipment = \"bas\""};
    panel.order("bas fire 64 7");
    EXPECT_EQ(panel.show("fire/64/bas_mode"), "7");
    panel.run(3s);
    EXPECT_THAT(panel.reports, Contains("fire/64 has BAS mode 7 confirmed"));
}

TEST(PanelReport, AnOutageIsAFewEntriesAndTheReportSettlesEachDevice) {
    Panel panel{"", 0s};
    panel.sim("devices fire 100");
    panel.run(10s);
    for (const std::string& text : {"clear " + at(1), "alarm " + at(2), "alarm " + at(3),
                                    "alarm " + at(4), "status " + at(5) + " 0x14"}) {
        panel.order(text);
    }
    panel.order("mode fire/1/detection/100/1/1 0");
    const std::uint64_t before = panel.image().events().last_seq();
    panel.outage(
        {"remove " + at(1), "remove " + at(2), "status " + at(3) + " 0x14", "remove " + at(5)});
    EXPECT_LE(panel.image().events().last_seq() - before, 3);
    EXPECT_EQ(panel.show("fire/alarm"), "true stale");
    EXPECT_EQ(panel.show(at(1, "alarm")), "false stale");

    panel.run(10s);
    EXPECT_EQ(panel.show(at(1, "alarm")), "false") << "last seen normal";
    EXPECT_EQ(panel.show(at(2, "alarm")), "true stale") << "not reported again";
    EXPECT_EQ(panel.show(at(3, "alarm")), "false") << "reported with another status";
    EXPECT_EQ(panel.show(at(4, "alarm")), "true");
    EXPECT_EQ(panel.show("fire/1/detection/100/1/1/mode"), "0");
    EXPECT_EQ(panel.show(at(5, "trouble")), "true stale");
    panel.order("clear " + at(4));
    EXPECT_EQ(panel.show("fire/alarm"), "true stale");
    EXPECT_EQ(panel.command(at(2) + " forget").outcome, "done");
    EXPECT_EQ(panel.show("fire/alarm"), "false");
}

TEST(PanelReport, IsAskedForUntilAcknowledgedAndCompleteAfterThreeQuietSeconds) {
    Panel panel{"", 0s};
    panel.sim("deafen fire 100%");
    panel.run(20s);
    EXPECT_EQ(panel.show("fire/alarm"), "false stale");
    panel.sim("deafen fire 0");
    ASSERT_TRUE(panel.run_until([&] { return panel.counter("replies") == 1; }));
    panel.run(2999ms);
    EXPECT_EQ(panel.show("fire/alarm"), "false stale");
    panel.run(1ms);
    EXPECT_EQ(panel.show("fire/alarm"), "false");
}

TEST(PanelReport, Of10000DevicesOnABadLineEndsCompleteAndWithoutDuplicates) {
    Panel panel{"baud = 115200", 0s};
    panel.sim("devices fire 10000 0x1000");
    panel.sim("corrupt fire 10%");
    panel.sim("deafen fire 10%");
    ASSERT_TRUE(panel.run_until([&] { return panel.counter("reports") >= 2; }, 3h));
    EXPECT_GT(panel.counter("gaps"), 0);
    std::map<std::string, int> published;
    for (const rtio::Event& event : panel.events) {
        if (event.point().ends_with("/status") && event.quality() == rtio::Quality::good) {
            ++published[event.point()];
        }
    }
    EXPECT_EQ(published.size(), 10'000);
    EXPECT_THAT(published, testing::Each(testing::Pair(testing::_, 1)));
}

TEST(PanelDevices, AnAlarmThatFindsNoRoomStillReachesEventSummaryAndZone) {
    World world{panel_link("max_devices = 2") + zone("hall", {at(9, "alarm")})};
    world.sim("devices fire 2");
    world.run(5s);
    world.sim("alarm " + at(8));
    world.sim("status " + at(8) + " 0x14");
    world.run(1s);
    EXPECT_EQ(world.show("fire/overflow"), "true");
    EXPECT_THAT(world.changes(at(8, "alarm")),
                ElementsAre(HasSubstr("true"), HasSubstr("unknown")));
    EXPECT_EQ(world.show("fire/alarm"), "true");
    world.sim("clear " + at(8));
    world.run(1s);
    EXPECT_EQ(world.show("fire/alarm"), "false");
    world.sim("alarm " + at(9));
    world.run(1s);
    EXPECT_EQ(world.show("zone/hall"), "true");
}

TEST(PanelDevices, TroublesWithoutRoomDoNotMakeAFireAlarmStick) {
    Panel panel{"baud = 115200\nmax_devices = 4", 0s};
    panel.sim("devices fire 800 0x14");
    panel.run(1min);
    panel.order("alarm " + at(1));
    ASSERT_EQ(panel.show("fire/alarm"), "true");
    panel.order("clear " + at(1));
    EXPECT_EQ(panel.show("fire/alarm"), "false");
    panel.outage();
    panel.run(1min);
    EXPECT_EQ(panel.show("fire/alarm"), "false");
}

TEST(PanelReport, SettlesADeviceThatHasOnlyEverSentItsMode) {
    Panel panel;
    panel.order("mode " + at(1) + " 0x10");
    panel.outage();
    panel.sim("mode " + at(1) + " 0");
    panel.run(10s);
    EXPECT_EQ(panel.show("fire/alarm"), "false");
    EXPECT_EQ(panel.show("fire/trouble"), "false");
}

TEST(PanelCommands, AllFiveReachThePanelAndTwoNeedAllow) {
    EXPECT_THAT(Panel{}.command("fire silence").reason, HasSubstr("`allow`"));
    EXPECT_THAT(Panel{}.command("fire reset").reason, HasSubstr("`allow`"));
    Panel panel{R"(allow = ["silence", "reset"])"};
    panel.reports.clear();
    for (const char* command :
         {"silence", "reset station=64", "acknowledge kind=mimic line=3 device=9 channel=7",
          "report-all", "sync-time time=2030-05-06T07:08:00"}) {
        EXPECT_EQ(panel.command(std::string{"fire "} + command).outcome, "done");
    }
    EXPECT_THAT(
        panel.reports,
        ElementsAre("fire/1/0/0/0/0 takes command 07h", "fire/64/0/0/0/0 takes command 08h",
                    "fire/1/0/0/0/0 takes command 31h",  // A report follows each reset.
                    "fire/1/mimic/3/9/7 takes command 30h", "fire/1/0/0/0/0 takes command 31h",
                    "fire/1/0/0/0/0 takes command 32h"));
    panel.order("alarm " + at(1));
    EXPECT_THAT(panel.events,
                Contains(testing::Field(&rtio::Event::device_time, "2030-05-06T07:08:00")));
}

TEST(PanelCommands, AreResentThreeTimesUnchangedAndThenUnconfirmed) {
    Panel panel;
    panel.sim("offline fire");
    panel.sent.clear();
    EXPECT_EQ(panel.command("fire acknowledge").outcome, "unconfirmed");
    ASSERT_EQ(panel.sent.size(), 4);
    EXPECT_EQ(panel.sent[0].bytes, panel.sent[3].bytes);
    EXPECT_GT(panel.sent[1].time - panel.sent[0].time, 1s + rtiod::wire_time(26, 9600));
    panel.run(10s);
    EXPECT_EQ(panel.command("fire acknowledge").reason, "the link is down");
}

TEST(PanelCommands, TimeIsSyncedPeriodicallyIfAsked) {
    EXPECT_THAT(Panel("sync_time_every_s = 60", 150s).reports, Contains(HasSubstr("32h")).Times(3));
    EXPECT_THAT(Panel("", 150s).reports, Contains(HasSubstr("32h")).Times(0));
}

TEST(PanelDevices, SupervisoryAndDisabledHaveSummariesAndOnlyTheFirstIsAnAlarm) {
    World site{panel_link()};
    site.run(10s);
    EXPECT_EQ(site.show("fire/supervisory") + " " + site.show("fire/disabled"), "false false");
    site.sim("status fire/1/detection/2/7/1 0x2000");
    site.sim("status fire/1/detection/2/8/1 0x1000");
    site.run(5s);
    EXPECT_EQ(site.show("fire/supervisory") + " " + site.show("fire/disabled"), "true true");
    EXPECT_TRUE(site.read("fire/supervisory").means_alarm);
    EXPECT_FALSE(site.read("fire/disabled").means_alarm);
}

TEST(PanelDevices, AWholeLineOrStationIsForgottenAtOnce) {
    World site{panel_link("stations = [1, 12]\nmax_devices = 150\nbaud = 115200")};
    site.sim("stations fire 1 12");
    site.run(10s);
    for (const char* device :
         {"1/detection/2/7/1", "1/detection/20/7/1", "1/frt/2/7/1", "12/detection/2/7/1"}) {
        site.sim(std::string{"alarm fire/"} + device);
    }
    // Some of these find no room.
    site.sim("devices fire 200 1");
    site.command("fire report-all");
    site.run(1min);
    ASSERT_EQ(site.show("fire/overflow"), "true");
    EXPECT_EQ(site.command("fire forget station=1 line=2").reason, "line= needs kind= too");
    EXPECT_THAT(site.command("fire forget").reason, HasSubstr("needs station="));
    EXPECT_EQ(site.command("fire/1/detection/2 forget").result, R"({"forgotten":1})");
    EXPECT_EQ(site.command("fire forget station=0x1 kind=FRT").result, R"({"forgotten":1})");
    EXPECT_EQ(site.command("fire/1 forget").result, R"({"forgotten":201})");
    EXPECT_EQ(site.show("fire/overflow") + " " + site.show("fire/alarm"), "false true");
    EXPECT_EQ(site.command("fire/12 forget").result, R"({"forgotten":1})");
    site.restart();
    EXPECT_EQ(site.show("fire/alarm"), "unknown");
}

}  // namespace
}  // namespace test
