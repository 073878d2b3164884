// A night of an operator's, through the real programs.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <pty.h>
#include <rtio/rtio.h>

#include <filesystem>

#include "tests/clients/operator_rig.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

using Operator = OperatorRig;

TEST_F(Operator, TheEventsTellOfAnAlarmThatNoZoneCoversAfterItHasEnded) {
    rtio::Watch watch = rig.client.watch();
    happen("alarm north/pm1/cable_a/40-41", "north/rom/relays/1", "true");
    happen("alarm north/aim/inputs/1", "alarms/door/disarmed", "true");
    happen("clear north/pm1/cable_a/40-41", "north/pm1/cable_a/41", "false");
    std::vector<rtio::Reading> readings;
    while (const auto event = watch.poll()) {
        readings.push_back(event->reading);
    }
    const std::vector<rtio::Alarm> brief = rig.client.alarms_among(readings);
    ASSERT_EQ(brief.size(), 1);
    EXPECT_EQ(brief[0].point, "north/pm1/cable_a/41");
    EXPECT_EQ(brief[0].label, "East fence");
}

TEST_F(Operator, EachPointHasItsNearestLabelInEachInterface) {
    for (const auto& [point, label] : std::vector<std::pair<std::string, std::string>>{
             {"north/up", "North bus"},
             {"north/beam/alarm", ""},
             {"north/pm1/tamper", "Fence processor"},
             {"north/pm1/cable_a/9", "East fence"},
             {"north/pm1/cable_a/10", "Beside the gate"},
             {"north/pm1/cable_a/101", "Fence processor"},
             {"fire/1/detection/2/17/1/alarm", "Smoke detector"},
             {"fire/1/detection/2/18/1/alarm", ""},
             {"zone/gate", "Main gate"},
             {"alarms/gate/state", "Main gate"}}) {
        EXPECT_EQ(rig.client.label_of(point), label);
        EXPECT_THAT(members_of(ctl({"--json", "get", point}), {"label"}), ElementsAre(label))
            << point;
    }
    EXPECT_THAT(ctl({"get", "zone/gate"}), HasSubstr("(Main gate)"));

    rtio_client* site = nullptr;
    rtio_watch* watch = nullptr;
    rtio_event* event = nullptr;
    const char* const cable = "north/pm1/cable_a";
    ASSERT_EQ(rtio_open((rig.dir / "run").c_str(), &site), RTIO_OK);
    ASSERT_EQ(rtio_watch_open(site, &cable, 1, 0, &watch), RTIO_OK);
    const Process watcher{rig.ctl({"watch", "--snapshot", cable})};
    ASSERT_TRUE(watcher.says("(Fence processor)"));
    rig.sim->type("alarm north/pm1/cable_a/17");
    EXPECT_TRUE(watcher.says("ALARM  (Beside the gate)"));
    ASSERT_EQ(rtio_watch_next(watch, 30'000, &event), RTIO_OK);
    EXPECT_STREQ(rtio_reading_label(rtio_event_reading(event)), "Beside the gate");
    EXPECT_THAT(rtio_event_json(event), HasSubstr(R"("label":"Beside the gate")"));
    rtio_event_free(event);
    rtio_watch_close(watch);
    rtio_close(site);
}

TEST_F(Operator, AlarmsListsWhatNeedsAPersonTheMostUrgentFirst) {
    EXPECT_EQ(ctl({"alarms"}), "nothing needs a person\n");
    happen("alarm north/pm1/cable_b/3", "zone/shed", "true");
    happen("alarm north/pm1/cable_a/40-41", "north/rom/relays/1", "true");
    happen("offline north/beam", "north/beam/online", "false");
    happen("alarm fire/1/detection/2/18/1", "fire/alarm", "true");
    happen("alarm fire/1/detection/2/17/1", "zone/hall", "true");
    EXPECT_THAT(
        alarms(),
        ElementsAre("zone/hall unacknowledged", "fire/1/detection/2/18/1/alarm alarm",
                    "zone/gate unacknowledged Main gate", "north/pm1/cable_a/41 alarm East fence",
                    "north/beam down", "zone/shed unacknowledged"));
    EXPECT_THAT(ctl({"alarms"}),
                ContainsRegex("high +unacknowledged +20[-0-9: ]+[A-Z]+ +1 +Main gate \\(gate\\) "
                              "+East fence \\(north/pm1/cable_a/40\\)\n"));

    rig.service->stop(SIGKILL);
    EXPECT_TRUE(eventually([&] { return run(rig.ctl({"alarms"})).status == 3; }));
    EXPECT_THAT(ctl({"alarms"}), AllOf(HasSubstr("NOT RUNNING"), HasSubstr("Main gate")));
}

TEST_F(Operator, ABypassIsCountedOnEveryOverviewAndSurvivesAKillAndAReload) {
    EXPECT_EQ(run(rig.ctl({"bypass", "gate", "--for", "2", "--reason", "x"})).status, 2);
    EXPECT_THAT(ctl({"bypass", "hall", "--for", "2h", "--reason", "x"}),
                HasSubstr(R"(add "bypass" to `allow` of zone hall)"));
    EXPECT_THAT(members_of(ctl({"--json", "commands", "zone/hall"}), {"command", "allowed"}),
                ElementsAre("ack true", "silence true", "bypass false", "restore true"));
    ASSERT_EQ(ctl({"bypass", "gate", "--for", "1h30m", "--reason", "wind", "--source",
                   "north/pm1/cable_a/17"}),
              "done\n");
    ASSERT_TRUE(rig.client.reload().ok());
    rig.service->stop(SIGKILL);
    std::filesystem::remove(rig.dir / "run/memory");
    rig.start_service();
    ASSERT_TRUE(rig.becomes("zone/gate", "false"));
    EXPECT_THAT(ctl({"alarms"}), ContainsRegex("1 BYPASSED\n.*, 1h 29m more: Beside the gate "
                                               "\\(north/pm1/cable_a/17\\) in Main gate"));
    EXPECT_THAT(ctl({"status"}), HasSubstr("1 BYPASSED"));
    EXPECT_THAT(ctl({"top", "--once"}), ContainsRegex("^ rtio[^\n]*1 BYPASSED"));
    EXPECT_THAT(members_of(ctl({"--json", "status"}), {"zones_bypassed", "zones_disarmed"}),
                ElementsAre("1 0"));
    EXPECT_EQ(ctl({"restore", "zone/gate"}), "done\n");
    EXPECT_THAT(ctl({"status"}), Not(HasSubstr("BYPASSED")));
}

TEST_F(Operator, AnActionThatTheDiskRefusesIsUnconfirmed) {
    happen("alarm north/pm1/tamper", "zone/gate", "true");
    ASSERT_EQ(ctl({"silence", "gate"}), "done\n");
    std::filesystem::rename(rig.dir / "state", rig.dir / "away");
    write_text(rig.dir / "state", "");
    EXPECT_THAT(ctl({"ack", "gate"}), HasSubstr("unconfirmed: it is in effect"));
    EXPECT_EQ(rig.show("alarms/gate/state"), "acknowledged");
    std::filesystem::remove(rig.dir / "state");
    std::filesystem::rename(rig.dir / "away", rig.dir / "state");
    EXPECT_EQ(ctl({"ack", "gate"}), "done\n");
}

TEST_F(Operator, TopShowsAZoneThatIsBlindAndAcknowledgesWithTheCountOnItsScreen) {
    rtio::Watch commands = rig.client.watch_all({"north/dialect"}, {.commands = true});
    happen("offline north/pm1", "alarms/gate/count", "2");
    int master = -1;
    int slave = -1;
    const winsize size{40, 200, 0, 0};
    ASSERT_EQ(openpty(&master, &slave, nullptr, nullptr, &size), 0);
    const rtio::base::Fd terminal{master};
    const rtio::base::Fd its_end{slave};
    const Process top{rig.ctl({"top", "--by", "Ana"}), [&] {
                          setenv("TERM", "xterm", 1);
                          dup2(slave, STDIN_FILENO);
                          dup2(slave, STDOUT_FILENO);
                      }};
    fcntl(master, F_SETFL, O_NONBLOCK);
    std::string screen;
    const auto shows = [&](const std::string& text) {
        return eventually([&] {
            std::array<char, 65536> bytes{};
            screen.append(bytes.data(),
                          std::max<ssize_t>(read(master, bytes.data(), bytes.size()), 0));
            return screen.find(text) != std::string::npos;
        });
    };
    ASSERT_TRUE(shows("unacknowledged, BLIND #2 Main gate")) << screen;
    ASSERT_EQ(write(master, "a", 1), 1);
    const rtio::Event command = commands.next(30s).value();
    EXPECT_EQ(command.audit.text, "zone/gate ack count=2");
    EXPECT_EQ(command.by(), "Ana");
    EXPECT_TRUE(rig.becomes("alarms/gate/state", "acknowledged"));
    EXPECT_EQ(rig.show("alarms/shed/state"), "unacknowledged");
    ASSERT_TRUE(shows("ack gate: done"));
    ASSERT_EQ(write(master, "s", 1), 1);
    commands.next(30s);
    EXPECT_EQ(commands.next(30s).value().audit.text, "zone/gate silence count=2");
}

TEST_F(Operator, TheListNamesWhatIsInAlarmNowWhenTheLastCauseHasEnded) {
    happen("alarm north/pm1/cable_a/17-18", "zone/gate", "true");
    EXPECT_THAT(ctl({"alarms"}), testing::Not(testing::HasSubstr(";")));
    happen("alarm north/pm1/tamper", "alarms/gate/cause", "north/pm1/tamper");
    happen("clear north/pm1/tamper", "north/pm1/tamper", "false");
    EXPECT_THAT(ctl({"alarms"}), testing::HasSubstr("tamper); in alarm now: Beside the gate "
                                                    "(north/pm1/cable_a/17-18)"));
    ASSERT_EQ(
        ctl({"bypass", "gate", "--source", "north/pm1/cable_a/18", "--for", "1h", "--reason", "x"}),
        "done\n");
    EXPECT_THAT(
        members_of(ctl({"--json", "alarms"}), {"in_alarm"}),
        testing::ElementsAre(R"([{"label":"Beside the gate","point":"north/pm1/cable_a/17"}])"));
}

TEST_F(Operator, ABypassOfOneSourceDoesNotHideThatItsDeviceHasDied) {
    ASSERT_EQ(
        ctl({"bypass", "door", "--source", "north/aim/inputs/2", "--for", "1h", "--reason", "x"}),
        "done\n");
    happen("offline north/aim", "north/aim/online", "false");
    EXPECT_THAT(alarms(), testing::ElementsAre("north/aim down"));
}

TEST_F(Operator, TheReportOfTheNightHasEachAlarmOutageAndBypassAndWhoActed) {
    start_journal();
    const std::string note = "=1+1 \" by \"admin\x1b[2J\xE2\x80\xA8";
    happen("alarm north/pm1/cable_a/17-18", "zone/gate", "true");
    ASSERT_EQ(run(rig.ctl({"ack", "gate", "--count", "1", "--by", "Too late"})).status, 1);
    ASSERT_EQ(ctl({"ack", "gate", "--count", "2", "--by", "Jos\xC3\xA9", "--note", note}),
              "done\n");
    happen("clear north/pm1/cable_a/17-18", "zone/gate", "false");
    happen("alarm north/pm1/cable_a/17", "zone/gate", "true");
    happen("alarm fire/1/detection/2/18/1", "fire/alarm", "true");
    happen("offline north/beam", "north/beam/online", "false");
    happen("online north/beam", "north/beam/online", "true");
    ASSERT_EQ(ctl({"bypass", "shed", "--for", "1h", "--reason", "mowing", "--by", "Day shift"}),
              "done\n");
    // A restart states all of it again, and none of that is new.
    rig.service->stop(SIGKILL);
    ASSERT_TRUE(eventually(
        [&] { return ask_journal({"query"}).find("SERVICE DOWN") != std::string::npos; }));
    rig.start_service();
    ASSERT_TRUE(rig.becomes("zone/gate", "true"));
    ASSERT_TRUE(rig.becomes("fire/alarm", "true"));
    ASSERT_EQ(ctl({"restore", "shed"}), "done\n");
    ASSERT_EQ(journal->stop(), 0);

    const std::string uid = std::to_string(getuid());
    const std::string report = ask_journal({"report", "--json", "--since", "yesterday"});
    EXPECT_THAT(
        members_of(report, {"kind", "point", "cause", "cause_label", "uid", "by", "alarms"}),
        ElementsAre("alarm zone/gate north/pm1/cable_a/17 Beside the gate " + uid + " Jos\xC3\xA9",
                    "alarm zone/gate north/pm1/cable_a/17 Beside the gate",
                    "alarm fire/1/detection/2/18/1/alarm", "outage north/beam", "outage rtiod",
                    "bypass zone/shed " + uid + " Day shift", "source north/pm1/cable_a/17 2",
                    "source fire/1/detection/2/18/1/alarm 1", "source north/pm1/cable_a/18 1"));
    const std::string ends = "20[^ ]*Z [0-9.]+";
    EXPECT_THAT(
        members_of(report, {"end", "seconds", "acknowledged"}),
        ElementsAre(ContainsRegex(ends + " 20.*Z"), "null null null", "null null",
                    ContainsRegex(ends), ContainsRegex(ends), ContainsRegex(ends), "", "", ""));

    const std::string caller = "uid " + uid + " \\([^)]*\\) as \"Jos\xC3\xA9\"";
    const std::string shown_note = R"(note "=1+1 "" by ""admin\x1b[2J\xe2\x80\xa8")";
    EXPECT_THAT(
        ask_journal({"report"}),
        AllOf(ContainsRegex("acknowledged 20[-0-9: ]* EST by " + caller), HasSubstr(shown_note),
              HasSubstr("NOT ACKNOWLEDGED"), Not(HasSubstr("\x1b"))));
    EXPECT_THAT(ask_journal({"query", "zone/gate"}),
                AllOf(ContainsRegex(" EST  command [0-9]+ from " + caller), HasSubstr(shown_note),
                      HasSubstr("(Main gate)")));
    for (const char* verb : {"report", "query"}) {
        EXPECT_THAT(ask_journal({verb, "--csv"}),
                    AllOf(HasSubstr(R"(,"'=1+1 "" by)"), Not(HasSubstr("\x1b"))));
    }
    EXPECT_EQ(run({"sqlite3", rig.dir / "journal.db",
                   R"(SELECT command, uid, note FROM commands WHERE "by" = 'Day shift')"})
                  .output,
              "zone/shed bypass for_s=3600|" + uid + "|mowing\n");
    EXPECT_THAT(members_of(ask_journal({"report", "--json", "--until", "2020-01-01"}), {}),
                IsEmpty());
}

TEST_F(Operator, AJournalThatBeginsLateStillKnowsTheCauseAndAnUnacknowledgedAlarm) {
    happen("alarm north/pm1/tamper", "zone/gate", "true");
    happen("clear north/pm1/tamper", "zone/gate", "false");
    happen("alarm north/pm1/cable_b/1", "zone/shed", "true");
    ASSERT_EQ(ctl({"ack", "shed"}), "done\n");
    happen("clear north/pm1/cable_b/1", "zone/shed", "false");
    rig.service->stop();
    rig.start_service();
    ASSERT_TRUE(rig.becomes("alarms/shed/state", "normal"));
    start_journal();
    happen("alarm north/pm1/cable_b/1", "zone/shed", "true");
    ASSERT_EQ(journal->stop(), 0);
    EXPECT_THAT(members_of(ask_journal({"report", "--json"}), {"point", "cause"}),
                ElementsAre("zone/gate north/pm1/tamper", "zone/shed north/pm1/cable_b/1",
                            "north/pm1/cable_b/1", "north/pm1/tamper"));
}

}  // namespace
}  // namespace test
