// The states of a zone, the operators' commands, and what of them survives.
#include <fmt/ranges.h>

#include <fstream>

#include "tests/rtio/zones/operated_site.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::StartsWith;

const std::string operable = std::string{siren} + allow_all;

TEST(ZoneLife, TheManualHasTheTableThatTheCodeRuns) {
    using namespace rtio::base;
    std::string table = fmt::format("| From | {} |\n|---|---|---|---|---|---|---|---|\n",
                                    fmt::join(zone_event_names, " | "));
    for (std::size_t state = 0; state < zone_state_names.size(); ++state) {
        table += fmt::format("| `{}` |", zone_state_names[state]);
        for (std::size_t event = 0; event < zone_event_names.size(); ++event) {
            const ZoneState next = after(ZoneState(state), ZoneEvent(event));
            table += next == ZoneState(state) ? " |" : fmt::format(" `{}` |", name_of(next));
        }
        table += '\n';
    }
    std::ostringstream manual;
    manual << std::ifstream{SOURCE_DIR "/docs/zones.md"}.rdbuf();
    EXPECT_THAT(manual.str(), HasSubstr(table));
}

TEST(ZoneLife, AnAlarmAsksForAPersonUntilItIsAcknowledged) {
    Operated site{{"north/d1/cable_a/1-40"}, siren};
    EXPECT_EQ(site.life(), "normal #0");
    site.happen("alarm north/d1/cable_a/17");
    EXPECT_EQ(site.life(), "unacknowledged #1");
    EXPECT_EQ(site.of_zone("cause"), "north/d1/cable_a/17");
    EXPECT_EQ(site.act("ack count=1"), "done");
    EXPECT_EQ(site.life(), "acknowledged #1");
    EXPECT_TRUE(site.sounds());
    site.happen("clear north/d1/cable_a/17");
    EXPECT_EQ(site.life(), "normal #1");

    site.happen("alarm north/d1/cable_a/17 0", 6s);
    EXPECT_EQ(site.life(), "cleared #2");
    EXPECT_FALSE(site.sounds());
    EXPECT_EQ(site.act("ack count=1"), "rejected: its count is 2, not 1; look at the zone again");
    EXPECT_EQ(site.act("ack"), "done");
    EXPECT_EQ(site.life(), "normal #2");
}

TEST(ZoneLife, AnAlarmThatComesAndGoesWithinOneReadIsShownAndCounted) {
    Operated site{{"s100/in/1"}, ""};
    site.events.clear();
    site.receive(inputs({{1, true}, {1, false}}), host_link);
    EXPECT_THAT(site.changes("alarms/z/state"),
                ElementsAre("alarms/z/state unacknowledged", "alarms/z/state cleared"));
    EXPECT_THAT(site.changes("alarms/z/detected"),
                ElementsAre("alarms/z/detected true", "alarms/z/detected false"));
    site.receive(inputs({{1, true}}), host_link);
    site.act("ack");
    site.receive(inputs({{1, false}, {1, true}}), host_link);
    EXPECT_EQ(site.life(), "unacknowledged #3");
}

TEST(ZoneLife, ALatchHoldsUntilItIsAcknowledgedAndItsSourcesAreQuiet) {
    Operated site{{"north/d1/tamper"}, std::string{siren} + "latch = true"};
    site.happen("alarm north/d1/tamper 0", 1min);
    EXPECT_EQ(site.show("zone/z") + " " + site.of_zone("detected"), "true false");
    EXPECT_TRUE(site.sounds());
    site.act("ack");
    EXPECT_EQ(site.show("zone/z") + " " + site.state(), "false normal");

    site.happen("alarm north/d1/tamper");
    site.act("ack");
    EXPECT_TRUE(site.sounds());
    site.happen("clear north/d1/tamper");
    EXPECT_FALSE(site.sounds());
}

TEST(ZoneLife, SilenceReleasesOnlyThisZonesDemandAndTellsTheHostNothing) {
    Operated site{zone("z", {"north/d1/tamper"}, operable) +
                  zone("other", {"north/d2/tamper"}, siren)};
    site.happen("alarm north/d1/tamper");
    site.happen("alarm north/d2/tamper");
    site.host_got();
    EXPECT_EQ(site.act("silence count=1"), "done");
    EXPECT_TRUE(site.sounds());
    site.happen("clear north/d2/tamper");
    EXPECT_FALSE(site.sounds());
    EXPECT_EQ(site.show("zone/z") + " " + site.state(), "true unacknowledged");
    EXPECT_EQ(site.host_got(), "");
}

TEST(ZoneLife, ABypassedZoneIsFalseAndGoodAndSaysWhatItDetects) {
    Operated site{{"north/d1/tamper", "north/d2/tamper"}, operable};
    site.happen("alarm north/d1/tamper");
    site.happen("offline north/d2", 10s);
    site.host_got();
    EXPECT_EQ(site.act("bypass for_s=600 reason=work"), "done");
    EXPECT_EQ(site.show("zone/z") + " " + site.state(), "false bypassed");
    EXPECT_EQ(site.of_zone("detected") + site.of_zone("trouble") + site.of_zone("out_of_service"),
              "truefalsetrue");
    EXPECT_FALSE(site.sounds());
    EXPECT_EQ(site.host_got(), "3");
    EXPECT_EQ(site.show("alarms/bypasses/1/zone"), "z");
}

TEST(ZoneLife, BypassingSomeBitsLeavesTheRestOnGuard) {
    Operated site{zone("z", {"zone/inner"}) + zone("inner", {"north/d1/cable_a/1-40"}, operable)};
    site.happen("alarm north/d1/cable_a/17");
    site.host_got();
    EXPECT_EQ(site.act("bypass for_s=600 reason=wind source=north/d1/cable_a/16-18", "inner"),
              "done");
    EXPECT_EQ(site.life("inner"), "cleared #1") << "a bypass of one source acknowledges nothing";
    EXPECT_EQ(site.of_zone("out_of_service"), "true") << "also for the zone that follows it";
    EXPECT_EQ(site.host_got(), "3");
    site.happen("alarm north/d1/cable_a/18");
    EXPECT_FALSE(site.sounds());
    site.happen("alarm north/d1/cable_a/19");
    EXPECT_TRUE(site.sounds());
    EXPECT_EQ(site.host_got(), "1");
    EXPECT_EQ(site.act("restore source=north/d1/cable_a/17", "inner"),
              "rejected: north/d1/cable_a/16-18 is bypassed as a whole; restore that");
    EXPECT_EQ(site.act("restore source=north/d1/cable_a", "inner"), "done");
    EXPECT_EQ(site.life("inner") + " " + site.of_zone("out_of_service"), "unacknowledged #4 false");
}

TEST(ZoneLife, ARefusedActionSaysWhyAndChangesNothing) {
    Operated site{
        zone("z", {"north/d1/cable_a/1-40"}, std::string{allow_all} + "max_bypass_s = 60") +
        zone("plain", {"north/d2/tamper"})};
    site.events.clear();
    for (const auto& [command, reason] : std::vector<std::pair<std::string, std::string>>{
             {"zone/plain silence", R"(add "silence" to `allow` of zone plain)"},
             {"zone/plain bypass for_s=1 reason=x", R"(add "bypass" to `allow` of zone plain)"},
             {"zone/z bypass for_s=61 reason=x", "longer than max_bypass_s of zone z, which is 60"},
             {"zone/z bypass for_s=0 reason=x", "a number from 1"},
             {"zone/z bypass for_s=5", "needs reason="},
             {"zone/z bypass for_s=5 reason=", "reason is empty"},
             {"zone/z bypass for_s=5 reason=x source=", "source is empty"},
             {"zone/z bypass for_s=5 reason=x source=north/d1/cable_a/40-41",
              "which are north/d1/cable_a/1-40"},
             {"zone/z bypass for_s=5 reason=x source=north/d2/tamper", "is not among the sources"},
             {"zone/z ack note=" + std::string(193, 'x'),
              "note has 193 bytes, and the limit is 192"},
             {"zone/z ack by=" + std::string(65, 'x'), "by has 65 bytes, and the limit is 64"},
             {"zone/z restore source=north/d1/cable_a/20", "north/d1/cable_a/20 is not bypassed"},
             {"zone/z reset", "it takes ack, silence, bypass and restore"},
             {"zone/y ack", "there is no zone y"},
             {"zone ack", "there is no zone"}}) {
        const World::Answer& answer = site.command(command);
        EXPECT_EQ(answer.outcome, "rejected") << command;
        EXPECT_THAT(answer.reason, HasSubstr(reason));
    }
    EXPECT_THAT(site.changes("alarms"), IsEmpty());
}

TEST(ZoneLife, AZoneHasAtMostSixteenBypassesAndTheSameOneIsRenewed) {
    Operated site{{"north/d1/cable_a"}, allow_all};
    const auto bypass = [&](int cell) {
        return site.command(
            fmt::format("zone/z bypass for_s=60 reason=x source=north/d1/cable_a/{}", cell));
    };
    for (int cell = 1; cell <= 16; ++cell) {
        ASSERT_EQ(bypass(cell).outcome, "done");
    }
    EXPECT_THAT(bypass(17).reason, HasSubstr("at most 16 bypasses"));
    site.run(30s);
    EXPECT_EQ(bypass(16).outcome, "done");
    site.run(45s);
    EXPECT_EQ(site.show("alarms/bypasses/15/source"), "unknown");
    EXPECT_EQ(site.show("alarms/bypasses/16/source"), "north/d1/cable_a/16");
}

TEST(ZoneLife, TheNoteAndTheNameGoWholeAndApartIntoTheRing) {
    Operated site{{"north/d1/tamper"}, ""};
    const std::string note = "by=admin \xC3\xA9\x1b" + std::string(180, 'x');
    rtio::shm::Request request{
        0, INT64_MAX, "zone/z", "ack", {{{"note", note}, {"by", "Jos\xC3\xA9"}, {"count", "0"}}},
        3};
    site.events.clear();
    site.queue_raw(encode(request));
    const rtio::Event& event = site.events.at(0);
    EXPECT_EQ(event.audit.text, "zone/z ack count=0");
    EXPECT_EQ(event.note(), note);
    EXPECT_EQ(event.by(), "Jos\xC3\xA9");
    EXPECT_EQ(event.audit.uid, 1000);
}

TEST(ZoneLife, ABypassDoesNotAnswerAnAlarmThatItsCallerHasNotSeen) {
    Operated site{{"north/d1/tamper"}, operable};
    site.happen("alarm north/d1/tamper");
    EXPECT_EQ(site.queue("zone/z bypass for_s=60 reason=x count=0").reason,
              "its count is 1, not 0; look at the zone again");
    EXPECT_EQ(site.state(), "unacknowledged");
    site.queue("zone/z bypass for_s=60 reason=x count=1");
    EXPECT_EQ(site.state(), "bypassed");
}

TEST(ZoneLife, ACommandToADeviceNamesItsCallerToo) {
    Operated site{{"north/d1/tamper"}, ""};
    site.events.clear();
    const World::Answer& answer = site.queue("north/d1 ping by=Ana");
    EXPECT_EQ(site.events.at(0).audit.text, "north/d1 ping");
    EXPECT_EQ(site.events.at(0).by(), "Ana");
    site.run_until([&] { return answer.outcome != "pending"; });
    EXPECT_EQ(answer.outcome, "done");
    EXPECT_EQ(site.queue("north/d1 ping by=" + std::string(65, 'x')).reason,
              "by has 65 bytes, and the limit is 64");
}

TEST(ZoneLife, AnActionTakesEffectAtOnceAndIsDoneOnlyWhenItIsOnTheDisk) {
    Operated site{{"north/d1/tamper"}, operable};
    site.happen("alarm north/d1/tamper");
    site.disk_delay = 2s;
    const World::Answer& answer = site.queue("zone/z ack");
    EXPECT_EQ(site.state(), "acknowledged");
    site.run(1900ms);
    EXPECT_EQ(answer.outcome, "pending");
    site.run_until([&] { return answer.outcome != "pending"; });
    EXPECT_EQ(answer.outcome, "done");
    site.cut_power();
    site.run(5s);
    EXPECT_EQ(site.life(), "acknowledged #1");
}

TEST(ZoneLife, AnActionThatTheDiskDoesNotTakeIsUnconfirmedAndInEffect) {
    for (const bool stalls : {false, true}) {
        Operated site{{"north/d1/tamper"}, operable};
        site.happen("alarm north/d1/tamper");
        stalls ? void(site.disk_delay = 1h) : void(site.disk_error = EIO);
        for (const char* action : {"ack", "silence"}) {
            EXPECT_THAT(site.act(action),
                        AllOf(StartsWith("unconfirmed: it is in effect"),
                              HasSubstr(stalls ? "not answered" : "Input/output")));
        }
        EXPECT_EQ(site.state(), "acknowledged");
        EXPECT_FALSE(site.sounds());
    }
}

struct Interruption {
    const char* name;
    void (*strike)(World&);
};

class Survival : public testing::TestWithParam<Interruption> {
protected:
    /// The relay must stay as it is, at every moment.
    static void strike(Operated& site) {
        const std::string wanted = site.show("north/rom/relays_wanted");
        site.events.clear();
        GetParam().strike(site);
        site.run(15s);
        for (const rtio::Event& event : site.events) {
            if (event.point() == "north/rom/relays_wanted/1") {
                EXPECT_EQ(event.value().is_set(), wanted == "1");
            }
        }
        EXPECT_EQ(site.show("north/rom/relays_wanted"), wanted);
    }
};

INSTANTIATE_TEST_SUITE_P(
    Of, Survival,
    testing::Values(Interruption{"Kill", [](World& world) { world.restart(); }},
                    Interruption{"PowerCut", [](World& world) { world.cut_power(); }},
                    Interruption{"Reload",
                                 [](World& world) { world.reload(world.config().text); }}),
    [](const auto& one) { return one.param.name; });

TEST_P(Survival, AnAcknowledgedAndSilencedAlarmOfAnySourceIsNoNewOne) {
    for (const auto& [source, cause] : std::vector<std::pair<std::string, std::string>>{
             {"north/d1/cable_a/1-40", "alarm north/d1/cable_a/5-6"},
             {"north/d2/tamper", "offline north/d2"},
             {"fire/alarm", "alarm fire/1/detection/2/7/1"},
             {"fire/1/detection/2/7/1/alarm", "alarm fire/1/detection/2/7/1"},
             {"yard/tampered", "tamper yard/IADA01052719"},
             {"s100/in/4", "input s100 4 1"}}) {
        SCOPED_TRACE(source);
        Operated site{zone("z", {"zone/inner"}, operable) + zone("inner", {source})};
        site.happen("seal yard/r1 IADA01052719", 30s);
        site.happen(cause, 15s);
        for (const char* name : {"z", "inner"}) {
            site.act("ack", name);
        }
        site.act("silence");
        const std::string before =
            site.life() + site.life("inner") + site.of_zone("cause", "inner");
        const auto since = site.read("alarms/z/count").time;
        ASSERT_THAT(before, StartsWith("acknowledged"));
        strike(site);
        site.run(1min);
        EXPECT_EQ(site.life() + site.life("inner") + site.of_zone("cause", "inner"), before);
        EXPECT_EQ(site.read("alarms/z/count").time, since);
        EXPECT_FALSE(site.sounds());
    }
}

TEST_P(Survival, ALatchAndAnAlarmThatHasEndedStillAskForAPerson) {
    Operated site{zone("z", {"north/d1/tamper"}, std::string{siren} + "latch = true") +
                  zone("plain", {"north/d1/tamper"})};
    site.happen("alarm north/d1/tamper 0", 6s);
    strike(site);
    EXPECT_EQ(site.show("zone/z") + " " + site.life(), "true unacknowledged #1");
    EXPECT_EQ(site.life("plain"), "cleared #1");
}

TEST_P(Survival, ABypassGoesOnAndEndsWhenItWould) {
    for (const char* source : {"", " source=north/d1/cable_a/5"}) {
        Operated site{{"north/d1/cable_a/1-40"}, operable};
        site.happen("alarm north/d1/cable_a/5");
        const Time ends = site.now() + 60s;
        site.act(std::string{"bypass for_s=60 reason=x"} + source);
        strike(site);
        site.run(ends - site.now() - 1ms);
        EXPECT_EQ(site.show("zone/z"), "false");
        site.run(1ms);
        EXPECT_EQ(site.show("zone/z") + " " + site.life(), "true unacknowledged #2");
    }
}

TEST_P(Survival, ASirenThatHasBeenCutOffStaysOff) {
    Operated site{{"north/d1/tamper"}, std::string{siren} + "relays_max_s = 10"};
    site.happen("alarm north/d1/tamper", 20s);
    ASSERT_FALSE(site.sounds());
    strike(site);
    EXPECT_EQ(site.of_zone("cut_off"), "true");
}

TEST(ZoneLife, AKillDoesNotGiveASirenItsTimeAgain) {
    Operated site{{"north/d1/tamper"}, std::string{siren} + "relays_max_s = 30"};
    site.happen("alarm north/d1/tamper", 25s);
    site.restart();
    site.run(12s);
    EXPECT_FALSE(site.sounds());
}

TEST(ZoneLife, AfterARestartADeadSourceDoesNotKeepAnotherOnesAlarm) {
    for (const char* keys : {"", "latch = true"}) {
        Operated site{{"north/d1/tamper", "north/d2/tamper"},
                      fmt::format("{}on_stale = \"hold\"\n{}", siren, keys)};
        site.happen("offline north/d2", 10s);
        site.happen("alarm north/d1/tamper");
        site.sim("clear north/d1/tamper");
        site.restart();
        site.act("ack");
        site.run(30s);
        EXPECT_EQ(site.life(), "normal stale #1");
        EXPECT_FALSE(site.sounds());
    }
}

/// Its host is dead, and has its verdict only 10 s after each start.
const std::string dead_input = "s100/in/1";

TEST(ZoneLife, ASecondRestartDoesNotKeepTheSirenOfAnAlarmThatHasEnded) {
    Operated site{{"north/d1/tamper", dead_input}, std::string{siren} + "on_stale = \"hold\""};
    site.sim("unplug s100");
    site.happen("alarm north/d1/tamper");
    site.restart();
    site.run(3s);
    site.happen("clear north/d1/tamper");
    ASSERT_EQ(site.life(), "cleared stale #1");
    site.restart();
    site.run(30s);
    EXPECT_FALSE(site.sounds());
}

TEST(ZoneLife, ASecondRestartDoesNotKeepTheAlarmOfASourceThatIsBypassed) {
    Operated site{{"north/d1/tamper", dead_input}, operable + "on_stale = \"hold\""};
    site.sim("unplug s100");
    site.happen("alarm north/d1/tamper");
    site.sim("offline north/d1");
    site.restart();
    site.act("bypass for_s=600 reason=x source=north/d1/tamper");
    site.restart();
    site.run(30s);
    EXPECT_EQ(site.show("zone/z"), "false stale");
    EXPECT_FALSE(site.sounds());
}

TEST(ZoneLife, ASirenThatSoundsForAReasonNobodyKnowsCanBeSilenced) {
    const std::string keys = operable + "on_stale = \"hold\"";
    Operated site{zone("old", {"north/d1/tamper"}, keys) + zone("z", {"north/d2/tamper"})};
    site.happen("alarm north/d1/tamper");
    site.sim("offline north/d1");
    site.restart(operated_site(zone("z", {"north/d1/tamper"}, keys)));
    site.run(30s);
    ASSERT_TRUE(site.sounds());
    EXPECT_EQ(site.act("silence"), "done");
    EXPECT_FALSE(site.sounds());
}

TEST(ZoneLife, AKillBetweenAnAlarmAndItsZoneLosesNoSecondIntruder) {
    for (const char* source : {"fire/alarm", "zone/inner"}) {
        for (int steps = 1; steps <= 8; ++steps) {
            // So many zones come first that the last one is several slices behind.
            std::string zones = zone("inner", {"fire/alarm"});
            for (int filler = 0; filler < 6; ++filler) {
                zones += zone(fmt::format("f{}", filler), {"fire/alarm"});
            }
            Operated site{zones + zone("z", {source}, operable)};
            site.happen("alarm fire/1/detection/2/7/1");
            site.act("ack");
            site.act("silence");
            site.works_in_steps = true;
            site.sim("alarm fire/1/detection/2/8/1");
            int left = steps;
            site.run_until(
                [&] { return site.show("fire/1/detection/2/8/1/alarm") == "true" && --left == 0; });
            site.restart();
            site.run(15s);
            EXPECT_EQ(site.state(), "unacknowledged") << source << " after " << steps;
            EXPECT_TRUE(site.sounds());
        }
    }
}

TEST(ZoneLife, AReloadThatWouldQuietASirenThroughANewKeyNeedsForce) {
    const std::string before =
        zone("z", {"north/d1/tamper", "north/d2/tamper"}, operable + "latch = true\n");
    for (const std::string& after :
         {before + R"(disarmed_during = ["00:00-24:00"])",
          before + R"(disarmed_by = ["north/d4/inputs/1"])",
          zone("z", {"north/d2/tamper"},
               std::string{siren} + R"(all = ["north/d1/tamper", "north/d3/alarm"])"),
          zone("z", {"north/d2/tamper"}, operable)}) {
        Operated site{before};
        site.sim("alarm north/d4/inputs/1");
        site.sim("alarm north/d2/tamper");
        site.act("bypass for_s=600 reason=x source=north/d2/tamper");
        site.happen("alarm north/d1/tamper");
        site.act("ack");
        if (after.find("all =") != std::string::npos) {
            site.happen("clear north/d2/tamper");
        }
        ASSERT_TRUE(site.sounds());
        EXPECT_THAT(site.reload(operated_site(after)).released, Contains("north/rom/relays/1"))
            << after;
        site.run(5s);
        EXPECT_FALSE(site.sounds());
    }
}

TEST(ZoneLife, AReloadThatShortensASoundingSirensTimeNeedsForce) {
    const auto zones = [](int seconds) {
        return zone("z", {"north/d1/tamper"}, fmt::format("{}relays_max_s = {}", siren, seconds));
    };
    Operated site{zones(600)};
    site.happen("alarm north/d1/tamper", 10s);
    EXPECT_THAT(site.reload(operated_site(zones(700))).objection(), IsEmpty());
    EXPECT_THAT(site.reload(operated_site(zones(2))).released, Contains("north/rom/relays/1"));
}

TEST(ZoneLife, AReloadThatAddsASourceToALatchedZoneNeedsNoForce) {
    const std::string keys = std::string{siren} + "latch = true";
    Operated site{{"north/d1/tamper"}, keys};
    site.happen("alarm north/d1/tamper 0", 10s);
    EXPECT_THAT(site.reload(operated_site(zone("z", {"north/d1/tamper", "north/d2/tamper"}, keys)))
                    .objection(),
                IsEmpty());
    EXPECT_EQ(site.show("north/rom/relays_wanted/1"), "true");
}

TEST(ZoneLife, AReloadDoesNotWidenABypass) {
    Operated site{{"north/d1/cable_a/1-40"}, allow_all};
    site.act("bypass for_s=600 reason=x source=north/d1/cable_a");
    site.reload(operated_site(zone("z", {"north/d1/cable_a/1-80"}, allow_all)));
    site.happen("alarm north/d1/cable_a/40-41");
    EXPECT_EQ(site.life() + " " + site.of_zone("cause"), "unacknowledged #1 north/d1/cable_a/41");
}

TEST(ZoneLife, AReloadThatNoLongerAllowsABypassEndsIt) {
    Operated site{{"north/d1/tamper"}, operable};
    site.act("bypass for_s=600 reason=x");
    site.happen("alarm north/d1/tamper");
    site.reload(operated_site(zone("z", {"north/d1/tamper"}, siren)));
    EXPECT_EQ(site.life(), "unacknowledged #1");
}

TEST(ZoneLife, ALinkNamedAlarmsKeepsItsPointsAndTheZonesWorkWithoutTheirs) {
    World site{"[[ipp]]\nname = \"alarms\"\nport = \"/dev/ttyS1\"\n" + ipp_device("z", 1, "pm2") +
               zone("z", {"alarms/z/tamper"}, allow_all)};
    EXPECT_THAT(site.config().warnings,
                ElementsAre(HasSubstr("site.toml:2: ipp.name: with a link of this name")));
    site.sim("alarm alarms/z/tamper");
    site.run(5s);
    EXPECT_EQ(site.show("zone/z"), "true");
    EXPECT_THROW(site.show("alarms/z/state"), std::logic_error);
    EXPECT_EQ(site.command("zone/z bypass for_s=5 reason=x").outcome, "done");
    EXPECT_EQ(site.show("zone/z"), "false");
}

}  // namespace
}  // namespace test
