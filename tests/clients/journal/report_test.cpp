// The report of stories that a real site lives through while its journal is, or is not, running.
#include <regex>

#include "tests/clients/operator_rig.hpp"

namespace test {
namespace {

using testing::ContainsRegex;
using testing::ElementsAre;
using testing::UnorderedElementsAre;

struct Report : OperatorRig {
    explicit Report(const std::string& keys = "") : OperatorRig{keys} {}

    std::vector<std::string> rows(const Words& members) {
        EXPECT_EQ(journal->stop(), 0);
        return members_of(ask_journal({"report", "--json", "--since", "1h"}), members);
    }
};

TEST_F(Report, HasABypassOfAWholeZoneThatIsStillRunning) {
    start_journal();
    ASSERT_EQ(ctl({"bypass", "shed", "--for", "1h", "--reason", "mowing"}), "done\n");
    EXPECT_THAT(rows({"kind", "point", "end", "note"}),
                ElementsAre("bypass zone/shed null mowing"));
}

TEST_F(Report, CanBeNarrowedToAKindATextAndTheNewest) {
    start_journal();
    happen("alarm north/pm1/tamper", "zone/gate", "true");
    happen("alarm north/pm1/cable_b/1", "zone/shed", "true");
    ASSERT_EQ(ctl({"bypass", "shed", "--for", "1h", "--reason", "mowing"}), "done\n");
    ASSERT_EQ(journal->stop(), 0);
    const auto narrowed = [this](Words words) {
        words.insert(words.begin(), {"report", "--json"});
        return members_of(ask_journal(words), {"kind", "point"});
    };
    EXPECT_THAT(narrowed({"--kind", "alarm"}), ElementsAre("alarm zone/gate", "alarm zone/shed"));
    EXPECT_THAT(narrowed({"--kind", "alarm", "--last", "1"}), ElementsAre("alarm zone/shed"));
    EXPECT_THAT(narrowed({"--match", "MAIN gate"}), ElementsAre("alarm zone/gate"));
    EXPECT_THAT(narrowed({"--match", "mowing"}),
                ElementsAre("alarm zone/shed", "bypass zone/shed"));
}

TEST_F(Report, HidesOnlyTheCellsThatAZoneHasCounted) {
    start_journal();
    happen("alarm north/pm1/cable_a/39-42", "zone/gate", "true");
    EXPECT_THAT(rows({"kind", "point"}),
                testing::IsSupersetOf({"alarm north/pm1/cable_a/41", "alarm north/pm1/cable_a/42",
                                       "alarm zone/gate"}));
    EXPECT_THAT(ask_journal({"report", "--csv"}),
                testing::Not(ContainsRegex("alarm,north/pm1/cable_a/(39|40)")));
}

TEST_F(Report, TakesAClosedDoorOrAKeyThatIsOnForNoAlarm) {
    start_journal();
    happen("alarm north/aim/inputs/1", "alarms/door/state", "disarmed");
    happen("clear north/aim/inputs/1", "alarms/door/state", "normal");
    happen("clear north/aim/inputs/2", "zone/door", "true");
    happen("alarm north/aim/inputs/2", "zone/door", "false");
    EXPECT_THAT(rows({"kind", "point", "cause", "alarms"}),
                ElementsAre("alarm zone/door north/aim/inputs/2", "source north/aim/inputs/2 1"));
}

TEST_F(Report, LeavesOutTheTrafficOfADisarmedZoneAndCountsAStandingAlarmOnce) {
    write_text(rig.site_file,
               read_text(rig.site_file) +
                   zone("drive", {"north/beam/alarm"}, "disarmed_by = 'north/aim/inputs/1'"));
    ASSERT_TRUE(rig.client.reload().ok());
    happen("alarm north/aim/inputs/1", "alarms/drive/state", "disarmed");
    start_journal();
    happen("alarm north/beam/alarm", "north/beam/alarm", "true");
    happen("clear north/beam/alarm", "north/beam/alarm", "false");
    happen("alarm north/pm1/tamper", "zone/gate", "true");
    ASSERT_EQ(ctl({"bypass", "gate", "--for", "3s", "--reason", "x"}), "done\n");
    ASSERT_TRUE(rig.becomes("alarms/gate/count", "2"));
    EXPECT_THAT(rows({"kind", "point", "alarms"}),
                ElementsAre("alarm zone/gate", "alarm zone/gate", "bypass zone/gate",
                            "source north/pm1/tamper 1"));
}

TEST_F(Report, HasAnAlarmOnceThatBeganInARunWhichTheJournalMissed) {
    happen("alarm north/pm1/cable_a/3", "zone/gate", "true");
    rig.service->stop(SIGKILL);
    rig.start_service();
    ASSERT_TRUE(rig.becomes("zone/gate", "true"));
    start_journal();
    EXPECT_THAT(rows({"kind", "point", "alarms"}),
                ElementsAre("alarm zone/gate", "source north/pm1/cable_a/3 1"));
}

struct ReportOnASmallRing : Report {
    ReportOnASmallRing() : Report{"events = 256"} {}
};

TEST_F(ReportOnASmallRing, IsRightAgainAfterAGap) {
    start_journal();
    happen("alarm north/pm1/tamper", "zone/gate", "true");
    happen("alarm north/pm1/cable_a/200", "north/pm1/cable_a/200", "true");
    happen("offline north/rom", "north/rom/online", "false");
    ASSERT_EQ(journal->stop(), 0);

    happen("clear north/pm1/cable_a/200", "north/pm1/cable_a/200", "false");
    happen("clear north/pm1/tamper", "zone/gate", "false");
    ASSERT_EQ(ctl({"ack", "gate"}), "done\n");
    ASSERT_EQ(ctl({"bypass", "shed", "--for", "1h", "--reason", "x"}), "done\n");
    happen("online north/rom", "north/rom/online", "true");
    happen("offline north/beam", "north/beam/online", "false");
    happen("alarm fire/1/detection/2/17/1", "zone/hall", "true");
    for (int filler = 0; filler < 200; ++filler) {
        rig.client.send("zone/gate", "nothing");
    }
    start_journal();
    std::vector<std::string> found = rows({"kind", "point", "end", "acknowledged"});
    for (std::string& row : found) {
        row = std::regex_replace(row, std::regex{"20[^ ]*Z"}, "ended");
    }
    EXPECT_THAT(found, UnorderedElementsAre(
                           "alarm zone/gate ended", "alarm north/pm1/cable_a/200 ended",
                           "alarm zone/hall null null", "outage north/rom ended",
                           "outage rtio-journal ended", "outage north/beam null",
                           "bypass zone/shed null", "source north/pm1/tamper",
                           "source north/pm1/cable_a/200", "source fire/1/detection/2/17/1/alarm"));
}

}  // namespace
}  // namespace test
