// rtio-bench. Its verdict on a sound host depends on that host, so only a bad one is asserted.
#include <gmock/gmock.h>

#include <filesystem>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

constexpr const char* bench_program = BUILD_DIR "/bench/qualify/rtio-bench";

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

void find_programs() {
    setenv("PATH", BUILD_DIR "/rtio:" BUILD_DIR "/clients/rtioctl", 1);
}

/// 0 while it has none.
pid_t service_of(const Process& bench) {
    for (const auto& entry : std::filesystem::directory_iterator{"/proc"}) {
        std::istringstream stat{read_text(entry.path() / "stat")};
        pid_t pid = 0;
        pid_t parent = 0;
        std::string name;
        std::string state;
        if (stat >> pid >> name >> state >> parent && parent == bench.pid() && name == "(rtiod)") {
            return pid;
        }
    }
    return 0;
}

TEST(Qualify, AHostThatStallsFailsAndIsToldWhatToChange) {
    const TempDir dir;
    Process bench{{bench_program, "--minutes", "0.15", "--report", dir / "report.html"},
                  find_programs};
    ASSERT_TRUE(eventually([&] { return service_of(bench) != 0; }));
    // Again and again, so that one falls into each trial.
    while (bench.running()) {
        std::this_thread::sleep_for(700ms);
        if (const pid_t service = service_of(bench); service != 0) {
            kill(service, SIGSTOP);
            std::this_thread::sleep_for(400ms);
            kill(service, SIGCONT);
        }
    }
    EXPECT_EQ(bench.wait(), 1);
    EXPECT_THAT(bench.output(), ContainsRegex("IPP II slot +MISSED"));
    const std::string report = read_text(dir / "report.html");
    for (const char* part :
         {"has NOT kept", "What to change", "<svg", "125 ms", "50 ms", "Kernel"}) {
        EXPECT_THAT(report, HasSubstr(part));
    }
    EXPECT_THAT(report, Not(ContainsRegex("src=|href=|url\\(")));
}

TEST(Qualify, AStallOfTheWholeComputerFailsThoughItHoldsUpTheEquipmentToo) {
    const TempDir dir;
    Process bench{{bench_program, "--minutes", "0.1", "--report", dir / "report.html"},
                  find_programs};
    ASSERT_TRUE(eventually([&] { return service_of(bench) != 0; }));
    while (bench.running()) {
        kill(bench.pid(), SIGSTOP);
        std::this_thread::sleep_for(70ms);
        kill(bench.pid(), SIGCONT);
        std::this_thread::sleep_for(500ms);
    }
    EXPECT_EQ(bench.wait(), 1);
    EXPECT_THAT(bench.output(), ContainsRegex("Stalls of the CPU +MISSED"));
}

TEST(Qualify, AFewSamplesGiveNoGoodVerdict) {
    const TempDir dir;
    EXPECT_EQ(
        run({bench_program, "--minutes", "0.0001", "--report", dir / "report.html"}, find_programs)
            .status,
        1);
}

TEST(Qualify, PollsNothingOnPortsThatAreNotJoined) {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + star_link("", "@/yard") +
            star_readers(1) + panel_link("", "@/fire")};
    rig.start_sim();
    rig.sim->type("rate fire 0");
    for (const auto& [far, cause] :
         {std::pair{"yard", "does not arrive"}, {"fire", "something is sending"}}) {
        const Finished refused = run({bench_program, "--loopback", rig.dir / "north", rig.dir / far,
                                      "--report", rig.dir / "report.html"});
        EXPECT_EQ(refused.status, 2);
        EXPECT_THAT(refused.output, HasSubstr(cause));
    }
}

TEST(Qualify, RefusesAPortOfARunningSiteAndLeavesItAlone) {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2")};
    rig.start();
    // Whether or not it can see that site's image.
    for (const std::string& run_dir : {rig.dir / "run", rig.dir / "none"}) {
        const Finished refused = run({bench_program, "--loopback", rig.dir / "north", "/dev/null",
                                      "--report", rig.dir / "report.html"},
                                     [&] { setenv("RTIO_DIR", run_dir.c_str(), 1); });
        EXPECT_EQ(refused.status, 2);
        EXPECT_THAT(refused.output, HasSubstr("running site"));
    }
    EXPECT_FALSE(std::filesystem::exists(rig.dir / "report.html"));
    EXPECT_EQ(rig.counter("opens"), 1);
    EXPECT_TRUE(rig.becomes("north/pm1/tamper", "false"));
}

TEST(Qualify, WrongUsageIsToldBeforeTheTrial) {
    for (const auto& [words, cause] : std::vector<std::pair<Words, std::string>>{
             {{bench_program, "--minutes", "0"}, "above 0"},
             {{bench_program, "--report", "/no/such/report.html"}, "No such file"},
             {{bench_program, "--loopback", "/dev/null", "/dev/null"}, "two different ports"},
             {{bench_program, "--loopback", "/dev/null", "/dev/zero"}, "no serial port"}}) {
        const Finished refused = run(words);
        EXPECT_EQ(refused.status, 2);
        EXPECT_THAT(refused.output, HasSubstr(cause));
    }
}

}  // namespace
}  // namespace test
