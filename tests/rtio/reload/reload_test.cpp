// Reloads of the real service: what is refused, and what its clients and files go through.
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <filesystem>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

std::string fence() {
    return zone("fence", {"north/pm1/tamper"}, "relays = [\"north/rom/relays/1\"]");
}

struct Reload : testing::Test {
    void SetUp() override {
        fs::copy_file(rtiod_program, program);
        rig.service_path = program;
        rig.start();
        ASSERT_TRUE(rig.becomes("north/rom/relays", "none"));
        ASSERT_TRUE(rig.becomes("zone/fence", "false"));
    }

    void edit(std::string_view old, const std::string& now) const {
        std::string text = read_text(rig.site_file);
        write_text(rig.site_file, text.replace(text.find(old), old.size(), now));
    }
    void add(const std::string& more) const {
        write_text(rig.site_file, read_text(rig.site_file) + more);
    }
    void install(const std::string& content) const { install_program(program, content); }
    Finished diff() const {
        return run({rtiod_program, "--config", rig.site_file, "--check", "--diff"});
    }

    /// The service must be as it was.
    void expect_rejected(const std::string& cause) {
        const std::string before = rig.client.status().run;
        const Finished reload = run(rig.ctl({"reload"}));
        EXPECT_EQ(reload.status, 1);
        EXPECT_THAT(reload.output, AllOf(HasSubstr("rejected: "), HasSubstr(cause)));
        EXPECT_EQ(rig.client.status().run, before);
        const std::uint64_t replies = rig.counter("replies");
        EXPECT_TRUE(eventually([&] { return rig.counter("replies") > replies; }));
        EXPECT_FALSE(fs::exists(rig.dir / "run/image.new"));
    }

    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom8") +
                fence(),
            "events = 1024"};
    TempDir bin{"/tmp"};
    std::string program = bin / "rtiod";
};

/// That many events, and any that follow at once; without those of the zones' states.
std::vector<std::string> take(rtio::Watch& watch, std::size_t count) {
    std::vector<std::string> lines;
    while (const auto event = watch.next(lines.size() < count ? 30'000ms : 200ms)) {
        const std::string json = to_json(*event);
        if (!event->point().starts_with("alarms/")) {
            lines.push_back(json.substr(0, json.find(",\"time\"")));
        }
    }
    return lines;
}

TEST_F(Reload, TakesUpTheFileAndTheProgramUnderTheSameProcessId) {
    rtio::Watch watch = rig.client.watch();
    rtio::Point point = rig.client.point("north/pm1/tamper");
    add(zone("cable", {"north/pm1/cable_a"}));
    install(read_text(rtiod_program) + "changed");
    ASSERT_TRUE(eventually([&] { return rig.client.config_current() == false; }));
    EXPECT_THAT(run(rig.ctl({"--json", "status"})).output, HasSubstr(R"("config_current":false)"));
    EXPECT_EQ(diff().output, "a reload would:\n  add zone/cable\n");

    EXPECT_EQ(run(rig.ctl({"--json", "reload"})).output,
              R"({"outcome":"done","result":{"added":["zone/cable"],"changed":[],"removed":[]}})"
              "\n");
    EXPECT_EQ(rig.client.status().pid, rig.service->pid());
    EXPECT_EQ(fs::read_symlink(fmt::format("/proc/{}/exe", rig.service->pid())), program);
    EXPECT_EQ(rig.client.config_current(), true);
    EXPECT_EQ(rig.counter("opens"), 1);
    EXPECT_EQ(diff().output, "a reload would change nothing\n");
    EXPECT_THAT(take(watch, 2),
                ElementsAre(R"({"service":"up","reloaded":true})",
                            R"({"point":"zone/cable","value":false,"quality":"good")"));
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(eventually([&] { return point.read().in_alarm(); }));
}

TEST_F(Reload, KeepingTheSiteFileChangesTheProgramAlone) {
    add("wrong");
    EXPECT_EQ(run(rig.ctl({"reload", "--keep-site-file"})).status, 0);
    EXPECT_TRUE(rig.becomes("zone/fence", "false"));
    EXPECT_TRUE(eventually([&] { return rig.client.config_current() == false; }));
}

TEST_F(Reload, AWrongFileIsRejectedWithItsCause) {
    const std::string good = read_text(rig.site_file);
    edit("\"pm2\"", "\"pm3\"");
    expect_rejected(rig.site_file + ":12");
    write_text(rig.site_file, good);
    edit("events = 1024", "max_clients = 5");
    expect_rejected("cannot change max_clients");
    EXPECT_EQ(diff().status, 2);
    fs::remove(rig.site_file);
    expect_rejected("No such file");
}

TEST_F(Reload, AMissingOrBrokenProgramIsRejectedWithItsCause) {
    install("#!/bin/sh\necho 'no such library' >&2\nexit 127\n");
    expect_rejected("status 127 and no verdict: no such library");
    install("#!/bin/sh\necho fine\n");
    expect_rejected("status 0 and no verdict");
    install(read_text(rtiod_program).substr(0, 100'000));
    expect_rejected(program);
    fs::remove(program);
    expect_rejected("cannot start " + program + ": No such file");
}

TEST_F(Reload, AProgramThatChangesDuringItsTrialIsNotStarted) {
    install(fmt::format("#!/bin/sh\necho >>{}\nexec {} \"$@\"\n", program, rtiod_program));
    expect_rejected("has changed since its trial");
    EXPECT_EQ(rig.client.set("north/rom/relays/2", true).outcome, rtio::Outcome::done);
}

TEST_F(Reload, TooLittleMemoryIsRejectedWithItsCure) {
#ifdef __SANITIZE_ADDRESS__
    GTEST_SKIP() << "a sanitizer needs terabytes of address space";
#endif
    const rlimit limit{100 << 20, 100 << 20};
    ASSERT_EQ(prlimit(rig.service->pid(), RLIMIT_AS, &limit, nullptr), 0);
    edit("events = 1024", "events = 524288");
    expect_rejected("lower events");
}

TEST_F(Reload, AZoneInAlarmIsRemovedOnlyByForce) {
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("north/rom/relays", "1"));
    edit(fence(), "");
    EXPECT_EQ(diff().output,
              "a reload would:\n  remove zone/fence\n  release north/rom/relays/1\n  drop the "
              "alarm of zone/fence\nso it needs --force\n");
    expect_rejected("without --force");
    EXPECT_EQ(run(rig.ctl({"reload", "--force"})).status, 0);
    EXPECT_TRUE(rig.becomes("north/rom/relays", "none"));
}

TEST_F(Reload, AnAlarmThatComesAfterTheTrialStillNeedsForce) {
    install(fmt::format(
        "#!/bin/sh\n{0} \"$@\"\ntouch {1}/tried\nuntil [ -e {1}/go ]; do sleep 0.05; done\n",
        rtiod_program, bin.path()));
    edit(fence(), "");
    Process reload{rig.ctl({"reload"})};
    ASSERT_TRUE(eventually([&] { return fs::exists(bin / "tried"); }));
    EXPECT_EQ(rig.client.reload().reason, "another reload is under way");
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("zone/fence", "true"));
    write_text(bin / "go", "");
    EXPECT_EQ(reload.wait(), 1);
    EXPECT_THAT(reload.output(), HasSubstr("zone/fence has just gone into alarm"));
}

TEST_F(Reload, AStopDuringTheTrialEndsBoth) {
    install(fmt::format("#!/bin/sh\necho $$ >{}/pid\nexec sleep 100\n", bin.path()));
    Process reload{rig.ctl({"reload"})};
    ASSERT_TRUE(eventually([&] { return read_text(bin / "pid").ends_with('\n'); }));
    EXPECT_EQ(rig.service->stop(), 0);
    EXPECT_EQ(reload.wait(), 1);
    EXPECT_THAT(reload.output(), HasSubstr("the service is stopping"));
    const std::string command_line =
        fmt::format("/proc/{}/cmdline", std::stoi(read_text(bin / "pid")));
    EXPECT_TRUE(eventually([&] { return read_text(command_line).empty(); }));
}

TEST_F(Reload, AProgramThatDiesAfterItsTrialIsACrashLikeAnyOther) {
    install(fmt::format("#!/bin/sh\n[ \"$1\" = --trial ] && exec {} --trial\nkill -9 $$\n",
                        rtiod_program));
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("zone/fence", "true"));
    EXPECT_EQ(rig.client.reload().outcome, rtio::Outcome::unconfirmed);
    rig.sim->type("offline north/pm1");
    rig.service->wait();
    rig.service_path = rtiod_program;
    rig.start_service();
    EXPECT_EQ(rig.show("zone/fence"), "true stale");
}

TEST_F(Reload, ADeletedImageOrRunDirectoryIsReplacedWithTheSameSiteAndProgram) {
    add("wrong");
    install("broken");
    rtio::Watch watch = rig.client.watch();
    for (const char* gone : {"run/image", "run"}) {
        fs::remove_all(rig.dir / gone);
        EXPECT_THAT(take(watch, 1), ElementsAre(R"({"service":"up","reloaded":true})"));
        EXPECT_TRUE(eventually([&] {
            return run(rig.ctl({"send", "north/pm1", "get-clock"})).status == 0;
        }));
    }
    EXPECT_EQ(read_text(fmt::format("/proc/{}/comm", rig.service->pid())), "rtiod\n");
    write_text(rig.site_file, fmt::format("[service]\nrun_dir = \"{}\"\n", rig.dir / "run"));
    EXPECT_THAT(run({rtiod_program, "--config", rig.site_file}).output,
                HasSubstr("already running"));
}

TEST_F(Reload, AWatcherThatIsTwoReloadsBehindLosesNothingAndOneFurtherBehindIsTold) {
    rtio::Watch watch = rig.client.watch("north/pm1/tamper");
    ASSERT_TRUE(rig.client.reload().ok());
    rig.sim->type("alarm north/pm1/tamper 1");
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    ASSERT_TRUE(rig.client.reload().ok());
    EXPECT_THAT(take(watch, 4), ElementsAre(HasSubstr("reloaded"), HasSubstr("true"),
                                            HasSubstr("false"), HasSubstr("reloaded")));

    for (int reload = 0; reload < 4; ++reload) {
        ASSERT_TRUE(rig.client.reload().ok());
    }
    EXPECT_THAT(take(watch, 2), ElementsAre(HasSubstr("reloaded"), HasSubstr("lost")));
}

TEST_F(Reload, AJournalThatIsStoppedMeanwhileMissesNothing) {
    const std::string db = rig.dir / "journal.db";
    const Words record{journal_program, "--dir", rig.dir / "run", "--db", db};
    const std::string query =
        "SELECT group_concat(kind || coalesce(' ' || value, ''), ', ') FROM entries WHERE point = "
        "'north/pm1/tamper' OR kind NOT IN ('change', 'command', 'outcome', 'restated')";
    const auto rows = [&] { return run({"sqlite3", "-cmd", ".timeout 5000", db, query}).output; };
    {
        Process journal{record};
        ASSERT_TRUE(journal.says("recording"));
        ASSERT_TRUE(eventually([&] { return rows() == "change false\n"; })) << rows();
        EXPECT_EQ(journal.stop(), 0);
    }
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    ASSERT_TRUE(rig.client.reload().ok());
    const Process journal{record};
    rig.sim->type("clear north/pm1/tamper");
    EXPECT_TRUE(eventually([&] {
        return rows() == "change false, change true, service_up, change false\n";
    })) << rows();
}

TEST_F(Reload, AWatcherThatMissesAWholeRunIsTold) {
    rtio::Watch watch = rig.client.watch("north/pm1/tamper");
    ASSERT_TRUE(rig.client.reload().ok());
    rig.service->stop(SIGKILL);
    rig.start_service();
    const auto events = take(watch, 4);
    EXPECT_THAT(events, ElementsAre(HasSubstr("lost"), HasSubstr("down"), HasSubstr("up"),
                                    HasSubstr("false")));
}

TEST_F(Reload, ASlowHandOverIsAnOutageButRepeatsNoAlarm) {
    install(fmt::format("#!/bin/sh\n[ \"$1\" = --trial ] || sleep 1.5\nexec {} \"$@\"\n",
                        rtiod_program));
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("zone/fence", "true"));
    rtio::Watch watch = rig.client.watch("zone/fence");
    Process reload{rig.ctl({"reload"})};
    const auto events = take(watch, 2);
    EXPECT_EQ(reload.wait(), 0);
    EXPECT_THAT(events, AllOf(testing::Contains(HasSubstr("down")),
                              testing::Contains(HasSubstr("reloaded")),
                              testing::Each(HasSubstr("service"))));
}

TEST_F(Reload, ADeletedLockOrMemoryIsMadeAgain) {
    for (const char* name : {"run/lock", "run/memory"}) {
        ASSERT_TRUE(fs::remove(rig.dir / name));
        EXPECT_TRUE(eventually([&] { return fs::exists(rig.dir / name); })) << name;
    }
}

TEST_F(Reload, OneThatIsAskedForJustAsTheImageIsReplacedIsDoneOrNotDone) {
    ASSERT_TRUE(rig.client.set("north/rom/relays/2", true).ok());
    add(zone("cable", {"north/pm1/cable_a"}));
    fs::remove(rig.dir / "run/image");
    for (const auto end = std::chrono::steady_clock::now() + 30s;
         !fs::exists(rig.dir / "run/image") && std::chrono::steady_clock::now() < end;) {
    }
    const rtio::Reply reply = rig.client.reload();
    std::this_thread::sleep_for(1s);
    EXPECT_EQ(run(rig.ctl({"get", "zone/cable"})).status == 0, reply.ok()) << reply.reason;
}

TEST_F(Reload, ARenamedLinkTakesOverItsPortAndARemovedOneGivesItUp) {
    edit(fence(), "");
    edit("\"north\"", "\"south\"");
    ASSERT_TRUE(rig.client.reload().ok());
    EXPECT_TRUE(rig.becomes("south/pm1/tamper", "false"));
    EXPECT_THAT(rig.service->output(), Not(HasSubstr("link is down")));

    const std::string site = read_text(rig.site_file);
    write_text(rig.site_file, site.substr(0, site.find("[[ipp]]")));
    ASSERT_TRUE(rig.client.reload().ok());
    write_text(rig.site_file, site);
    EXPECT_TRUE(eventually([&] {
        return run({rtiod_program, "--config", rig.site_file, "--check-ports"}).status == 0;
    }));
    ASSERT_TRUE(rig.client.reload().ok());
    EXPECT_TRUE(rig.becomes("south/pm1/tamper", "false"));
}

TEST(ReloadOfStarcom, ALinkThatStartsAfreshGetsANewConnection) {
    Rig rig{fmt::format("[[starcom]]\nname = \"s100\"\nhosts = [\"127.0.0.1\"]\ntcp_port = {}\n",
                        free_port())};
    rig.start("s100");
    rig.sim->type("input s100 7 0");
    ASSERT_TRUE(eventually([&] { return rig.client.get("s100/in/7").time.has_value(); }));
    write_text(rig.site_file, read_text(rig.site_file) + "normal_value = 1\nalarm_value = 0\n");
    ASSERT_TRUE(rig.client.reload().ok());
    EXPECT_TRUE(rig.becomes("s100/in/7", "true"));
}

}  // namespace
}  // namespace test
