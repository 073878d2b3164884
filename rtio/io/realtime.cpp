#include "rtio/io/realtime.hpp"

#include <fmt/core.h>
#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

namespace rtiod {
namespace {

constexpr std::size_t thread_stack_size = std::size_t{512} * 1024;

/// The last number of a list such as `2-3,6`.
std::optional<int> last_isolated_cpu() {
    std::string list;
    std::ifstream{"/sys/devices/system/cpu/isolated"} >> list;
    return list.empty() ? std::nullopt
                        : std::optional{std::stoi(list.substr(list.find_last_of(",-") + 1))};
}

int last_cpu_of(pid_t thread, int* count = nullptr) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    sched_getaffinity(thread, sizeof cpus, &cpus);
    int cpu = CPU_SETSIZE - 1;
    while (cpu > 0 && !CPU_ISSET(cpu, &cpus)) {
        --cpu;
    }
    if (count != nullptr) {
        *count = CPU_COUNT(&cpus);
    }
    return cpu;
}

int pin(pid_t thread, int cpu) {
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    return sched_setaffinity(thread, sizeof cpus, &cpus) == 0 ? 0 : errno;
}

/// In KiB, from a line of /proc/self/status.
long own_memory(std::string_view key) {
    std::ifstream status{"/proc/self/status"};
    for (std::string line; std::getline(status, line);) {
        if (line.starts_with(key)) {
            return std::stol(line.substr(key.size()));
        }
    }
    return 0;
}

}  // namespace

void prepare_process() {
    // Each further arena and default stack would add tens of megabytes to what must be locked.
    mallopt(M_ARENA_MAX, 1);
    mallopt(M_TRIM_THRESHOLD, -1);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, thread_stack_size);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
    // Without SCHED_FIFO, timers would otherwise be allowed to slip by 50 µs.
    prctl(PR_SET_TIMERSLACK, 1);
}

std::vector<std::string> make_realtime(pid_t thread, std::optional<int> wanted_cpu, int priority) {
    std::vector<std::string> lacking;
    // An isolated CPU may lie outside our cpuset; then the last that we may use is next best.
    const auto isolated = wanted_cpu ? std::nullopt : last_isolated_cpu();
    if (!isolated || pin(thread, *isolated) != 0) {
        const int cpu = wanted_cpu.value_or(last_cpu_of(thread));
        if (const int error = pin(thread, cpu)) {
            lacking.push_back(
                fmt::format("cannot pin the real-time thread to CPU {}: {}; set `cpu` to one that "
                            "this process may use",
                            cpu, strerrordesc_np(error)));
        }
    }
    const sched_param parameters{priority};
    if (sched_setscheduler(thread, SCHED_FIFO, &parameters) != 0) {
        const int error = errno;
        lacking.push_back(
            fmt::format("no real-time scheduling (SCHED_FIFO {0}): {1}; raise the rtprio limit to "
                        "{0} (ulimit -r, or LimitRTPRIO in the unit) or grant CAP_SYS_NICE",
                        priority, strerrordesc_np(error)));
    }
    return lacking;
}

void fault_in(std::span<const std::byte> bytes) {
    const std::size_t into_page = reinterpret_cast<std::uintptr_t>(bytes.data()) % getpagesize();
    madvise(const_cast<std::byte*>(bytes.data()) - into_page, bytes.size() + into_page,
            MADV_POPULATE_WRITE);
}

std::string lock_memory() {
    // Not MCL_FUTURE: under a tight limit it would make the ordinary threads' allocations fail.
    // The only later mappings that the real-time thread touches are command rings, locked singly.
    if (mlockall(MCL_CURRENT) == 0) {
        return {};
    }
    const int error = errno;
    return fmt::format(
        "memory is not locked: {}; raise the memlock limit above {} MiB (ulimit -l, "
        "or LimitMEMLOCK in the unit) or grant CAP_IPC_LOCK",
        strerrordesc_np(error), own_memory("VmSize:") / 1024 + 1);
}

void set_urgent(bool urgent) {
    const sched_param parameters{urgent ? 1 : 0};
    if (urgent || sched_getscheduler(0) == (SCHED_FIFO | SCHED_RESET_ON_FORK)) {
        sched_setscheduler(0, (urgent ? SCHED_FIFO : SCHED_OTHER) | SCHED_RESET_ON_FORK,
                           &parameters);
    }
}

rtio::shm::Realtime inspect_realtime(pid_t thread) {
    rtio::shm::Realtime state;
    int cpus = 0;
    const int cpu = last_cpu_of(thread, &cpus);
    state.cpu = cpus == 1 ? cpu : -1;
    sched_param priority{};
    if ((sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK) == SCHED_FIFO &&
        sched_getparam(thread, &priority) == 0) {
        state.priority = static_cast<std::int16_t>(priority.sched_priority);
    }
    state.memory_locked = own_memory("VmLck:") > 0 ? 1 : 0;
    utsname system{};
    uname(&system);
    state.preempt_rt = std::strstr(system.version, "PREEMPT_RT") != nullptr ? 1 : 0;
    return state;
}

}  // namespace rtiod
