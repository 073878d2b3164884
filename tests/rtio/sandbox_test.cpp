// What a container or a unit may do to the service and its clients.
#include <gmock/gmock.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <filesystem>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

std::string small_site() {
    return ipp_link("", "@/north") + ipp_device("rom", 2, "rom16");
}

/// The command, on a monotonic clock that is so many seconds ahead.
Words shifted(int seconds, Words command) {
    command.insert(command.begin(),
                   {"unshare", "--time", "--kill-child", fmt::format("--monotonic={}", seconds)});
    return command;
}

class TimeNamespace : public testing::Test {
protected:
    void SetUp() override {
        if (run(shifted(-5, {"true"})).status != 0) {
            GTEST_SKIP() << "needs a time namespace of its own";
        }
    }

    Rig rig{small_site()};
};

TEST_F(TimeNamespace, AReaderThatIsBehindNeverTakesADeadServiceForAlive) {
    rig.start();
    const Words get = shifted(-3, rig.ctl({"get", "north/up"}));
    EXPECT_EQ(run(get).status, 0);
    rig.service->stop(SIGKILL);
    std::this_thread::sleep_for(1s);
    EXPECT_FALSE(eventually([&] { return run(get).status != 3; }, 3s));
}

TEST_F(TimeNamespace, ReadingsCommandsAndCapturesCrossAnyTwoClocks) {
    rig.start_sim();
    const Process service{shifted(3600, {rtiod_program, "--config", rig.site_file})};
    ASSERT_TRUE(service.says("is running"));
    ASSERT_TRUE(eventually([&] { return rig.show("north/rom/tamper") == "false"; }));
    for (const int seconds : {-5, 0, 3600, 7200}) {
        EXPECT_EQ(run(shifted(seconds, rig.ctl({"get", "north/up"}))).status, 0) << seconds;
        EXPECT_EQ(run(shifted(seconds, rig.ctl({"send", "north/rom", "ping"}))).status, 0);
    }
    EXPECT_THAT(run({rtiod_program, "--config", rig.site_file, "--check-ports"}).output,
                HasSubstr("the running service has it"));

    const auto before = std::chrono::system_clock::now();
    rtio::Tap tap = rig.client.tap("north");
    std::optional<rtio::Traffic> traffic;
    ASSERT_TRUE(eventually([&] { return (traffic = tap.poll()).has_value(); }));
    EXPECT_GT(traffic.value_or(rtio::Traffic{}).time, before - 1s);
    EXPECT_LT(traffic.value_or(rtio::Traffic{}).time, std::chrono::system_clock::now() + 1s);
}

/// Makes io_uring_enter fail whenever it has at least so many requests to submit.
void deny_io_uring_enter(unsigned error, unsigned from_requests) {
    std::array<sock_filter, 6> rules{
        {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
         BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_io_uring_enter, 0, 3),
         BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[1])),
         BPF_JUMP(BPF_JMP | BPF_JGE, from_requests, 0, 1),
         BPF_STMT(BPF_RET, SECCOMP_RET_ERRNO | error), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)}};
    const sock_fprog program{rules.size(), rules.data()};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
}

TEST(Seccomp, AServiceThatMayNotWaitNeverStartsAndDoctorSaysWhy) {
    const Rig rig{small_site(), "realtime = \"off\""};
    const auto deny = [] { deny_io_uring_enter(EPERM, 0); };
    Process service{{rtiod_program, "--config", rig.site_file}, deny};
    EXPECT_EQ(service.wait(10s), 1);
    EXPECT_THAT(service.output(), AllOf(HasSubstr("io_uring"), HasSubstr("seccomp"),
                                        testing::Not(HasSubstr("is running"))));
    EXPECT_THAT(run(rig.ctl({"--json", "doctor"}), deny).output,
                HasSubstr(R"("io_uring","ok":false)"));
}

TEST(Seccomp, AnyLastingErrorOfTheWaitEndsTheServiceWithItsCause) {
    for (const int error : {EPERM, EAGAIN, EINTR}) {
        const Rig rig{small_site(), "realtime = \"off\""};
        Process service{{rtiod_program, "--config", rig.site_file}, [error] {
                            preload_guard();
                            deny_io_uring_enter(error, 1);
                        }};
        ASSERT_EQ(service.wait(10s), 1);
        EXPECT_THAT(service.output(), AllOf(HasSubstr("is running"), HasSubstr("io_uring"),
                                            HasSubstr(strerrordesc_np(error))));
        EXPECT_EQ(run(rig.ctl({"status"})).status, 3);
    }
}

TEST(MemoryLimit, AnEventRingThatDoesNotFitIsNamedAndLeavesNothing) {
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
    GTEST_SKIP() << "a sanitizer needs terabytes of address space";
#endif
    for (const int resource : {RLIMIT_AS, RLIMIT_FSIZE}) {
        const Rig rig{small_site(), "events = 524288"};
        const Finished refused = run({rtiod_program, "--config", rig.site_file}, [resource] {
            const rlimit limit{100 << 20, 100 << 20};
            setrlimit(resource, &limit);
        });
        EXPECT_EQ(refused.status, 1);
        EXPECT_THAT(refused.output, HasSubstr("events = 524288"));
        EXPECT_FALSE(std::filesystem::exists(rig.dir / "run/image.new"));
    }
}

TEST(MemoryLimit, AStartThatFailsLaterLeavesNoImageEither) {
    const Rig rig{small_site(), "realtime = \"require\"\ncpu = 1023"};
    EXPECT_EQ(run({rtiod_program, "--config", rig.site_file}).status, 1);
    EXPECT_FALSE(std::filesystem::exists(rig.dir / "run/image.new"));
}

}  // namespace
}  // namespace test
