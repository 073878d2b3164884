// Where the features of a zone meet, it fails towards telling someone. docs/zones.md has the cases.
#include "rtio/io/local_time.hpp"
#include "tests/rtio/zones/operated_site.hpp"
#include "tests/support/time_zone.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

const std::string operable = std::string{siren} + allow_all;
constexpr const char* by_day = "disarmed_during = [\"Mon-Fri 07:00-18:00\"]\n";

/// On Monday 2026-02-02.
rtiod::CivilTime monday(unsigned hour, unsigned minute, unsigned second = 0) {
    return {2026, 2, 2, hour, minute, second};
}

std::string error_of(const std::string& zones) {
    const std::string before = operated_site("");
    try {
        rtiod::parse_site("s", before + zones);
    } catch (const rtiod::ConfigError& error) {
        // With its line counted from the start of `zones`.
        const std::string text = error.what();
        return std::to_string(std::stol(text.substr(2)) - std::ranges::count(before, '\n')) +
               text.substr(text.find(':', 2));
    }
    return "";
}

TEST(ASecondIntruder, IsANewAlarmWhateverHidesBehindTheFirst) {
    struct Case {
        std::string zones, first, second, cause;
    };
    const std::string keys = operable + "relays_max_s = 600";
    for (const auto& [zones, first, second, cause] : std::vector<Case>{
             {zone("z", {"north/d1/tamper", "north/d3/alarm"}, keys), "alarm north/d1/tamper",
              "alarm north/d3/alarm", "north/d3/alarm"},
             {zone("z", {"north/d1/cable_a/1-40"}, keys), "alarm north/d1/cable_a/5",
              "alarm north/d1/cable_a/30 0", "north/d1/cable_a/30"},
             {zone("z", {"fire/alarm"}, keys), "alarm fire/1/detection/2/7/1",
              "alarm fire/1/detection/2/8/1", "fire/1/detection/2/8/1/alarm"},
             {zone("z", {"yard/tampered"}, keys), "tamper yard/IADA00000001",
              "tamper yard/IADA00000002", "yard/seals/IADA00000002/tampered"},
             {zone("z", {"zone/inner"}, keys) + zone("inner", {"north/d1/cable_a"}),
              "alarm north/d1/cable_a/5", "alarm north/d1/cable_a/6", "zone/inner"}}) {
        SCOPED_TRACE(cause);
        Operated site{zones};
        site.sim("seal yard/r1 IADA00000001");
        site.happen("seal yard/r1 IADA00000002", 30s);
        site.happen(first, 15s);
        site.act("ack");
        site.act("silence");
        site.run(1min);
        EXPECT_EQ(site.life(), "acknowledged #1") << "being told again is no new alarm";
        EXPECT_FALSE(site.sounds());
        site.happen(second, 15s);
        EXPECT_EQ(site.life(), "unacknowledged #2");
        EXPECT_EQ(site.of_zone("cause"), cause);
        EXPECT_TRUE(site.sounds());
    }
}

TEST(ASecondIntruder, RestartsTheSirensTime) {
    Operated site{{"north/d1/cable_a"}, std::string{siren} + "relays_max_s = 30"};
    site.happen("alarm north/d1/cable_a/5", 20s);
    site.happen("alarm north/d1/cable_a/6", 29s);
    EXPECT_TRUE(site.sounds());
    site.run(5s);
    EXPECT_FALSE(site.sounds());
    EXPECT_EQ(site.show("zone/z") + " " + site.of_zone("cut_off"), "true true");
    site.happen("alarm north/d1/cable_a/7");
    EXPECT_TRUE(site.sounds());
}

TEST(ABlindZone, HasAnAlarmForEachSourceThatTurnsStaleAndDoesNotLatch) {
    Operated site{{"north/d1/tamper", "north/d2/tamper"}, operable + "latch = true"};
    site.happen("offline north/d1", 8s);
    EXPECT_EQ(site.show("zone/z") + ", " + site.life(), "false stale, unacknowledged #1");
    EXPECT_EQ(site.of_zone("cause") + " " + site.of_zone("cause_stale"), "north/d1/tamper true");
    site.act("ack");
    site.act("silence");
    EXPECT_FALSE(site.sounds());
    site.happen("offline north/d2", 12s);
    EXPECT_EQ(site.life() + " " + site.of_zone("cause"), "unacknowledged #2 north/d2/tamper");
    EXPECT_TRUE(site.sounds());
    site.sim("online north/d1");
    site.happen("online north/d2", 15s);
    EXPECT_EQ(site.show("zone/z") + ", " + site.life(), "false, cleared #2");
    EXPECT_FALSE(site.sounds());
}

TEST(ABlindZone, AlarmsAgainWhenMoreOfOneSourceGoesBlind) {
    Operated site{{"north/d4/inputs/1-4"}, operable};
    int count = 0;
    for (const char* fault :
         {"alarm north/d4/line_faults/1", "alarm north/d4/line_faults/2", "offline north/d4"}) {
        site.happen(fault, 10s);
        EXPECT_EQ(site.life(), fmt::format("unacknowledged #{}", ++count));
        site.act("ack");
    }
}

TEST(ABlindZone, ThatHoldsHasAStaleState) {
    Operated site{{"north/d1/tamper"}, "on_stale = \"hold\""};
    site.happen("offline north/d1", 8s);
    EXPECT_EQ(site.life() + " " + site.of_zone("trouble"), "normal stale #0 true");
    EXPECT_THAT(site.why("alarms/z/state"), StartsWith("north/d1/tamper: "));
    site.restart();
    EXPECT_EQ(site.state(), "unknown");
}

TEST(ABlindZone, HasTroubleEvenWhileAnAlarmKeepsItGood) {
    for (const auto& [source, fault] : std::vector<std::pair<std::string, std::string>>{
             {"north/d1/cable_a", "alarm north/d1/cable_a_fault"},
             {"fire/alarm", "status fire/1/detection/2/9/1 0x14"},
             {"zone/inner", "offline north/d2"}}) {
        Operated site{zone("z", {source}, "trouble_relays = [\"north/rom/relays/2\"]") +
                      zone("inner", {"north/d1/cable_a", "north/d2/tamper"})};
        site.sim("alarm fire/1/detection/2/7/1");
        site.happen("alarm north/d1/cable_a/5");
        EXPECT_FALSE(site.sounds(2));
        site.happen(fault, 10s);
        EXPECT_EQ(site.show("zone/z") + " " + site.of_zone("trouble"), "true true") << source;
        EXPECT_TRUE(site.sounds(2));
    }
}

struct ALineThatComesAndGoes : testing::Test {
    /// Returns once the zone has been stale for that long.
    void lose_sensor(Duration duration) {
        site.sim("offline north/d1");
        ASSERT_TRUE(site.run_until([&] { return site.show("zone/z") == "false stale"; }));
        site.run(duration);
    }
    void regain_sensor(Duration duration) {
        site.sim("online north/d1");
        ASSERT_TRUE(site.run_until([&] { return site.show("zone/z") == "false"; }));
        site.run(duration);
    }

    Operated site{{"north/d1/tamper", "north/d2/tamper"},
                  operable + "stale_after_s = 60\ntrouble_relays = [\"north/rom/relays/2\"]"};
};

TEST_F(ALineThatComesAndGoes, MovesOnlyTheTroubleRelayUntilItsTimeIsUp) {
    site.host_got();
    lose_sensor(60s - 1ms);
    EXPECT_EQ(site.life() + " " + site.show("north/rom/relays"), "normal stale #0 2");
    EXPECT_EQ(site.host_got(), "");
    site.run(1ms);
    EXPECT_EQ(site.life() + " " + site.show("north/rom/relays_wanted"), "unacknowledged #1 1-2");
    site.run(1s);
    EXPECT_EQ(site.host_got(), "2");
}

TEST_F(ALineThatComesAndGoes, LetsAnAlarmPassAtOnce) {
    lose_sensor(5s);
    site.host_got();
    site.happen("alarm north/d2/tamper");
    EXPECT_TRUE(site.sounds());
    EXPECT_EQ(site.host_got(), "1");
}

TEST_F(ALineThatComesAndGoes, AddsUpUntilTheZoneHasBeenGoodForAsLong) {
    lose_sensor(40s);
    regain_sensor(60s);
    lose_sensor(40s);
    regain_sensor(50s);
    EXPECT_EQ(site.life(), "normal #0");
    lose_sensor(20s);
    EXPECT_EQ(site.life(), "unacknowledged #1");
}

TEST_F(ALineThatComesAndGoes, AddsUpAcrossRestarts) {
    lose_sensor(25s);
    regain_sensor(5s);
    site.restart();
    site.run(5s);
    lose_sensor(15s);
    site.cut_power();
    site.run(10s);
    EXPECT_FALSE(site.sounds());
    site.run(15s);
    EXPECT_TRUE(site.sounds());
}

constexpr const char* both = "all = [\"north/d1/cable_a/1-40\", \"north/d3/alarm\"]\n";

TEST(All, IsTrueWhenEachMemberHasBeenWithinTheTime) {
    Operated site{{}, std::string{"all = [\"s100/in/1\", \"s100/in/2\"]\nwithin_s = 5"}};
    const auto pulse = [&](unsigned input) {
        site.receive(inputs({{input, true}, {input, false}}), host_link);
    };
    pulse(1);
    site.run(5s);
    pulse(2);
    EXPECT_EQ(site.life(), "normal #0");
    site.run(5s - 1ms);
    pulse(1);
    EXPECT_EQ(site.show("zone/z") + " " + site.life() + " " + site.of_zone("cause"),
              "true unacknowledged #1 s100/in/1");
    site.run(1ms);
    EXPECT_EQ(site.show("zone/z") + " " + site.life(), "false cleared #1");
    site.restart();
    site.run(1s);
    pulse(2);
    EXPECT_EQ(site.life(), "unacknowledged #2") << "the time runs on across a restart";
}

TEST(All, WithNoTimeNeedsThemTogether) {
    Operated site{{}, std::string{"all = [\"s100/in/1\", \"s100/in/2\"]"}};
    site.receive(inputs({{1, true}}), host_link);
    site.receive(inputs({{1, false}, {2, true}}), host_link);
    site.run(1s);
    EXPECT_EQ(site.life(), "normal #0");
    site.receive(inputs({{1, true}, {1, false}}), host_link);
    site.run(1ms);
    EXPECT_EQ(site.life(), "cleared #1");
}

TEST(All, AlarmsWithoutAMemberThatIsStaleOrBypassed) {
    for (const bool is_stale : {true, false}) {
        Operated site{{}, operable + both};
        site.happen("alarm north/d1/cable_a/5 0", 5s);
        EXPECT_EQ(site.life(), "normal #0");
        is_stale ? site.happen("offline north/d3", 10s)
                 : void(site.act("bypass for_s=600 reason=x source=north/d3/alarm"));
        EXPECT_EQ(site.show("zone/z") + " " + site.of_zone(is_stale ? "trouble" : "out_of_service"),
                  "false true");
        site.happen("alarm north/d1/cable_a/5");
        EXPECT_EQ(site.life() + " " + site.of_zone("cause"),
                  "unacknowledged #1 north/d1/cable_a/5");
        site.happen("alarm north/d1/cable_a/6");
        EXPECT_EQ(site.life(), "unacknowledged #2");
        site.happen("clear north/d1/cable_a/5-6");

        is_stale ? site.happen("offline north/d1", 12s)
                 : void(site.act("bypass for_s=600 reason=x source=north/d1/cable_a"));
        EXPECT_EQ(site.show("zone/z") + ", " + site.state(),
                  is_stale ? "false stale, unacknowledged" : "false, bypassed");
    }
}

TEST(All, AlarmsWithoutAMemberThatIsABypassedZone) {
    Operated site{zone("z", {}, R"(all = ["zone/a", "zone/b"])") +
                  zone("a", {"north/d1/tamper"}, allow_all) + zone("b", {"north/d2/tamper"})};
    site.happen("alarm north/d2/tamper");
    EXPECT_EQ(site.life(), "normal #0");
    site.act("bypass for_s=600 reason=x", "a");
    EXPECT_EQ(site.life(), "unacknowledged #1");
}

TEST(All, AnAlarmWhileADeadMemberAwaitsItsVerdictIsNotLost) {
    for (const bool was_known_dead : {true, false}) {
        Operated site{{}, std::string{R"(all = ["fire/alarm", "s100/in/1"])"}};
        site.happen("offline fire", was_known_dead ? 15s : 0s);
        site.restart();
        site.run(1s);
        site.receive(inputs({{1, true}, {1, false}}), host_link);
        EXPECT_EQ(site.of_zone("count"), was_known_dead ? "1" : "0");
        site.run(15s);
        EXPECT_EQ(site.life(), "cleared #1");
    }
}

TEST(Fire, IsLifeAndTakesNothingFromTheDefaultsThatWeakensIt) {
    Operated site{"[zone_defaults]\npriority = \"low\"\nstale_after_s = 300\nrelays_max_s = 5\n" +
                  std::string{allow_all} + "disarmed_during = [\"00:00-24:00\"]\n" +
                  zone("z", {"zone/hall"}, siren) + zone("hall", {"fire/alarm"}) +
                  zone("faults", {"fire/trouble"}, "priority = \"medium\"") +
                  zone("gate", {"north/d1/tamper"})};
    EXPECT_EQ(site.of_zone("priority") + site.of_zone("priority", "faults") +
                  site.of_zone("priority", "gate"),
              "lifemediumlow");
    EXPECT_EQ(site.state() + " " + site.state("faults") + " " + site.state("gate"),
              "normal disarmed disarmed");
    EXPECT_THAT(site.act("bypass for_s=5 reason=x"),
                HasSubstr("a life zone does not take it from [zone_defaults]"));
    site.happen("offline fire", 40s);
    EXPECT_TRUE(site.sounds());
    EXPECT_EQ(site.act("silence"), "done");
}

TEST(Fire, CannotBeDisarmedNorAnyZoneThatItFollows) {
    EXPECT_THAT(error_of(zone("z", {"fire/alarm"}, by_day)),
                StartsWith("4: zone.disarmed_during: zone z has the priority life"));
    EXPECT_THAT(
        error_of(zone("door", {"north/d1/tamper"}, "disarmed_by = [\"north/d4/inputs/1\"]") +
                 zone("mid", {"zone/door"}) + zone("z", {"fire/alarm", "zone/mid"})),
        StartsWith("4: zone.disarmed_by: zone z has the priority life, and follows zone door"));
    EXPECT_THAT(
        error_of(std::string{"[zone_defaults]\n"} + by_day + zone("door", {"north/d1/tamper"}) +
                 zone("z", {"zone/door"}, "priority = \"life\"")),
        AllOf(StartsWith("2: zone_defaults.disarmed_during"),
              HasSubstr("give zone door `disarmed_during = []`")));
}

TEST(Fire, AZoneThatALifeZoneFollowsTakesNoBypassFromTheDefaults) {
    Operated site{"[zone_defaults]\n" + std::string{allow_all} + zone("z", {"north/d1/tamper"}) +
                  zone("panic", {"zone/z"}, "priority = \"life\"")};
    EXPECT_THAT(site.act("bypass for_s=5 reason=x"), HasSubstr("not allowed"));
    EXPECT_EQ(site.act("silence"), "done");
}

TEST(ASealBehindASummary, CannotBeBypassedAndTheRefusalDoesNotInviteBypassingAll) {
    Operated site{{"yard/tampered"}, allow_all};
    EXPECT_THAT(site.act("bypass for_s=5 reason=x source=yard/seals/IADA01052719/tampered"),
                HasSubstr("would hide all the others"));
}

TEST(AKeySwitch, ThatIsHardlyOneGetsAWarning) {
    const auto warnings = [](const std::string& keys) {
        return rtiod::parse_site("s", operated_site(zone("z", {"north/d4/inputs/2"}, keys)))
            .warnings;
    };
    for (const char* key :
         {"north/d1/tamper", "fire/trouble", "north/d3/service", "north/d4/inputs/2"}) {
        EXPECT_THAT(warnings(fmt::format("disarmed_by = '{}'", key)),
                    testing::Contains(HasSubstr("key switch")))
            << key;
    }
    EXPECT_EQ(warnings("disarmed_by = 'north/d4/inputs/1'"), warnings(""));
}

TEST(AnAlarmAtSixFiftyNine, StillAsksForAPersonAfterSeven) {
    for (const bool latches : {false, true}) {
        Operated site{{"north/d1/tamper"}, fmt::format("{}{}latch = {}", siren, by_day, latches)};
        site.set_clock(monday(6, 59));
        site.happen("alarm north/d1/tamper", 2min);
        site.restart();
        site.run(5s);
        EXPECT_EQ(site.life(), latches ? "unacknowledged #1" : "cleared #1");
        EXPECT_EQ(site.sounds(), latches);
        EXPECT_EQ(site.of_zone("disarmed") + site.of_zone("out_of_service"), "truetrue");
        site.act("ack");
        EXPECT_EQ(site.show("zone/z") + " " + site.life(), "false disarmed #1");
    }
}

TEST(ComingBackIntoService, ASourceInAlarmOrStaleActsAtOnce) {
    const std::string keys =
        operable + by_day + "disarmed_by = [\"north/d4/inputs/1\"]\nstale_after_s = 300";
    using Step = void (*)(Operated&);
    const auto bypass = [](Operated& site) { site.act("bypass for_s=30 reason=x"); };
    const auto bypass_source = [](Operated& site) {
        site.act("bypass for_s=30 reason=x source=north/d1/tamper");
    };
    const auto wait = [](Operated& site) { site.run(20s); };
    const auto restore = [](Operated& site) { site.act("restore"); };
    int number = 0;
    for (const auto& [take_out, bring_back] : std::vector<std::pair<Step, Step>>{
             {bypass, wait},
             {bypass, restore},
             {bypass_source, wait},
             {bypass_source, restore},
             {[](Operated& site) { site.set_clock(monday(17, 59, 30)); }, wait},
             {[](Operated& site) { site.happen("alarm north/d4/inputs/1"); },
              [](Operated& site) { site.happen("clear north/d4/inputs/1"); }},
             {[](Operated& site) { site.happen("alarm north/d4/inputs/1"); },
              [](Operated& site) { site.happen("offline north/d4", 15s); }}}) {
        for (const char* trouble : {"alarm north/d1/tamper", "offline north/d1"}) {
            SCOPED_TRACE(fmt::format("{} {}", number++, trouble));
            Operated site{{"north/d1/tamper", "north/d2/tamper"}, keys};
            take_out(site);
            site.happen(trouble, 15s);
            EXPECT_EQ(site.show("zone/z") + " #" + site.of_zone("count"), "false #0");
            bring_back(site);
            EXPECT_EQ(site.life() + " " + site.of_zone("cause"),
                      "unacknowledged #1 north/d1/tamper");
            EXPECT_TRUE(site.sounds());
        }
    }
}

TEST(ComingBackIntoService, AlsoWhenABypassEndsByAReloadOrWhileRtiodIsDown) {
    for (const char* source : {"", " source=north/d1/tamper"}) {
        for (const bool reloads : {true, false}) {
            const std::string keys = "stale_after_s = 300\n";
            Operated site{{"north/d1/tamper", "north/d2/tamper"}, keys + allow_all};
            site.act(std::string{"bypass for_s=60 reason=x"} + source);
            site.happen("offline north/d1", reloads ? 10s : 0s);
            if (reloads) {
                site.reload(operated_site(zone("z", {"north/d1/tamper", "north/d2/tamper"}, keys)));
            } else {
                site.wall_step = 2min;
                site.cut_power();
                site.run(30s);
            }
            EXPECT_EQ(site.life(), "unacknowledged #1") << source << reloads;
        }
    }
}

TEST(ComingBackIntoService, WhatWasTrueDuringABypassIsNotRememberedAsAnAlarm) {
    for (const bool stands : {false, true}) {
        Operated site{{"north/d1/tamper"}, operable + "latch = true"};
        site.act("bypass for_s=60 reason=x");
        site.happen("alarm north/d1/tamper");
        site.sim(stands ? "alarm north/d1/tamper" : "clear north/d1/tamper");
        site.wall_step = 2min;
        site.cut_power();
        site.run(10s);
        site.happen("clear north/d1/tamper");
        EXPECT_EQ(site.show("zone/z") + " " + site.life(),
                  stands ? "true unacknowledged #1" : "false normal #0");
    }
}

TEST(DisarmingWithoutEvidence, ARestartWaitsAMomentForTheKeyAndLosesNoAlarmIfThatDoesNotCome) {
    for (const bool key_answers : {true, false}) {
        // The door is read before the key.
        Operated site{{"north/d1/tamper"},
                      std::string{siren} + "disarmed_by = [\"north/d4/inputs/1\"]"};
        site.happen("alarm north/d4/inputs/1");
        site.happen("alarm north/d1/tamper");
        site.sim(key_answers ? "online north/d4" : "offline north/d4");
        site.restart();
        ASSERT_TRUE(site.run_until([&] { return site.show("north/d1/tamper") == "true"; }));
        EXPECT_EQ(site.show("zone/z"), "unknown");
        site.happen("clear north/d1/tamper", 10s);
        EXPECT_EQ(site.life(), key_answers ? "disarmed #0" : "cleared #1");
    }
}

TEST(DisarmingWithoutEvidence, AnInputCountsOnlyOnceItsHostHasSentIt) {
    Operated site{{"north/d1/tamper"}, "disarmed_by = [\"!s100/in/1\"]"};
    EXPECT_EQ(site.state(), "normal");
    site.receive(inputs({{1, false}}), host_link);
    EXPECT_EQ(site.state(), "disarmed");
    site.happen("unplug s100");
    EXPECT_EQ(site.state(), "normal");
    site.happen("plug s100");
    ASSERT_EQ(site.show("s100/in/1"), "false");
    EXPECT_EQ(site.state(), "normal") << "the key may have been turned meanwhile";
    site.receive(inputs({{1, false}}), host_link);
    EXPECT_EQ(site.state(), "disarmed");
    site.restart();
    site.run(5s);
    EXPECT_EQ(site.state(), "normal");
}

TEST(DisarmingWithoutEvidence, ACutWireOrAVerdictOfOurOwnDisarmsNothing) {
    Operated site{{"north/d1/tamper"}, "disarmed_by = [\"!north/d4/inputs/1\"]"};
    EXPECT_EQ(site.state(), "disarmed");
    site.happen("alarm north/d4/line_faults/1");
    EXPECT_EQ(site.state(), "normal");
    for (const char* key :
         {"zone/y", "alarms/y/trouble", "!north/d4/online", "!north/up", "!fire/alarm",
          "yard/missing", "north/rom/relays_wanted/1", "north/rom/relays/1",
          "north/d4/line_faults/1", "north/d1/cable_a_fault", "!yard/seals/IADA00000001/present"}) {
        EXPECT_THAT(
            error_of(zone("z", {"north/d1/tamper"}, fmt::format("disarmed_by = [\"{}\"]", key)) +
                     zone("y", {"north/d2/tamper"})),
            AllOf(StartsWith("4: zone.disarmed_by"), HasSubstr("key switch")));
    }
}

TEST(DisarmingWithoutEvidence, NoScheduleDisarmsWhileTheClockIsEarlierThanItWas) {
    Operated site{{"north/d1/tamper"}, by_day};
    site.set_clock(monday(12, 0));
    site.wall_step -= 1500ms;
    site.run(1s);
    EXPECT_EQ(site.state(), "disarmed") << "a time server's correction is no reason";
    site.set_clock(monday(22, 0));
    site.set_clock(monday(12, 0));
    EXPECT_EQ(site.state(), "normal");
    site.cut_power();
    site.run(5s);
    EXPECT_EQ(site.state(), "normal");
    EXPECT_TRUE(site.logged("the clock is earlier than 2026-02-02T22:00"));
    EXPECT_EQ(site.command(" trust-clock").outcome, "done");
    site.cut_power();
    site.run(5s);
    EXPECT_EQ(site.state(), "disarmed");
}

TEST(Clocks, ABypassRunsOnBootTimeWhateverTheWallClockDoes) {
    for (const Duration step : {Duration{-5h}, Duration{5h}}) {
        Operated site{{"north/d1/tamper"}, allow_all};
        site.act("bypass for_s=3600 reason=x");
        site.wall_step = step;
        site.run(10s);
        site.restart();
        site.sleep(59min);
        site.run(30s);
        EXPECT_EQ(site.state(), "bypassed");
        site.sleep(20s);
        site.run(1ms);
        EXPECT_EQ(site.of_zone("out_of_service"), "false");
    }
}

TEST(Clocks, ABypassAfterASleepHasAllItsTime) {
    Operated site{{"north/d1/tamper"}, allow_all};
    site.sleep(8h);
    site.act("bypass for_s=3600 reason=x");
    site.run(59min);
    EXPECT_EQ(site.state(), "bypassed");
}

TEST(Clocks, AfterARebootABypassEndsAtItsTimeOfDayOrAtOnceIfTheClockHasGoneBack) {
    for (const auto& [step, left] :
         std::vector<std::pair<Duration, Duration>>{{40min, 10min}, {2h, 0s}, {-5min, 0s}}) {
        Operated site{{"north/d1/tamper"}, allow_all};
        site.queue("zone/z bypass for_s=3600 reason=x");
        site.run(10min);
        site.wall_step = step;
        site.cut_power();
        const Time start = site.now();
        site.run_until([&] { return site.of_zone("out_of_service") == "false"; }, 2h);
        EXPECT_EQ(site.now() - start, left);
    }
}

TEST(Clocks, ASirensTimeCountsFromItsModulesConfirmation) {
    Operated site{{"s100/in/1"}, std::string{siren} + "relays_max_s = 20"};
    site.happen("offline north/rom", 10s);
    site.happen("input s100 1 1", 5min);
    site.sim("online north/rom");
    ASSERT_TRUE(site.run_until([&] { return site.show("north/rom/relays/1") == "true"; }));
    site.run(20s - 1ms);
    EXPECT_EQ(site.show("north/rom/relays_wanted/1"), "true");
    site.run(1ms);
    EXPECT_EQ(site.show("north/rom/relays_wanted/1"), "false");
}

/// When it is disarmed and armed, in UTC, from that moment on.
std::vector<std::string> turns_of(const std::string& range, const rtiod::CivilTime& from,
                                  Duration during) {
    const InCentralEurope time_zone;
    // Just once, so the change of daylight saving must have been foreseen.
    rtiod::UtcOffset offset;
    offset.refresh(from.as_utc());

    World site{starcom_link() +
               zone("z", {"s100/in/1"}, fmt::format("disarmed_during = [\"{}\"]", range))};
    site.time_zone = [&](rtiod::WallTime time) { return offset.at(time); };
    site.wall_step = from.as_utc() - site.clocks().wall;
    site.run(1s);
    site.events.clear();
    site.run(during);
    std::vector<std::string> turns;
    for (const rtio::Event& event : site.events) {
        if (event.point() == "alarms/z/disarmed") {
            turns.push_back(rtio::format_time(*event.reading.time).substr(8, 15) +
                            (event.value().is_set() ? " off" : " on"));
        }
    }
    return turns;
}

TEST(Schedules, ARangeBelongsToTheDayItStartsOn) {
    // From Friday 2026-02-06 at noon, until Monday.
    EXPECT_THAT(turns_of("Fri,Sun 22:00-06:00", {2026, 2, 6, 12}, 72h),
                ElementsAre("06T21:00:00.000 off", "07T05:00:00.000 on", "08T21:00:00.000 off",
                            "09T05:00:00.000 on"));
    EXPECT_THAT(turns_of("Sat-Sun 00:00-24:00", {2026, 2, 6, 12}, 72h),
                ElementsAre("06T23:00:00.000 off", "08T23:00:00.000 on"));
    EXPECT_THAT(turns_of("sunday - MON 8:00 - 9:30", {2026, 2, 6, 12}, 72h),
                ElementsAre("08T07:00:00.000 off", "08T08:30:00.000 on", "09T07:00:00.000 off",
                            "09T08:30:00.000 on"));
}

TEST(Schedules, FollowTheClockOnTheWallThroughBothChangesOfDaylightSaving) {
    EXPECT_THAT(turns_of("22:00-06:00", {2026, 3, 28, 18}, 12h),
                ElementsAre("28T21:00:00.000 off", "29T04:00:00.000 on"));
    EXPECT_THAT(turns_of("22:00-02:30", {2026, 3, 28, 18}, 12h),
                ElementsAre("28T21:00:00.000 off", "29T01:00:00.000 on"));
    EXPECT_THAT(turns_of("02:15-02:45", {2026, 3, 28, 18}, 12h), IsEmpty());
    EXPECT_THAT(turns_of("22:00-06:00", {2026, 10, 24, 18}, 12h),
                ElementsAre("24T20:00:00.000 off", "25T05:00:00.000 on"));
    // The clock goes from 02:59:59 to 02:00, and never shows 03:00 then.
    EXPECT_THAT(turns_of("22:00-03:00", {2026, 10, 24, 18}, 12h),
                ElementsAre("24T20:00:00.000 off", "25T02:00:00.000 on"));
    EXPECT_THAT(turns_of("02:15-02:45", {2026, 10, 24, 18}, 12h),
                ElementsAre("25T00:15:00.000 off", "25T00:45:00.000 on", "25T01:15:00.000 off",
                            "25T01:45:00.000 on"));
}

TEST(ZoneKeys, AWrongOneGetsItsLineCauseAndCure) {
    const auto with = [](const std::string& keys) { return zone("z", {"north/d1/tamper"}, keys); };
    const auto during = [&](const std::string& range) {
        return with("disarmed_during = [\"" + range + "\"]");
    };
    const auto label = [&](const std::string& path) {
        return fmt::format("[[label]]\npath = \"{}\"\ntext = \"x\"\n", path);
    };
    for (const auto& [text, start, cause] : std::vector<std::array<std::string, 3>>{
             {during("Mon-Fry 07:00-18:00"), "4: zone.disarmed_during", "\"Fry\" is none of Mon"},
             {during("Mon 7-18"), "4:", "write a range as \"Mon-Fri 07:00-18:00\""},
             {during("Mon"), "4:", "no range of time"},
             {during("07:00-25:00"), "4:", "25:00 is no time of day"},
             {during("07:60-09:00"), "4:", "07:60 is no time of day"},
             {during("24:00-06:00"), "4:", "can only end a range"},
             {during("07:00-07:00"), "4:", "ends when it starts"},
             {with("stale_after_s = 301"), "4: zone.stale_after_s", "from 0 to 300"},
             {with("relays_max_s = \"5m\""), "4:", "number of seconds"},
             {with("within_s = 5"), "4:", "for the sources in `all`"},
             {with("priority = \"urgent\""), "4:", "life, high, medium, low"},
             {with("allow = [\"ack\"]"), "4:", "the choices are bypass, silence"},
             {with("latched = true"), "4:", "unknown key"},
             {with("trouble_relays = [\"north/d1/tamper\"]"), "4:", "not a relay"},
             {with("all = [\"alarms/z/trouble\"]"), "4:", "cycle"},
             {"[zone_defaults]\nany = [\"fire/alarm\"]\n" + with(""), "2: zone_defaults.any",
              "unknown key"},
             {"[zone_defaults]\nlatch = 1\n" + with("latch = true"), "2:", "true or false"},
             {label("north/d1/cable_a/200-217") + with(""), "2: label.path", "the bits 1 to 216"},
             {label("fire/1/detektion/2") + with(""), "2:", "right as far as fire/1"},
             {label("north/d1") + label("north/d1") + with(""), "5:", "already used"}}) {
        EXPECT_THAT(error_of(text), AllOf(StartsWith(start), HasSubstr(cause))) << text;
    }
}

}  // namespace
}  // namespace test
