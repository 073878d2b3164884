#include <fcntl.h>
#include <gmock/gmock.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include <filesystem>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::Not;

std::string small_site() {
    return ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom16");
}

bool has_realtime_privileges() {
    return geteuid() == 0 && run({"chrt", "-f", "80", "true"}).status == 0;
}

/// Root keeps its files but loses the capabilities that override the limits.
void drop_realtime_privileges() {
    constexpr int cap_ipc_lock = 14;
    constexpr int cap_sys_nice = 23;
    prctl(PR_CAPBSET_DROP, cap_ipc_lock);
    prctl(PR_CAPBSET_DROP, cap_sys_nice);
    const rlimit none{0, 0};
    const rlimit little{8 << 20, 8 << 20};
    setrlimit(RLIMIT_RTPRIO, &none);
    setrlimit(RLIMIT_MEMLOCK, &little);
}

TEST(Service, PollsSixteenDevicesShowsAnAlarmAndMovesARelay) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(16)};
    rig.start();
    ASSERT_TRUE(rig.becomes("north/d16/inputs", "none"));

    const Process watcher{rig.ctl({"--json", "watch", "--snapshot", "north/d7/cable_a"})};
    ASSERT_TRUE(watcher.says("\"value\":[]"));
    rig.sim->type("alarm north/d7/cable_a/17");
    EXPECT_TRUE(watcher.says(R"({"point":"north/d7/cable_a/17","value":true,"quality":"good")"));

    const Finished set = run(rig.ctl({"--json", "set", "north/d12/relays/10", "true"}));
    EXPECT_EQ(set.output, "{\"outcome\":\"done\"}\n");
    EXPECT_EQ(set.status, 0);
    EXPECT_TRUE(rig.sim->says("north/d12/relays/10 moves to alarm"));
    EXPECT_EQ(run(rig.ctl({"get"})).status, 0);

    const auto start = std::chrono::steady_clock::now();
    const std::uint64_t before = rig.counter("requests");
    ASSERT_TRUE(eventually([&] { return rig.counter("requests") > before + 16; }));
    EXPECT_GE(std::chrono::steady_clock::now() - start, 16 * 125ms);
}

TEST(Service, RunsOnTheTunedPath) {
    if (!has_realtime_privileges()) {
        GTEST_SKIP() << "needs root with real-time scheduling";
    }
    Rig rig{small_site(), "realtime = \"require\"\npriority = 71"};
    rig.start();
    ASSERT_EQ(rig.client.set("north/rom/relays/1", true).outcome, rtio::Outcome::done);

    const std::string task = realtime_task(*rig.service);
    const pid_t thread = std::stoi(fs::path{task}.filename());
    sched_param priority{};
    sched_getparam(thread, &priority);
    EXPECT_EQ(sched_getscheduler(thread), SCHED_FIFO);
    EXPECT_EQ(priority.sched_priority, 71);
    const rtio::RealtimeStatus reported = rig.client.status().realtime;
    EXPECT_TRUE(reported.fifo);
    EXPECT_THAT(read_text(task + "/status"),
                HasSubstr(fmt::format("Cpus_allowed_list:\t{}\n", reported.cpu.value())));
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)  // They make mlockall a no-op.
    EXPECT_TRUE(reported.memory_locked);
    EXPECT_THAT(read_text(task + "/status"), testing::ContainsRegex("VmLck:\\s+[1-9][0-9]{4} kB"));
#endif
    for (const auto& sibling : fs::directory_iterator{fs::path{task}.parent_path()}) {
        EXPECT_THAT(read_text(sibling.path() / "comm"), Not(HasSubstr("iou-")));
    }
}

TEST(Service, TheGuardOfTheOtherTestsCatchesAnAllocation) {
    const Finished shell = run({"bash", "-c", "printf rtio-rt >/proc/self/comm; x=$(seq 99)"},
                               [] { setenv("LD_PRELOAD", guard_library, 1); });
    EXPECT_NE(shell.status, 0);
    EXPECT_THAT(shell.output, HasSubstr("GUARD: the real-time thread used the heap"));
}

TEST(Service, WithoutPrivilegesStillRunsAndSaysWhatItLacks) {
    Rig rig{small_site()};
    rig.start_sim();
    rig.start_service(drop_realtime_privileges);
    EXPECT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    EXPECT_TRUE(rig.service->says("rtprio limit"));
    const std::string status = run(rig.ctl({"--json", "status"})).output;
    EXPECT_THAT(status, HasSubstr(R"("policy":"other")"));
    EXPECT_THAT(status, HasSubstr(R"("memory_locked":false)"));

    const Rig strict{small_site(), "realtime = \"require\""};
    const Finished refused =
        run({rtiod_program, "--config", strict.site_file}, drop_realtime_privileges);
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.output, HasSubstr("SCHED_FIFO"));
}

TEST(Service, NamesTheCauseAndTheCureWhenIoUringIsForbidden) {
    const Rig rig{small_site()};
    for (const auto& [error, cure] :
         {std::pair{EPERM, "seccomp"}, {ENOSYS, "CONFIG_IO_URING"}, {ENOMEM, "ulimit -l"}}) {
        const Finished refused = run({rtiod_program, "--config", rig.site_file}, [error = error] {
            std::array<sock_filter, 4> rules{{BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                              BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_io_uring_setup, 0, 1),
                                              BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | error),
                                              BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)}};
            const sock_fprog program{rules.size(), rules.data()};
            prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
            prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
        });
        EXPECT_EQ(refused.status, 1);
        EXPECT_THAT(refused.output, testing::AllOf(HasSubstr("io_uring"), HasSubstr(cure)));
    }
}

TEST(Service, RefusesARunDirectoryThatIsTooSmall) {
    const Rig rig{small_site()};
    const Finished refused = run({rtiod_program, "--config", rig.site_file}, [] {
        const rlimit small{1 << 20, 1 << 20};
        setrlimit(RLIMIT_FSIZE, &small);
    });
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.output, HasSubstr("cannot reserve"));
}

TEST(Service, RefusesATmpfsThatIsFull) {
    if (run({"unshare", "--mount", "true"}).status != 0) {
        GTEST_SKIP() << "needs a mount namespace of its own";
    }
    const Rig rig{small_site()};
    const Finished refused =
        run({"unshare", "--mount", "sh", "-c",
             R"(mkdir "$1" && mount -t tmpfs -o size=1m none "$1" && exec "$2" --config "$3")",
             "sh", rig.dir / "run", rtiod_program, rig.site_file});
    EXPECT_EQ(refused.status, 1);
    EXPECT_THAT(refused.output, HasSubstr("No space left"));
}

TEST(Service, AWrongSiteFileOrFlagExitsWith2) {
    const Rig rig{ipp_link("colour = 1")};
    const Finished check = run({rtiod_program, "--check", "--config", rig.site_file});
    EXPECT_EQ(check.status, 2);
    EXPECT_THAT(check.output, HasSubstr("site.toml:8: ipp.colour: unknown key"));
    EXPECT_EQ(run({rtiod_program, "--config", rig.dir / "none.toml"}).status, 2);
    EXPECT_EQ(run({rtiod_program}).status, 2);
}

TEST(Service, ASecondOneInTheSameDirectoryRefusesAndHarmsNothing) {
    Rig rig{small_site()};
    rig.start();
    const std::string run_id = rig.client.status().run;
    const Finished second = run({rtiod_program, "--config", rig.site_file});
    EXPECT_EQ(second.status, 1);
    EXPECT_THAT(second.output, HasSubstr("already running"));
    rtio::Client newcomer{rig.dir / "run"};
    EXPECT_EQ(newcomer.status().run, run_id);
    EXPECT_EQ(newcomer.set("north/rom/relays/1", true).outcome, rtio::Outcome::done);
}

TEST(Service, NothingIsGoodASecondAfterItDiesOrStalls) {
    for (const int signal : {SIGKILL, SIGSTOP}) {
        Rig rig{small_site()};
        rig.start();
        ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
        kill(rig.service->pid(), signal);
        std::this_thread::sleep_for(1s);
        for (const rtio::Reading& reading : rig.client.get_all()) {
            EXPECT_EQ(reading.quality, rtio::Quality::stale) << reading.point;
        }
        EXPECT_EQ(run(rig.ctl({"get", "north/up"})).status, 3);
        EXPECT_EQ(run(rig.ctl({"status"})).status, 3);
        EXPECT_EQ(run(rig.ctl({"set", "north/rom/relays/1", "true"})).status, 3);
    }
}

TEST(Service, AStallShowsInTheLatenessOfEveryLink) {
    Rig rig{small_site() + star_link("", "@/yard") + star_readers(1) + panel_link("", "@/fire")};
    rig.start();
    ASSERT_TRUE(rig.becomes("fire/up", "true"));
    kill(rig.service->pid(), SIGSTOP);
    std::this_thread::sleep_for(3s);
    kill(rig.service->pid(), SIGCONT);
    for (std::size_t link = 0; link < 3; ++link) {
        EXPECT_TRUE(eventually([&] {
            const std::vector histograms = rig.client.status().links.at(link).histograms;
            return std::ranges::find(histograms, "timer_lateness", &rtio::Histogram::name)->max >=
                   2500ms;
        })) << link;
    }
}

TEST(Service, RelaysSurviveAKillAndGoToAlarmAfterADamagedStateFile) {
    Rig rig{small_site()};
    rig.start();
    ASSERT_EQ(rig.client.set("north/rom/relays/3", true).outcome, rtio::Outcome::done);
    rig.service->stop(SIGKILL);
    rig.start_service();
    ASSERT_TRUE(rig.becomes("north/rom/relays", "3"));
    EXPECT_THAT(rig.sim->output(), Not(HasSubstr("to normal")));

    ASSERT_EQ(rig.service->stop(), 0);
    write_text(rig.dir / "state/north.rom.relays", "rubbish");
    rig.start_service();
    EXPECT_TRUE(rig.becomes("north/rom/relays", "1-16"));
    EXPECT_TRUE(rig.service->says("is damaged"));
    EXPECT_EQ(read_text(rig.dir / "state/north.rom.relays.damaged"), "rubbish");
}

TEST(Service, RejectsASetThatItCannotStore) {
    Rig rig{small_site()};
    write_text(rig.dir / "state", "a file in the directory's place");
    rig.start();
    const rtio::Reply reply = rig.client.set("north/rom/relays/3", true);
    EXPECT_EQ(reply.outcome, rtio::Outcome::rejected);
    EXPECT_THAT(reply.reason, HasSubstr("cannot store"));
}

TEST(Service, PollsAndStopsWhileNobodyReadsItsLog) {
    Rig rig{small_site()};
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe(ends.data()), 0);
    const std::string full(fcntl(ends[1], F_SETPIPE_SZ, 4096), 'x');
    ASSERT_EQ(write(ends[1], full.data(), full.size()), full.size());
    rig.start_sim();
    rig.start_service([&] { dup2(ends[1], STDERR_FILENO); });
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    EXPECT_EQ(rig.service->stop(), 0);
}

}  // namespace
}  // namespace test
