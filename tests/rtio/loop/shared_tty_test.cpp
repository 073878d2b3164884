// Another program has a link's tty open, and has taken no lock.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/syscall.h>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class SharedTty : public testing::Test {
protected:
    void SetUp() override { rig.start_sim(); }

    /// Returns how a warning names it.
    std::string start_cat() {
        // As the simulator leaves the pty, an empty read would look like its end.
        EXPECT_EQ(run({"stty", "-F", rig.dir / "north", "min", "1"}).status, 0);
        rival.emplace(Words{"cat", rig.dir / "north"});
        const std::string call = fmt::format("/proc/{}/syscall", rival->pid());
        EXPECT_TRUE(eventually([&] {
            return read_text(call).starts_with(fmt::format("{} ", SYS_read)) &&
                   read_text(fmt::format("/proc/{}/stat", rival->pid())).find("(cat) S") !=
                       std::string::npos;
        }));
        return fmt::format("cat (pid {})", rival->pid());
    }

    std::string doctor() const {
        return run(rig.ctl({"doctor", "--config", rig.site_file})).output;
    }

    Rig rig{ipp_link("", "@/north") + ipp_devices(1)};
    std::optional<Process> rival;
};

TEST_F(SharedTty, TheLogAndDoctorNameItAndTheLinkRunsOn) {
    const std::string cat = start_cat();
    const auto warns = testing::AllOf(ContainsRegex("FAIL +port:north [^\n]*another program"),
                                      HasSubstr(cat), Not(HasSubstr("rtiod (pid")));
    EXPECT_THAT(doctor(), warns);
    rig.start_service();
    EXPECT_TRUE(rig.service->says("another program has it open: " + cat + ";"));
    EXPECT_THAT(doctor(), warns);
    rival.reset();
    EXPECT_TRUE(rig.becomes("north/up", "true"));
    EXPECT_THAT(doctor(), ContainsRegex("ok +port:north"));
}

TEST_F(SharedTty, OneThatIsNotReadingJustNowIsNamedToo) {
    const std::string tty = rig.dir / "north";
    rival.emplace(Words{"sh", "-c", "echo holding; read line"},
                  [&] { open(tty.c_str(), O_RDWR | O_NOCTTY); });
    ASSERT_TRUE(rival->says("holding"));
    rig.start_service();
    EXPECT_TRUE(rig.service->says(fmt::format("sh (pid {})", rival->pid())));
    EXPECT_TRUE(rig.becomes("north/up", "true"));
}

TEST_F(SharedTty, AReaderThatComesLaterIsNamedOnceTheLineIsSilentAndTheSimulatorNever) {
    rig.start_service();
    ASSERT_TRUE(rig.becomes("north/up", "true"));
    EXPECT_THAT(rig.service->output(), Not(HasSubstr("another program")));
    const std::string cat = start_cat();
    // It may lose the race for every reply, and so never silence the line by itself.
    rig.sim->type("cut north");
    EXPECT_TRUE(rig.service->says(cat));
}

TEST_F(SharedTty, AReaderThatTheServiceCannotSeeIsNoticedAllTheSame) {
    const Words hidden{"unshare", "--pid", "--kill-child", "--mount-proc"};
    Words trial = hidden;
    trial.emplace_back("true");
    if (run(trial).status != 0) {
        GTEST_SKIP() << "needs a PID namespace of its own";
    }
    start_cat();
    Words command = hidden;
    command.insert(command.end(), {rtiod_program, "--config", rig.site_file});
    const Process service{command};
    EXPECT_TRUE(service.says("another program has it open;"));
}

}  // namespace
}  // namespace test
