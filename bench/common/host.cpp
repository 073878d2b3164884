#include "bench/common/host.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <termios.h>

#include <thread>

namespace bench {
namespace {

cpu_set_t current_cpus() noexcept {
    cpu_set_t cpus{};
    sched_getaffinity(0, sizeof cpus, &cpus);
    return cpus;
}

const cpu_set_t cpus_at_start = current_cpus();

}  // namespace

void take_cpu(int cpu, int priority) {
    cpu_set_t cpus{};
    CPU_SET(cpu, &cpus);
    rtio::base::check(sched_setaffinity(0, sizeof cpus, &cpus),
                      fmt::format("pinning to CPU {}", cpu));
    const sched_param parameter{priority};
    // Without the right, neither side gets it. rtiod then does without timer slack too.
    sched_setscheduler(0, SCHED_FIFO, &parameter);
    prctl(PR_SET_TIMERSLACK, 1);
    mlockall(MCL_CURRENT | MCL_ONFAULT);
}

void give_up_cpu() {
    const sched_param parameter{};
    sched_setscheduler(0, SCHED_OTHER, &parameter);
    sched_setaffinity(0, sizeof cpus_at_start, &cpus_at_start);
}

void wait_until(Time time) {
    std::this_thread::sleep_until(time - 400us);
    while (Clock::now() < time) {
    }
}

void write_all(const rtio::base::Fd& line, shm::Bytes bytes) {
    while (!bytes.empty()) {
        bytes = bytes.subspan(
            rtio::base::check(write(line.get(), bytes.data(), bytes.size()), "write"));
    }
}

Pty::Pty()
    : master{rtio::base::check(posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC), "posix_openpt")},
      path{(unlockpt(master.get()), ptsname(master.get()))} {
    slave =
        rtio::base::Fd{rtio::base::check(open(path.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC), path)};
    termios mode{};
    tcgetattr(slave.get(), &mode);
    cfmakeraw(&mode);
    tcsetattr(slave.get(), TCSANOW, &mode);
}

Child::Child(const std::function<void()>& body) : pid_{rtio::base::check(fork(), "fork")} {
    if (pid_ == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        try {
            body();
        } catch (const std::exception& error) {
            fmt::print(stderr, "{}\n", error.what());
        }
        _exit(0);
    }
}

Child::~Child() {
    kill(pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
}

}  // namespace bench
