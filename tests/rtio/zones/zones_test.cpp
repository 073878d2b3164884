#include <gmock/gmock.h>

#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr const char* relay_1 = "relays = [\"north/rom/relays/1\"]\n";
constexpr const char* detector = "fire/1/detection/2/7/1";

std::string equipment() {
    return ipp_link() + ipp_devices(2) + ipp_device("rom", 9, "rom8", "heartbeat_relay = 8") +
           star_link() + star_readers(1, "alerts = \"unsync\"") + panel_link("silence_s = 10") +
           starcom_link();
}

struct Zoned : World {
    explicit Zoned(const std::string& zones) : World{equipment() + zones} {
        sim("seal yard/r1 IADA01052719");
    }

    /// The moves of relay 1 within that time.
    std::vector<std::string> moves(Duration during) {
        run(during);
        std::vector<std::string> all;
        for (const std::string& line : std::exchange(reports, {})) {
            if (line.starts_with("north/rom/relays/1 ")) {
                all.push_back(line.substr(line.rfind(' ') + 1));
            }
        }
        return all;
    }
};

TEST(Zones, ASourceOfEachProtocolMovesARelay) {
    for (const auto& [source, cause] : std::vector<std::pair<std::string, std::string>>{
             {"north/d1/cable_a/1-40", "alarm north/d1/cable_a/40"},
             {"north/d1/cable_b", "alarm north/d1/cable_b/216"},
             {"!north/d2/online", "offline north/d2"},
             {"yard/seals/IADA01052719/tampered", "tamper yard/IADA01052719"},
             {"yard/tampered", "tamper yard/IADA01052719"},
             {std::string{detector} + "/alarm", std::string{"alarm "} + detector},
             {"fire/alarm", std::string{"alarm "} + detector},
             {"s100/in/4", "input s100 4 1"}}) {
        Zoned site{zone("z", {source}, relay_1)};
        site.sim("alarm north/d1/cable_a/41");
        EXPECT_THAT(site.moves(20s), IsEmpty()) << source;
        EXPECT_EQ(site.show("zone/z"), "false") << source;
        site.sim(cause);
        EXPECT_THAT(site.moves(6s), ElementsAre("alarm")) << source;
    }
}

TEST(Zones, AnInvertedRangeIsInAlarmWhenAnyOfItsBitsIsClear) {
    Zoned site{zone("z", {"!north/d1/cable_a/7-10"})};
    for (const char* cell : {"7", "8", "9", "10"}) {
        site.sim(std::string{"alarm north/d1/cable_a/"} + cell);
    }
    site.run(5s);
    EXPECT_EQ(site.show("zone/z"), "false");
    site.sim("clear north/d1/cable_a/9");
    site.run(2s);
    EXPECT_EQ(site.show("zone/z"), "true");
}

TEST(Zones, AGoodTrueSourceWinsOverStaleAndUnknownOnes) {
    Zoned site{zone("z", {"fire/alarm", "north/d2/tamper", "north/d1/tamper"})};
    site.sim("offline fire");
    site.sim("offline north/d2");
    site.sim("alarm north/d1/tamper 5");
    site.run(3s);
    EXPECT_EQ(site.show("fire/alarm"), "unknown");
    EXPECT_EQ(site.show("zone/z"), "true");
    site.run(6s);
    EXPECT_EQ(site.show("zone/z"), "false stale");
}

TEST(Zones, AStaleZoneAlarmsItsRelaysUnlessItHolds) {
    for (const bool holds : {false, true}) {
        Zoned site{zone("z", {"north/d1/tamper"},
                        std::string{relay_1} + (holds ? "on_stale = \"hold\"" : ""))};
        site.run(5s);
        site.sim("offline north/d1");
        EXPECT_EQ(site.moves(10s).size(), holds ? 0 : 1);
        site.sim("online north/d1");
        EXPECT_EQ(site.moves(10s).size(), holds ? 0 : 1);
    }
}

TEST(Zones, ASourceThatNeverAppearedIsStaleOnceItsLinkHasFailed) {
    Zoned site{zone("a", {std::string{detector} + "/alarm"}) + zone("b", {"s100/in/1"}) +
               zone("c", {"yard/seals/ZZZZ00000001/tampered"})};
    site.run(10s);
    EXPECT_EQ(site.show("zone/c"), "unknown");
    site.sim("offline fire");
    site.sim("unplug s100");
    site.run(1min);
    for (const char* name : {"zone/a", "zone/b", "zone/c"}) {
        EXPECT_EQ(site.show(name), "false stale") << name;
    }
}

TEST(Zones, ARestartNeitherStartsNorStopsASiren) {
    for (const bool burning : {false, true}) {
        Zoned site{zone("z", {"fire/alarm", "north/d1/tamper", "yard/tampered"}, relay_1)};
        site.sim(fmt::format("status {} {}", detector, burning ? 1 : 0));
        EXPECT_EQ(site.moves(20s).size(), burning ? 1 : 0);
        site.sim("offline fire");
        site.restart();
        EXPECT_THAT(site.moves(8s), IsEmpty());
        site.sim("online fire");
        EXPECT_THAT(site.moves(20s), IsEmpty());
    }
}

TEST(Zones, HoldKeepsItTrueForATimeAfterItsSource) {
    Zoned site{zone("z", {"s100/in/1"}, "hold_s = 2.5")};
    site.receive("E0 34 0A 00 02 02 01 00 03 01 01 03 01 00", 3);
    site.run(2499ms);
    EXPECT_EQ(site.show("zone/z"), "true");
    site.run(1ms);
    EXPECT_EQ(site.show("zone/z"), "false");
}

TEST(Zones, APulseWithinOneReadReachesTheRelayThroughAnotherZone) {
    Zoned site{zone("outer", {"zone/inner"}, relay_1) + zone("inner", {"s100/in/1"})};
    site.run(5s);
    site.receive("E0 34 0A 00 02 02 01 00 03 01 01 03 01 00", 3);
    EXPECT_THAT(site.moves(5s), ElementsAre("alarm", "normal"));
}

TEST(Zones, AnAlarmThatPassesFromOneSourceToAnotherDoesNotFlicker) {
    Zoned site{zone("outer", {"s100/in/1", "zone/inner"}) + zone("inner", {"s100/in/2"})};
    site.receive("E0 34 07 00 02 02 01 00 03 01 01", 3);
    site.events.clear();
    site.receive("E0 34 0A 00 03 01 00 02 02 02 00 03 01 01", 3);
    EXPECT_EQ(site.show("zone/inner"), "true");
    EXPECT_THAT(site.changes("zone/outer"), IsEmpty());
}

TEST(Zones, ARelayOfSeveralZonesIsInAlarmIfAnyIsAndTakesNoSet) {
    Zoned site{zone("a", {"s100/in/1"}, relay_1) + zone("b", {"s100/in/2"}, relay_1)};
    site.disk_error = ENOSPC;
    site.sim("input s100 1 1");
    site.sim("input s100 2 1");
    EXPECT_THAT(site.moves(5s), ElementsAre("alarm")) << "a full disk holds up no alarm";
    site.sim("input s100 1 0");
    EXPECT_THAT(site.moves(5s), IsEmpty());
    site.sim("input s100 2 0");
    EXPECT_THAT(site.moves(5s), ElementsAre("normal"));
    EXPECT_THAT(site.command("north/rom/relays/1 set value=true").reason, HasSubstr("zone/a"));
}

TEST(WholeSite, AStepOfTheWallClockAffectsNoTimer) {
    const auto timing_with = [](Duration step) {
        Zoned site{zone("z", {"s100/in/1"}, std::string{relay_1} + "hold_s = 20")};
        site.sim("input s100 1 1");
        site.sim("input s100 1 0");
        site.run(10s);
        site.wall_step = step;
        site.run(1min);
        std::vector<Time> times;
        times.reserve(site.sent.size());
        for (const World::Sent& sent : site.sent) {
            times.push_back(sent.time);
        }
        return std::pair{times, site.changes("")};
    };
    EXPECT_EQ(timing_with(2h), timing_with(0h));
    EXPECT_EQ(timing_with(-2h), timing_with(0h));
}

TEST(WholeSite, OtherTextOnEveryLineIsCountedAndBecomesNoValue) {
    Zoned site{""};
    site.run(20s);
    site.events.clear();
    const std::string text =
        hex_of(rtio::shm::as_bytes("\r\nAT+CGMI\r\nDebian GNU/Linux 12 ttyS1\r\nlogin: "));
    for (rtiod::LinkId link = 0; link < 4; ++link) {
        site.receive(text, link);
        site.run(5s);
        EXPECT_GT(site.counter("frame_errors", link), 0) << link;
    }
    EXPECT_THAT(site.changes(""), IsEmpty());
}

TEST(Zones, WrongWiringIsASiteFileErrorWithItsLine) {
    const std::string base = equipment();
    const auto lines = std::ranges::count(base, '\n');
    for (const auto& [text, line, problem] : std::vector<std::tuple<std::string, int, std::string>>{
             {zone("a", {"north/d1/tampr"}), 3, "did you mean north/d1/tamper?"},
             {zone("a", {"north/d2/cable_a/145"}), 3, "bits 1 to 144"},
             {zone("a", {"zone/b"}), 3, "names no point"},
             {zone("a", {"north/d1/tag"}), 3, "true or false"},
             {zone("a", {"fire/1/detection/2/alarm"}), 3, "names no point"},
             {zone("a", {}), 3, "at least one"},
             {zone("a", {"zone/b"}) + zone("b", {"!zone/a"}), 7, "cycle: a -> b -> a"},
             {zone("a", {"!north/rom/relays_wanted/1"}, relay_1), 3, "cycle"},
             {zone("a", {"fire/alarm"}, "relays = [\"north/d1/tamper\"]"), 4, "not a relay"},
             {zone("a", {"fire/alarm"}, "relays = [\"north/rom/relays/7-8\"]"), 4, "heartbeat"},
             {starcom_point(1, "north/d1/aux") + starcom_point(4, "fire/alarm"), 5,
              "point number 4 is already used"},
             {starcom_point(65535, "north/d1/aux"), 2, "past number 65535"},
             {starcom_point(1, "zone/none"), 3, "names no point"}}) {
        const std::string file = base + text;
        EXPECT_THAT(
            [&] { rtiod::parse_site("s", file); },
            testing::ThrowsMessage<rtiod::ConfigError>(testing::AllOf(
                testing::StartsWith(fmt::format("s:{}:", lines + line)), HasSubstr(problem))));
    }
}

}  // namespace
}  // namespace test
