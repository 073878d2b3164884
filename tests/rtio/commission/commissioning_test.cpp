// doctor, the probe, top, and what systemd is told.
#include <gmock/gmock.h>
#include <poll.h>
#include <sys/ptrace.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include <filesystem>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

std::string doctor_on(const std::map<std::string, std::string>& files) {
    const TempDir root;
    for (const auto& [path, text] : files) {
        fs::create_directories(fs::path{root / path}.parent_path());
        write_text(root / path, text + "\n");
    }
    return run({rtioctl_program, "--json", "--dir", root / "run", "doctor", "--root", root.path()})
        .output;
}

TEST(Doctor, TellsATunedHostFromAnUntunedOneAndGivesEachCure) {
    const std::string tuned =
        doctor_on({{"proc/sys/kernel/osrelease", "6.12.9-rt-amd64"},
                   {"proc/sys/kernel/version", "#1 SMP PREEMPT_RT Debian"},
                   {"proc/sys/kernel/sched_rt_runtime_us", "-1"},
                   {"sys/devices/system/cpu/online", "0-7"},
                   {"sys/devices/system/cpu/isolated", "1,3-4"},
                   {"sys/devices/system/cpu/cpu4/cpufreq/scaling_governor", "performance"}});
    const std::string untuned =
        doctor_on({{"proc/sys/kernel/osrelease", "5.10.0-28-amd64"},
                   {"proc/sys/kernel/version", "#1 SMP PREEMPT_DYNAMIC"},
                   {"proc/sys/kernel/sched_rt_runtime_us", "950000"},
                   {"sys/devices/system/cpu/online", "0-3"},
                   {"sys/devices/system/cpu/cpu3/cpufreq/scaling_governor", "powersave"}});
    for (const char* check : {"kernel", "preempt_rt", "isolation", "rt_throttling", "governor"}) {
        EXPECT_THAT(tuned, HasSubstr(fmt::format(R"("check":"{}","ok":true)", check)));
        EXPECT_THAT(untuned,
                    ContainsRegex(fmt::format(
                        R"("check":"{}","ok":false,"detail":"[^"]+","advice":"[^"])", check)));
    }
    EXPECT_THAT(tuned, AllOf(HasSubstr("CPU 4 is isolated"), HasSubstr(R"("io_uring","ok":true)"),
                             HasSubstr(R"("run_dir","ok":true)")));
}

TEST(Doctor, SeesWhatAUserWithoutPrivilegesLacks) {
    const Finished doctor = run({"setpriv", "--bounding-set=-all", "--inh-caps=-all",
                                 rtioctl_program, "--json", "--dir", "/proc/rtio", "doctor"},
                                [] {
                                    const rlimit none{};
                                    setrlimit(RLIMIT_RTPRIO, &none);
                                    const rlimit little{1 << 20, 1 << 20};
                                    setrlimit(RLIMIT_MEMLOCK, &little);
                                });
    if (geteuid() != 0) {
        GTEST_SKIP() << "dropping capabilities needs root";
    }
    EXPECT_EQ(doctor.status, 1);
    EXPECT_THAT(doctor.output,
                AllOf(HasSubstr(R"("rtprio","ok":false)"), HasSubstr(R"("memlock","ok":false)"),
                      HasSubstr("is not on tmpfs")));
}

TEST(Doctor, HasRtiodCheckEachPortAndLeavesARunningServiceAlone) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(1) +
            panel_link("", fmt::format("tcp://127.0.0.1:{}", free_port()))};
    const Words doctor = rig.ctl({"doctor", "--config", rig.site_file});
    EXPECT_THAT(run(doctor).output,
                AllOf(ContainsRegex("FAIL +port:north [^\n]*no such port\n +-> check the name"),
                      ContainsRegex("FAIL +port:fire [^\n]*Connection refused")));
    rig.start_sim();
    EXPECT_THAT(run(doctor).output,
                AllOf(ContainsRegex("ok +port:north"), ContainsRegex("ok +port:fire")));
    rig.start_service();
    ASSERT_TRUE(rig.becomes("fire/up", "true"));
    EXPECT_THAT(run(doctor).output,
                ContainsRegex("ok +port:fire [^\n]*the running service has it"));
    EXPECT_EQ(rig.counter("opens", 1), 1);

    write_text(rig.dir / "wrong.toml", "[[ipp]]\nnmae = 1\n");
    const Finished wrong = run(rig.ctl({"doctor", rig.dir / "wrong.toml"}));
    EXPECT_EQ(wrong.status, 2);
    EXPECT_THAT(wrong.output, HasSubstr("wrong.toml:2"));
}

TEST(ProbePort, PrintsASiteFileThatTheServiceRuns) {
    Rig rig{star_link("baud = 19200\ncrc = \"kermit\"\ncrc_order = \"little\"", "@/yard") +
            star_readers(2)};
    rig.start_sim();
    const Finished probe = run({"sh", "-c",
                                fmt::format("{} --probe {} --addresses 1-3 --listen 1 >{}",
                                            rtiod_program, rig.dir / "yard", rig.dir / "found")});
    ASSERT_EQ(probe.status, 0) << probe.output;
    EXPECT_THAT(probe.output, AllOf(HasSubstr("[###"), HasSubstr("found STAR")));
    const std::string found = read_text(rig.dir / "found");
    EXPECT_THAT(found, HasSubstr("baud = 19200\ncrc = \"kermit\"\ncrc_order = \"little\"\n"));

    Rig commissioned{found};
    commissioned.start_service();
    EXPECT_TRUE(commissioned.becomes("star_yard/reader_2/online", "true"));
    EXPECT_THAT(run({rtiod_program, "--probe", rig.dir / "yard"}).output,
                HasSubstr("in use by another program"));
    EXPECT_EQ(run({rtiod_program, "--probe", rig.dir / "yard", "--addresses", "9-1"}).status, 2);
}

TEST(ProbePort, RefusesAWrongPortInTheSiteFilesWords) {
    const Finished probe = run({rtiod_program, "--probe", "tcp://127.0.0.1"});
    EXPECT_EQ(probe.status, 2);
    EXPECT_THAT(probe.output, HasSubstr(" port: write a serial server as tcp://HOST:PORT"));
}

TEST(ProbePort, LeavesASerialServerToTheRunningService) {
    const std::string port = fmt::format("tcp://127.0.0.1:{}", free_port());
    Rig rig{panel_link("", port)};
    rig.start("fire");
    const Finished probe = run({rtiod_program, "--probe", port},
                               [&] { setenv("RTIO_DIR", (rig.dir / "run").c_str(), 1); });
    EXPECT_EQ(probe.status, 1);
    EXPECT_THAT(probe.output, HasSubstr("the running service may be using it"));
}

/// A real terminal, with a server of its own.
struct Terminal {
    Finished tmux(Words words) const {
        words.insert(words.begin(), {"tmux", "-S", dir / "tmux", "-f", "/dev/null"});
        return run(words);
    }
    std::string screen() const { return tmux({"capture-pane", "-p"}).output; }
    bool shows(const std::string& pattern) const {
        return eventually([&] { return testing::Value(screen(), ContainsRegex(pattern)); });
    }
    ~Terminal() { tmux({"kill-server"}); }

    TempDir dir;
};

TEST(Top, ShowsAnAlarmFollowsAResizeAndCannotPassForLiveWhenTheServiceIsDead) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(16)};
    rig.start();
    const Terminal terminal;
    terminal.tmux({"new-session", "-d", "-x", "80", "-y", "24",
                   fmt::format("{} --dir {} top", rtioctl_program, rig.dir / "run")});
    ASSERT_TRUE(terminal.shows("LIVE.*16 of 16 online")) << terminal.screen();
    rig.sim->type("alarm north/d13/cable_b/216");
    rig.sim->type("offline north/d16");
    EXPECT_TRUE(terminal.shows(
        "north/d16 OFFLINE.*2 listed.*alarm north/d13/cable_b/216.*north/d13/cable_b "
        "\\.{53}# 216.*EVENTS.*q quit"))
        << terminal.screen();

    terminal.tmux({"send-keys", "1"});
    EXPECT_TRUE(terminal.shows("1 IN ALARM  PARTLY BLIND[^\n]*\n1 LINKS[^\n]*\nnorth[^\n]*\n\n"))
        << terminal.screen();
    terminal.tmux({"send-keys", "0"});
    terminal.tmux({"resize-window", "-x", "140", "-y", "50"});
    EXPECT_TRUE(terminal.shows("north/d13/cable_b \\.{107}# 216")) << terminal.screen();
    rig.client.send("north/d1", "set-tag", {{"tag", "\x1b[2Jwiped"}});
    EXPECT_TRUE(terminal.shows("LINKS.*x1b\\[2Jwiped")) << terminal.screen();

    kill(rig.service->pid(), SIGSTOP);
    EXPECT_TRUE(terminal.shows("^ SERVICE DOWN.*0 of 16 online.*ALARMS  UNKNOWN.*\\?{107}#"))
        << terminal.screen();
    EXPECT_THAT(terminal.screen(),
                AllOf(Not(HasSubstr("LIVE")), Not(HasSubstr("...")), Not(HasSubstr(" up "))));
    EXPECT_EQ(run(rig.ctl({"top"})).status, 3);
    terminal.tmux({"resize-window", "-x", "10", "-y", "3"});
    kill(rig.service->pid(), SIGCONT);
    EXPECT_TRUE(terminal.shows("^ rtio  LI"));
    terminal.tmux({"send-keys", "q"});
    EXPECT_TRUE(eventually([&] { return terminal.tmux({"has-session"}).status != 0; }));
}

TEST(Watchdog, IsFedOnlyWhileTheRealTimeThreadRuns) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(1)};
    const rtio::base::Fd systemd{socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
    sockaddr_un address{AF_UNIX};
    (rig.dir / "notify").copy(address.sun_path, sizeof address.sun_path - 1);
    ASSERT_EQ(bind(systemd.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    const auto next = [&](int timeout_ms) {
        pollfd readable{systemd.get(), POLLIN, 0};
        std::string text(64, '\0');
        text.resize(poll(&readable, 1, timeout_ms) > 0
                        ? recv(systemd.get(), text.data(), text.size(), 0)
                        : 0);
        return text;
    };
    rig.start_service([&] {
        setenv("NOTIFY_SOCKET", address.sun_path, 1);
        setenv("WATCHDOG_USEC", "400000", 1);
    });
    EXPECT_EQ(next(30'000), "READY=1");
    EXPECT_EQ(next(30'000), "WATCHDOG=1");

    // Only that thread stops, as if it hung.
    const pid_t thread = std::stoi(fs::path{realtime_task(*rig.service)}.filename());
    if (ptrace(PTRACE_SEIZE, thread, 0, 0) != 0) {
        GTEST_SKIP() << "ptrace is forbidden here";
    }
    ptrace(PTRACE_INTERRUPT, thread, 0, 0);
    waitpid(thread, nullptr, __WALL);
    EXPECT_TRUE(eventually([&] { return next(1500).empty(); }));
    ptrace(PTRACE_DETACH, thread, 0, 0);
    EXPECT_EQ(next(30'000), "WATCHDOG=1");
    rig.service->stop();
    EXPECT_TRUE(eventually([&] { return next(0) == "STOPPING=1"; }));
}

}  // namespace
}  // namespace test
