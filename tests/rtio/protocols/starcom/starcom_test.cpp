#include <gmock/gmock.h>

#include "rtio/protocols/starcom/codec.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr rtiod::LinkId s100 = 1;

struct ControlRoom : World {
    explicit ControlRoom(const std::string& keys = "",
                         const std::string& points = starcom_point(1, "north/d1/tamper"))
        : World{ipp_link() + ipp_devices(1) + starcom_link(keys) + points} {}

    /// What the host has been told since the last call, as "NUMBER=VALUE".
    std::vector<std::string> told(Duration after) {
        run(after);
        std::vector<std::string> lines;
        for (const std::string& line : std::exchange(reports, {})) {
            lines.push_back(line.substr(17, line.find(" as ") - 17) + "=" +
                            line.substr(line.find(" as ") + 4));
        }
        return lines;
    }
};

TEST(Starcom, PointOneInAlarmIsTheVendorsExample) {
    ControlRoom room;
    room.sim("alarm north/d1/tamper");
    ASSERT_TRUE(
        room.run_until([&] { return !room.sent.empty() && room.sent.back().link == s100; }));
    EXPECT_EQ(hex_of(room.sent.back().bytes), "E0 34 07 00 02 02 01 00 03 01 01");
}

TEST(Starcom, HoldsAPointBackUntilItIsReadAndThenSendsEachChange) {
    ControlRoom room{"stale_value = 9",
                     starcom_point(300, "north/d1/tamper") + "alarm_value = 5\n"};
    EXPECT_THAT(room.told(1s), IsEmpty());
    EXPECT_THAT(room.told(2s), ElementsAre("300=0"));
    room.sim("alarm north/d1/tamper 1");
    EXPECT_THAT(room.told(10s), ElementsAre("300=5", "300=0"));
    room.sim("cut north");
    EXPECT_THAT(room.told(10s), ElementsAre("300=9"));
}

TEST(Starcom, ASensorThatNeverAnswersIsSentAsAlarm) {
    ControlRoom room;
    room.sim("cut north");
    EXPECT_THAT(room.told(10s), ElementsAre("1=1"));
}

TEST(Starcom, OneEntryMapsARangeOfCellsAndEachConnectionGetsThemAll) {
    ControlRoom room{
        "", starcom_point(100, "north/d1/cable_a/11-13") + starcom_point(1000, "north/d1/cable_b")};
    EXPECT_EQ(room.told(3s).size(), 3 + 216);
    room.sim("alarm north/d1/cable_a/12");
    room.sim("alarm north/d1/cable_b/216");
    EXPECT_THAT(room.told(5s), ElementsAre("101=1", "1215=1"));
    room.sim("unplug s100");
    room.sim("plug s100");
    EXPECT_EQ(room.told(1s).size(), 3 + 216);
}

TEST(Starcom, AnAlarmThatCameAndWentWithNoHostIsSentAsAlarmThenNormal) {
    ControlRoom room;
    room.told(3s);
    room.sim("unplug s100");
    room.sim("alarm north/d1/tamper 1");
    room.run(10s);
    room.sim("plug s100");
    EXPECT_THAT(room.told(5s), ElementsAre("1=1", "1=0"));
    room.sim("unplug s100");
    room.sim("plug s100");
    EXPECT_THAT(room.told(5s), ElementsAre("1=0")) << "TCP had acknowledged it";
}

TEST(Starcom, SoIsASensorThatDiedAndReturned) {
    ControlRoom room{"stale_value = 9"};
    room.told(3s);
    room.sim("unplug s100");
    room.sim("cut north");
    room.run(10s);
    room.sim("mend north");
    room.run(10s);
    room.sim("plug s100");
    EXPECT_THAT(room.told(5s), ElementsAre("1=9", "1=0"));
}

TEST(Starcom, AResetMeansUnreadBytesSoRecentAlarmsGoAgain) {
    for (const auto& [ago, again] : {std::pair{1min, true}, {11min, false}}) {
        ControlRoom room;
        room.told(3s);
        room.sim("alarm north/d1/tamper 1");
        room.told(ago);
        room.closes_with_reset = true;
        room.sim("unplug s100");
        room.sim("plug s100");
        EXPECT_EQ(room.told(5s).size(), again ? 2 : 1);
    }
}

TEST(Starcom, AHostThatResetsEveryConnectionGetsAnEndedAlarmOnlyThreeTimesMore) {
    ControlRoom room;
    room.told(3s);
    room.sim("alarm north/d1/tamper 1");
    room.told(1min);
    room.closes_with_reset = true;
    for (int resets = 1; resets <= 5; ++resets) {
        room.sim("unplug s100");
        room.sim("plug s100");
        EXPECT_EQ(room.told(5s).size(), resets <= 3 ? 2 : 1) << resets;
    }
}

TEST(Starcom, ASecondResetBeforeAnythingWasSentDoesNotHideTheFirst) {
    ControlRoom room;
    room.told(3s);
    room.sim("alarm north/d1/tamper 1");
    room.told(1min);
    room.closes_with_reset = true;
    for (const char* order : {"unplug s100", "plug s100", "unplug s100", "plug s100"}) {
        room.sim(order);
    }
    EXPECT_THAT(room.told(5s), testing::Contains("1=1"));
}

TEST(Starcom, SoIsOneThatWentIntoADeadOrFullSocket) {
    for (const std::string& others : {std::string{}, starcom_point(2, "north/d1/cable_a") +
                                                         starcom_point(300, "north/d1/cable_b")}) {
        ControlRoom room{"", starcom_point(1, "north/d1/tamper") + others};
        room.sim("cut s100");
        room.run(3s);
        room.sim("alarm north/d1/tamper 1");
        room.run(20s);
        room.sim("unplug s100");
        room.sim("mend s100");
        room.sim("plug s100");
        const auto told = room.told(5s);
        const auto alarm = std::ranges::find(told, "1=1");
        ASSERT_NE(alarm, told.end());
        EXPECT_EQ(alarm[1], "1=0");
    }
}

TEST(Starcom, IncomingValuesBecomePointsAndAllElseIsRaw) {
    ControlRoom room{"value_codes = [3, 4]"};
    room.receive("55 E0 E0 34 FF FF E0 34 04 00 02 02 05 01 E0", s100);
    room.receive("34 07 00 04 01 07 09 02 AA BB", s100);
    EXPECT_EQ(room.show("s100/in/261"), "true");
    EXPECT_EQ(room.show("s100/raw"), "0902AABB");
    EXPECT_GT(room.counter("frame_errors", s100), 0);
    room.receive("E0 34 06 00 02 01 09 03 01 00", s100);
    EXPECT_EQ(room.show("s100/in/261"), "true") << "its selection made no sense";
    room.receive("E0 34 80 00 63 7E" + std::string(252, '1'), s100);
    EXPECT_EQ(room.show("s100/raw").size(), 256);
    room.sim("unplug s100");
    EXPECT_EQ(room.show("s100/in/261"), "true stale");
}

TEST(Starcom, NoValueGoesToThePointSelectedBeforeADamagedFrame) {
    ControlRoom room;
    room.receive("E0 34 07 00 02 02 05 00 03 01 01 E0 34 FF 00 02 02 06 00 E0 34 03 00 03 01 00",
                 s100);
    EXPECT_EQ(room.show("s100/in/5"), "true");
    EXPECT_EQ(room.show("s100/raw"), "030100");
}

TEST(Starcom, GarbageThatLooksLikeAHeadHoldsUpNoFrameForEver) {
    ControlRoom room;
    room.receive("E0 34 70 00 E0 34 07 00 02 02 01 00 03 01 01", s100);
    room.run(3s);
    EXPECT_EQ(room.show("s100/in/1"), "true");
}

TEST(Starcom, AFrameWhoseEndComesLateIsNotLost) {
    ControlRoom room;
    room.receive("E0 34 07 00 02 02 01", s100);
    room.run(5s);
    room.receive("00 03 01 01", s100);
    EXPECT_EQ(room.show("s100/in/1"), "true");
}

TEST(Starcom, DamageIsLogged) {
    ControlRoom room;
    room.receive("12 34 E0 34 07 00 02 02 01 00 03 01 01", s100);
    EXPECT_TRUE(room.logged("bytes outside any frame"));
}

TEST(Starcom, RawSendsAnyMessageIfAllowed) {
    EXPECT_THAT(ControlRoom{}.command("s100 raw hex=00").reason, HasSubstr("`allow`"));
    ControlRoom room{"allow = [\"raw\"]"};
    EXPECT_EQ(room.command("s100 raw hex=0901FF").outcome, "sent");
    EXPECT_EQ(hex_of(room.sent.back().bytes), "E0 34 03 00 09 01 FF");
    EXPECT_EQ(room.command("s100 raw hex=" + std::string(250, '0')).outcome, "rejected");
    room.sim("unplug s100");
    EXPECT_EQ(room.command("s100 raw hex=00").outcome, "rejected");
}

TEST(Starcom, TheFirstVerdictDownTakesTenSeconds) {
    ControlRoom room;
    room.sim("unplug s100");
    room.restart();
    room.run(9999ms);
    EXPECT_EQ(room.show("s100/up"), "unknown");
    room.run(1ms);
    EXPECT_EQ(room.show("s100/up"), "false");
}

TEST(Starcom, DualAddsTheNextAddress) {
    const auto site =
        rtiod::parse_site("", "[[starcom]]\nname = \"s\"\nhosts = [\"127.0.0.255\"]\ndual = true");
    EXPECT_THAT(std::get<rtiod::DialSpec>(site.links[0]->port).hosts,
                ElementsAre("127.0.0.255", "127.0.1.0"));
}

}  // namespace
}  // namespace test
