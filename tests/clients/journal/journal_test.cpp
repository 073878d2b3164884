#include <gmock/gmock.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/resource.h>

#include <filesystem>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

struct Journal : testing::Test {
    explicit Journal(const std::string& keys = "")
        : rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") +
                  ipp_device("rom", 2, "rom16") +
                  fmt::format(
                      "[[starcom]]\nname = \"s100\"\nhosts = [\"127.0.0.1\"]\ntcp_port = {}\n",
                      free_port()),
              keys} {}

    void SetUp() override {
        rig.start("s100");
        ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
    }

    void start(Words more = {}) {
        more.insert(more.begin(), {journal_program, "--dir", rig.dir / "run", "--db", db});
        journal.emplace(more);
        ASSERT_TRUE(journal->says("recording")) << journal->output();
    }

    std::string sql(const std::string& text) const {
        return run({"sqlite3", "-cmd", ".timeout 5000", db, text}).output;
    }
    bool comes_to(const std::string& text, const std::string& answer) const {
        return eventually([&] { return sql(text) == answer + "\n"; });
    }
    std::string query(Words words) const {
        words.insert(words.begin(), {journal_program, "query", "--db", db});
        return run(words).output;
    }

    /// The control room flips its point 1 this many hundred times, ending on true.
    void burst(int hundreds) {
        std::string frames;
        for (int flip = 0; flip < 100; ++flip) {
            frames += fmt::format("E0340700020201000301{:02X}", flip % 2);
        }
        for (; hundreds > 0; --hundreds) {
            rig.sim->type("inject s100 " + frames);
        }
    }

    Rig rig;
    std::string db = rig.dir / "journal.db";
    std::optional<Process> journal;
    const std::string flips = "SELECT count(*) FROM events WHERE point = 's100/in/1'";
};

TEST_F(Journal, StoresEventsAndCommandsWithTheirSenderAndAnswersQueries) {
    start();
    rig.sim->type("alarm north/pm1/cable_a/17");
    ASSERT_TRUE(rig.client.set("north/rom/relays/1", true).ok());
    EXPECT_TRUE(comes_to("SELECT value, quality FROM events WHERE point = 'north/pm1/cable_a/17'",
                         "true|good"));
    EXPECT_TRUE(
        comes_to("SELECT uid, pid, command, outcome FROM commands",
                 fmt::format("{}|{}|north/rom/relays/1 set value=true|done", getuid(), getpid())));
    EXPECT_EQ(sql("PRAGMA journal_mode; PRAGMA user_version"), "wal\n2\n");

    EXPECT_THAT(query({"north/pm1/cable_a/17"}),
                AllOf(ContainsRegex("cable_a/17 +true +good +ALARM\n"),
                      ContainsRegex("cable_a +\\[\\]"), Not(HasSubstr("cable_b"))));
    EXPECT_THAT(
        query({"north/rom/", "--json", "--since", "1h"}),
        AllOf(HasSubstr(R"("kind":"outcome","point":"north/rom/relays/1","outcome":"done")"),
              Not(HasSubstr("pm1"))));
    EXPECT_THAT(query({"--alarms", "--last", "1", "--json", "north/pm1"}),
                ContainsRegex(R"(^\{[^{]*"value":true,"quality":"good","alarm":true[^{]*$)"));
    EXPECT_THAT(query({"north/pm", "--until", "2100-01-01T00:00+01:00"}), Not(HasSubstr("pm1")));
    EXPECT_THAT(query({"--alarms", "north/pm1/cable_a/2-40"}), HasSubstr("cable_a/17"));
    EXPECT_THAT(query({"--alarms", "north/pm1/cable_a/18-200"}), Not(HasSubstr("cable_a")));
    EXPECT_THAT(query({"--until", "2020-02-29"}),
                testing::MatchesRegex("[^\n]*knows nothing before[^\n]*\n"));
    for (const char* wrong : {"2021-02-29", "tomorrow", "2026-01-31T25:00"}) {
        EXPECT_EQ(run({journal_program, "query", "--db", db, "--since", wrong}).status, 2) << wrong;
    }
}

TEST_F(Journal, TextStaysTextInASpreadsheet) {
    start();
    ASSERT_TRUE(rig.client.send("north/pm1", "set-tag", {{"tag", "=1+2,\"x\""}}).ok());
    rig.client.send("=cmd|\x1b[2J", "x");
    ASSERT_TRUE(comes_to("SELECT count(outcome) FROM commands", "2"));
    EXPECT_THAT(query({"--csv"}),
                AllOf(HasSubstr(R"(,north/pm1/tag,"""=1+2,\""x\""""",good,)"),
                      HasSubstr(R"(,command,'=cmd|\x1b[2J,)"), Not(HasSubstr(",="))));
    EXPECT_THAT(query({}), Not(HasSubstr("\x1b")));
}

TEST_F(Journal, KilledAgainAndAgainInABurstOfTenThousandStoresEachExactlyOnce) {
    rtio::Watch watch = rig.client.watch_all({}, {.after = rtio::Position{}});
    start();
    // All cells at once: hundreds of events under one `seq`.
    rig.sim->type("alarm north/pm1/cable_a/1-216");
    for (int round = 0; round < 20; ++round) {
        burst(5);
        std::this_thread::sleep_for(1ms * round);
        journal->stop(SIGKILL);
        start();
    }
    ASSERT_TRUE(comes_to(flips, "10000")) << sql(flips);
    ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "1-216"));
    rig.service->stop();
    EXPECT_EQ(journal->stop(), 0);

    std::string expected;
    for (rtio::Event event; (event = watch.next()).kind == rtio::Event::Kind::change;) {
        expected += fmt::format("{}|{}|{}|{}\n", event.position.seq, event.point(),
                                to_json(event.value()), name_of(event.quality()));
    }
    EXPECT_TRUE(sql("SELECT seq, point, value, quality FROM events ORDER BY id") == expected);
    EXPECT_EQ(sql("SELECT count(*) FROM gaps; PRAGMA integrity_check"), "0\nok\n");
}

TEST_F(Journal, FollowsARestartOfTheServiceAndOwnsUpToOneThatItMissed) {
    start();
    rig.service->stop(SIGKILL);
    rig.start_service();
    EXPECT_TRUE(
        comes_to("SELECT count(DISTINCT run), (SELECT count(*) FROM gaps) FROM events", "2|0"));
    journal->stop();
    rig.service->stop();
    rig.start_service();
    start();
    EXPECT_TRUE(comes_to("SELECT count(*), count(lost) FROM gaps", "1|0"));
    EXPECT_THAT(query({"north/up"}),
                ContainsRegex("SERVICE DOWN.*service up.*GAP: the service restarted"));
}

TEST_F(Journal, EndsAnOutageThatEndedWhileItWasAway) {
    start();
    rig.service->stop();
    ASSERT_TRUE(journal->says("no service is running"));
    journal->stop();
    rig.start_service();
    start();
    EXPECT_TRUE(comes_to("SELECT group_concat(kind) FROM entries WHERE kind != 'change'",
                         "service_down,service_up"));
}

TEST_F(Journal, KeepsWhatALimitOnFileSizesRefusesAndStoresItLater) {
    start();
    ASSERT_TRUE(comes_to("SELECT count(*) > 0 FROM events", "1"));
    rlimit limit{std::filesystem::file_size(db + "-wal"), RLIM_INFINITY};
    prlimit(journal->pid(), RLIMIT_FSIZE, &limit, nullptr);
    burst(50);
    ASSERT_TRUE(journal->says("trying again"));
    ASSERT_TRUE(eventually([&] { return rig.counter("replies", 1) == 5000; }));
    // That run's ring is gone before there is room again.
    rig.service->stop();
    rig.start_service();
    limit.rlim_cur = RLIM_INFINITY;
    prlimit(journal->pid(), RLIMIT_FSIZE, &limit, nullptr);
    // The new run adds the input as it has remembered it.
    EXPECT_TRUE(comes_to(flips + " AND quality = 'good'", "5000")) << journal->output();
}

TEST_F(Journal, RemovesTheOldestByAgeAndBySize) {
    start();
    journal->stop();
    sql("INSERT INTO entries (id, kind, time, point) VALUES (0, 'change', '2001', 'old'), (NULL, "
        "'change', '1970', 'misdated')");
    start({"--max-mb", "1"});
    EXPECT_TRUE(comes_to("SELECT count(*) FROM events WHERE point = 'old'", "0"));
    EXPECT_NE(sql("SELECT count(*) FROM events WHERE point = 'misdated'"), "0\n");
    burst(200);
    ASSERT_TRUE(eventually([&] { return rig.counter("replies", 1) == 20000; }));
    EXPECT_TRUE(comes_to(
        fmt::format("SELECT max(seq) >= {}, count(*) > 4000, (SELECT page_count * page_size <= 1 "
                    "<< 20 FROM pragma_page_count, pragma_page_size) FROM events",
                    rig.client.status().last_seq),
        "1|1|1"));
}

TEST_F(Journal, GoesOnWithAFileOfSchemaVersion1) {
    ASSERT_EQ(sql(".read " SOURCE_DIR "/tests/clients/journal/journal_1.sql"), "");
    const std::string before = query({"--json"});
    EXPECT_THAT(before, AllOf(HasSubstr(R"("point":"zone/fence","value":true)"),
                              HasSubstr(R"("outcome":"done")")));
    start({"--keep-days", "0"});
    EXPECT_TRUE(comes_to("SELECT count(DISTINCT run) FROM events", "2"));
    EXPECT_THAT(query({"--json"}), testing::StartsWith(before));
}

TEST_F(Journal, LeavesAloneAFileThatIsInUseOrNotItsOwn) {
    start();
    const Words again{journal_program, "--dir", rig.dir / "run", "--db", db};
    EXPECT_THAT(run(again).output, HasSubstr("another rtio-journal"));
    journal->stop();
    sql("PRAGMA user_version = 3");
    EXPECT_THAT(run(again).output, HasSubstr("its schema is version 3"));
    sql("PRAGMA application_id = 0");
    EXPECT_THAT(run(again).output, HasSubstr("no journal of rtio's"));
    write_text(rig.dir / "notes",
               "Somebody's notes, which are long enough to be no empty database.");
    EXPECT_EQ(run({journal_program, "--db", rig.dir / "notes"}).status, 1);
    EXPECT_THAT(read_text(rig.dir / "notes"), HasSubstr("Somebody's notes"));
}

/// In a mount namespace that ends with this test's process. Returns whether that is allowed.
bool mount_small_disk(const std::string& path) {
    const std::string user = fmt::format("0 {} 1", getuid());
    const std::string group = fmt::format("0 {} 1", getgid());
    if (unshare(CLONE_NEWNS) != 0) {
        if (unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) {
            return false;
        }
        write_text("/proc/self/setgroups", "deny");
        write_text("/proc/self/uid_map", user);
        write_text("/proc/self/gid_map", group);
    }
    return mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
           mount("tmpfs", path.c_str(), "tmpfs", 0, "size=8m") == 0;
}

TEST_F(Journal, KeepsWhatAFullDiskRefusesAndStoresItLater) {
    const std::string disk = rig.dir / "disk";
    std::filesystem::create_directory(disk);
    if (!mount_small_disk(disk)) {
        GTEST_SKIP() << "a disk of its own needs root, or user namespaces";
    }
    db = disk + "/journal.db";
    const Words fill{"dd", "if=/dev/zero", "of=" + disk + "/filler", "bs=4k"};
    // First with no room even for the new file.
    ASSERT_THAT(run(fill).output, HasSubstr("No space left"));
    journal.emplace(Words{journal_program, "--dir", rig.dir / "run", "--db", db});
    ASSERT_TRUE(journal->says("trying again")) << journal->output();
    std::filesystem::remove(disk + "/filler");
    ASSERT_TRUE(comes_to("SELECT count(*) > 0 FROM events", "1")) << journal->output();

    ASSERT_THAT(run(fill).output, HasSubstr("No space left"));
    const std::size_t said = journal->output().size();
    burst(50);
    ASSERT_TRUE(eventually([&] { return rig.counter("replies", 1) == 5000; }));
    ASSERT_TRUE(
        eventually([&] { return journal->output().find("full", said) != std::string::npos; }));
    std::filesystem::remove(disk + "/filler");
    EXPECT_TRUE(comes_to(flips, "5000")) << journal->output();
    EXPECT_EQ(sql("SELECT count(*) FROM gaps; PRAGMA integrity_check"), "0\nok\n");
    EXPECT_EQ(journal->stop(), 0);
    umount2(disk.c_str(), MNT_DETACH);
}

TEST_F(Journal, StartsANewFileWithAGapWhenItsOwnIsDeleted) {
    start();
    for (const char* cell : {"1", "2"}) {
        ASSERT_TRUE(comes_to("SELECT count(*) > 0 FROM events", "1"));
        const std::size_t said = journal->output().size();
        // The file alone, and then with its log.
        run({"sh", "-c", "rm " + db + (cell[0] == '1' ? "" : "*")});
        ASSERT_TRUE(eventually(
            [&] { return journal->output().find("recording", said) != std::string::npos; }));
        rig.sim->type(std::string{"alarm north/pm1/cable_a/"} + cell);
        EXPECT_TRUE(comes_to("SELECT count(*) FROM events WHERE alarm", cell));
        EXPECT_THAT(query({}), HasSubstr("GAP: the journal's earlier file was deleted"));
    }
}

TEST_F(Journal, SetsAsideAFileThatWasCutInHalfAndGoesOn) {
    start();
    burst(50);
    ASSERT_TRUE(comes_to(flips, "5000"));
    // While it is stopped, and then under its hands.
    for (const std::string round : {"1", "2"}) {
        round == "1" ? void(journal->stop()) : void(sql("PRAGMA wal_checkpoint(TRUNCATE)"));
        round == "2" ? void(std::this_thread::sleep_for(1s)) : void();
        const std::uintmax_t half = std::filesystem::file_size(db) / 2;
        std::filesystem::resize_file(db, half);
        round == "1" ? start() : void();
        rig.sim->type("alarm north/pm1/cable_a/" + round);
        ASSERT_TRUE(journal->says("journal.db.damaged-" + round)) << journal->output();
        EXPECT_GE(std::filesystem::file_size(db + ".damaged-" + round), half);
        ASSERT_TRUE(eventually(
            [&] { return query({"--alarms"}).find("cable_a/" + round) != std::string::npos; }));
        EXPECT_THAT(query({}), HasSubstr("GAP: the journal's earlier file was damaged"));
    }
}

#ifndef __SANITIZE_ADDRESS__  // Its runtime must come first.
TEST_F(Journal, AClockThatIsYearsAheadForAMomentRemovesNothing) {
    write_text(rig.dir / "offset", "+0");
    const Words faked{"env",
                      "LD_PRELOAD=/usr/$LIB/faketime/libfaketimeMT.so.1",
                      "FAKETIME_TIMESTAMP_FILE=" + rig.dir / "offset",
                      "FAKETIME_NO_CACHE=1",
                      "FAKETIME_DONT_FAKE_MONOTONIC=1",
                      journal_program,
                      "--dir",
                      rig.dir / "run",
                      "--db",
                      db};
    journal.emplace(faked);
    ASSERT_TRUE(journal->says("recording"));
    ASSERT_TRUE(comes_to("SELECT min(id) FROM entries", "1"));
    write_text(rig.dir / "offset", "+2y");
    // As it runs, and then as it starts.
    for (const std::string cell : {"1", "2"}) {
        rig.sim->type("alarm north/pm1/cable_a/" + cell);
        ASSERT_TRUE(comes_to("SELECT count(*) FROM events WHERE alarm", cell));
        EXPECT_TRUE(journal->says("the clock is over a day ahead"));
        EXPECT_EQ(journal->stop(), 0);
        EXPECT_EQ(sql("SELECT min(id) FROM entries"), "1\n");
        journal.emplace(faked);
    }
}
#endif

TEST_F(Journal, AReaderNeedsNoRightToWriteAfterRootHasLookedIntoAStoppedOne) {
    if (getuid() != 0) {
        GTEST_SKIP() << "it needs root";
    }
    const TempDir programs{std::filesystem::temp_directory_path()};
    run({"sh", "-c",
         fmt::format("cp {} {}/clients/lib/librtio.so.0 {}; chmod a+rx {} {}", journal_program,
                     BUILD_DIR, programs.path(), programs.path(), rig.dir.path())});
    for (const int signal : {SIGTERM, SIGKILL}) {
        start();
        ASSERT_TRUE(comes_to("SELECT count(*) > 0 FROM events", "1"));
        journal->stop(signal);
        ASSERT_EQ(sql("SELECT count(*) > 0 FROM events"), "1\n");
        run({"chmod", "a+r", db});
        const Finished asked = run({"env", "LD_LIBRARY_PATH=" + programs.path(),
                                    programs / "rtio-journal", "query", "--db", db},
                                   [] { become(65534, 65534); });
        EXPECT_THAT(asked.output, HasSubstr("north/up")) << signal;
    }
}

TEST_F(Journal, StartsAgainWithNoComplaintAndSetsAsideAFileWhoseHeadIsGone) {
    for (int round = 0; round < 2; ++round) {
        start();
        rig.client.send("north", "none");
        ASSERT_TRUE(comes_to("SELECT count(outcome) FROM commands", std::to_string(round + 1)));
        journal->stop();
        EXPECT_THAT(journal->output(), Not(HasSubstr("deleted")));
    }
    run({"dd", "if=/dev/zero", "of=" + db, "count=1", "conv=notrunc"});
    start();
    EXPECT_THAT(journal->output(), HasSubstr("journal.db.damaged-1"));
}

TEST_F(Journal, OwnsUpToARunThatAReloadHasEndedUnseen) {
    start();
    rig.service->stop();
    ASSERT_TRUE(comes_to("SELECT ended FROM position", "1"));
    journal->stop();
    rig.start_service();
    ASSERT_TRUE(rig.client.reload().ok());
    start();
    EXPECT_TRUE(comes_to("SELECT count(*) FROM gaps", "1"));
}

TEST_F(Journal, AWrongPathOrAnEmptyRangeDoesNotLookLikeAQuietNight) {
    start();
    ASSERT_TRUE(comes_to("SELECT count(*) > 0 FROM events", "1"));
    for (const auto& [words, complaint] : std::vector<std::pair<Words, std::string>>{
             {{"query", "north/PM1"}, "no row was ever stored at or below north/PM1"},
             {{"query", "--since", "1h", "--until", "2h"}, "the range is empty"},
             {{"report", "--since", "1h", "--until", "2h"}, "the range is empty"}}) {
        Words command{journal_program, "--db", db};
        command.insert(command.end(), words.begin(), words.end());
        const Finished asked = run(command);
        EXPECT_EQ(asked.status, 2);
        EXPECT_THAT(asked.output, HasSubstr(complaint));
    }
    EXPECT_EQ(query({"--alarms", "north/pm1"}), "");
    journal->stop();
    EXPECT_THAT(query({"--since", "1h"}), HasSubstr("no rtio-journal is recording"));
}

struct JournalOfASmallRing : Journal {
    JournalOfASmallRing() : Journal{"events = 64"} {}
};

TEST_F(JournalOfASmallRing, CountsWhatTheRingNoLongerHoldsAndNotesTheAlarmsThatBeganThere) {
    start();
    journal->stop();
    sql("DELETE FROM entries");
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    const std::uint64_t before = std::stoul(sql("SELECT seq FROM position"));
    burst(10);
    ASSERT_TRUE(eventually([&] { return rig.counter("replies", 1) == 1000; }));
    start();
    EXPECT_TRUE(comes_to("SELECT (SELECT sum(lost) FROM gaps) + count(DISTINCT seq) FROM events",
                         std::to_string(rig.client.status().last_seq - before)));
    EXPECT_THAT(
        query({"north/pm1"}),
        ContainsRegex(
            "GAP: 9[0-9]+ entries were lost\n[^\n]*tamper +true +good +ALARM +\\(as found"));
}

}  // namespace
}  // namespace test
