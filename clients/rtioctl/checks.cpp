#include "checks.hpp"

#include <fmt/format.h>
#include <linux/io_uring.h>
#include <linux/magic.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace rtioctl {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view run_tune = "`rtio-tune` shows how, and `rtio-tune --apply` does it";

/// Empty if there is no such file.
std::string first_line(const std::string& path) {
    std::string line;
    std::getline(std::ifstream{path} >> std::ws, line);
    return line;
}

/// From a list such as `2-3,6`.
std::vector<int> cpus_in(const std::string& list) {
    std::vector<int> cpus;
    std::istringstream in{list};
    for (int first = 0; in >> first; in.ignore()) {
        int last = first;
        if (in.peek() == '-') {
            in.ignore() >> last;
        }
        for (int cpu = first; cpu <= std::min(last, CPU_SETSIZE); ++cpu) {
            cpus.push_back(cpu);
        }
    }
    return cpus;
}

Check check_kernel(const std::string& root) {
    const std::string release = first_line(root + "/proc/sys/kernel/osrelease");
    std::pair<int, int> version;
    (std::istringstream{release} >> version.first).ignore() >> version.second;
    return {"kernel", version >= std::pair{6, 1}, "Linux " + release,
            "install Linux 6.1 or later: apt install linux-image-rt-amd64"};
}

Check check_preempt_rt(const std::string& root) {
    const bool found =
        first_line(root + "/proc/sys/kernel/version").find("PREEMPT_RT") != std::string::npos;
    return {"preempt_rt", found,
            found ? "a PREEMPT_RT kernel" : "this kernel does not bound latency",
            "apt install linux-image-rt-amd64, and boot it"};
}

Check check_io_uring(const Needs& needs) {
    io_uring_params parameters{};
    const long ring = syscall(SYS_io_uring_setup, 8, &parameters);
    const bool works = ring >= 0 && syscall(SYS_io_uring_enter, ring, 0, 0, IORING_ENTER_GETEVENTS,
                                            nullptr, 0) >= 0;
    const int error = errno;
    if (ring >= 0) {
        close(static_cast<int>(ring));
    }
    const bool ok = works || needs.granted;
    return {"io_uring", ok, ok ? "available" : std::strerror(error),
            error == ENOMEM
                ? "raise the limit on locked memory (ulimit -l, or LimitMEMLOCK in the unit)"
                : "set the sysctl kernel.io_uring_disabled to 0; in a container, allow "
                  "the io_uring system calls in its seccomp profile"};
}

Check check_priority(const Needs& needs) {
    const std::string advice = fmt::format(
        "start it from the shipped unit (systemctl start rtiod), or raise the rtprio limit to {} "
        "(the packages give it to the user rtio)",
        needs.priority);
    if (needs.granted) {
        return {"rtprio", needs.granted->fifo,
                needs.granted->fifo
                    ? fmt::format("the service has SCHED_FIFO {}", needs.granted->priority)
                    : "the service runs without SCHED_FIFO",
                advice + "; and do not set realtime = \"off\""};
    }
    // Only trying tells: capabilities and control groups have a say beside the limit.
    const sched_param wanted{needs.priority};
    const bool ok = sched_setscheduler(0, SCHED_FIFO, &wanted) == 0;
    const sched_param ordinary{};
    sched_setscheduler(0, SCHED_OTHER, &ordinary);
    return {"rtprio", ok,
            fmt::format("this user {} have SCHED_FIFO {}", ok ? "may" : "may not", needs.priority),
            advice};
}

Check check_memory_lock(const Needs& needs) {
    // The program, its stacks and its heap come on top of the image.
    const std::size_t size = needs.image_size + (std::size_t{32} << 20U);
    const std::string advice = fmt::format(
        "start it from the shipped unit, or raise the memlock limit above {} MiB (ulimit -l)",
        size >> 20U);
    if (needs.granted) {
        return {"memlock", needs.granted->memory_locked,
                fmt::format("the service's memory is {}locked",
                            needs.granted->memory_locked ? "" : "not "),
                advice};
    }
    void* memory = mmap(nullptr, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const bool ok = memory != MAP_FAILED && mlock2(memory, size, MLOCK_ONFAULT) == 0;
    munmap(memory, size);
    return {"memlock", ok,
            fmt::format("this user {} lock {} MiB", ok ? "may" : "may not", size >> 20U), advice};
}

Check check_throttling(const std::string& root) {
    const std::string runtime = first_line(root + "/proc/sys/kernel/sched_rt_runtime_us");
    const std::string period = first_line(root + "/proc/sys/kernel/sched_rt_period_us");
    const bool off = runtime == "-1" || runtime == period;
    return {
        "rt_throttling", off,
        off ? "off"
            : fmt::format("real-time threads are stopped after {} of each {} us", runtime, period),
        fmt::format("set the sysctl kernel.sched_rt_runtime_us to -1; {}", run_tune)};
}

Check check_governor(const std::string& root, int cpu) {
    const std::string governor = first_line(
        fmt::format("{}/sys/devices/system/cpu/cpu{}/cpufreq/scaling_governor", root, cpu));
    return {"governor", governor.empty() || governor == "performance",
            fmt::format("CPU {}: {}", cpu, governor.empty() ? "no frequency scaling" : governor),
            fmt::format("set its governor to performance; {}", run_tune)};
}

Check check_run_dir(const Needs& needs) {
    std::error_code ignored;
    fs::path place = fs::absolute(needs.run_dir, ignored);
    while (!fs::exists(place, ignored) && place.has_relative_path()) {
        place = place.parent_path();
    }
    const auto verdict = [&](std::string_view problem, std::string advice) {
        return Check{"run_dir", advice.empty(), fmt::format("{} {}", needs.run_dir, problem),
                     std::move(advice)};
    };
    struct statfs system {};
    if (!fs::is_directory(place, ignored) || statfs(place.c_str(), &system) != 0) {
        return verdict("is no directory, and cannot become one", "set run_dir to a directory");
    }
    if (system.f_type != TMPFS_MAGIC && system.f_type != RAMFS_MAGIC) {
        return verdict("is not on tmpfs, so writing the image can wait for the disk",
                       "set run_dir to a directory under /run or /dev/shm");
    }
    const std::string image = needs.run_dir + "/image";
    if (fs::exists(image, ignored) && access(image.c_str(), R_OK) != 0) {
        return verdict("has an image that this user may not read",
                       "join the service's read_group (adduser USER rtio), and log in again");
    }
    if (needs.granted) {
        return verdict("is on tmpfs, and in use", "");
    }
    // An old image makes way for the new one.
    const std::uint64_t room = system.f_bavail * system.f_bsize +
                               (fs::exists(image, ignored) ? fs::file_size(image, ignored) : 0);
    if (system.f_blocks > 0 && room < needs.image_size) {
        return verdict(fmt::format("has {} KiB free, and the image takes {}", room / 1024,
                                   needs.image_size / 1024),
                       "make room, or set run_dir to a larger tmpfs");
    }
    if (access(place.c_str(), W_OK) != 0) {
        return verdict("cannot be written by this user",
                       "start the service from the shipped unit, which makes /run/rtio; or set "
                       "run_dir to a directory under /dev/shm");
    }
    return verdict("is on tmpfs, with room for the image", "");
}

}  // namespace

std::vector<Check> check_host(const Needs& needs, const std::string& root) {
    const std::vector<int> isolated =
        cpus_in(first_line(root + "/sys/devices/system/cpu/isolated"));
    const std::vector<int> online = cpus_in(first_line(root + "/sys/devices/system/cpu/online"));
    // As rtiod chooses.
    const int usual = !isolated.empty() ? isolated.back() : online.empty() ? 0 : online.back();
    const int cpu =
        (needs.granted && needs.granted->cpu ? needs.granted->cpu : needs.cpu).value_or(usual);
    const bool alone = std::ranges::count(isolated, cpu) > 0;
    const bool exists = std::ranges::count(online, cpu) > 0;
    return {check_kernel(root),
            check_preempt_rt(root),
            check_io_uring(needs),
            check_priority(needs),
            check_memory_lock(needs),
            {"isolation", alone,
             fmt::format("CPU {} {}", cpu,
                         alone    ? "is isolated"
                         : exists ? "is shared with other programs"
                                  : "does not exist"),
             exists ? fmt::format("boot with isolcpus={}; {}", cpu, run_tune)
                    : "correct `cpu` in the site file"},
            check_throttling(root),
            check_governor(root, cpu),
            check_run_dir(needs)};
}

}  // namespace rtioctl
