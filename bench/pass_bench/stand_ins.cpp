#include "bench/pass_bench/stand_ins.hpp"

#include <liburing.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include <atomic>
#include <cstdarg>
#include <vector>

#include "base/posix.hpp"
#include "bench/pass_bench/threads.hpp"

namespace bench {
namespace {

using namespace std::chrono_literals;

constexpr std::int64_t second_ns = 1'000'000'000;
constexpr std::int64_t monotonic_start_ns = std::chrono::nanoseconds{1000h}.count();
/// 2026-01-31T08:00:00Z.
constexpr std::int64_t wall_start_ns = 1'769'846'400 * second_ns;

std::atomic<bool> is_virtual = false;
std::atomic<std::int64_t> now_ns = monotonic_start_ns;
Waiter* the_waiter = nullptr;

thread_local bool holding = false;
std::vector<int> held_wakeups;

}  // namespace

void use_virtual_clocks(bool on) {
    is_virtual = on;
}

void set_time(rtiod::Time now) {
    now_ns = now.time_since_epoch().count();
}

void replace_waits(Waiter& waiter) {
    the_waiter = &waiter;
    // So that no allocation of ours is counted in a pass.
    held_wakeups.reserve(1U << 16U);
}

void hold_wakeups() {
    holding = true;
}

void release_wakeups() {
    holding = false;
    while (!held_wakeups.empty()) {
        const int fd = held_wakeups.front();
        eventfd_write(fd, std::erase(held_wakeups, fd));
        await_other_threads();
    }
}

}  // namespace bench

// The libraries' headers give the parameters reserved names.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    using namespace bench;
    if (!is_virtual) {
        return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
    }
    const bool is_wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
    const std::int64_t ns = now_ns + (is_wall ? wall_start_ns - monotonic_start_ns : 0);
    *time = {ns / second_ns, ns % second_ns};
    return 0;
}

extern "C" int eventfd_write(int fd, eventfd_t value) {
    if (bench::holding) {
        bench::held_wakeups.push_back(fd);
        return 0;
    }
    return write(fd, &value, sizeof value) < 0 ? -1 : 0;
}

/// Where BBR is the default, the kernel would pace segments by the real clock.
extern "C" int socket(int domain, int type, int protocol) noexcept {
    const int fd = static_cast<int>(syscall(SYS_socket, domain, type, protocol));
    if (fd >= 0 && domain == AF_INET) {
        constexpr std::string_view unpaced = "reno";
        setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, unpaced.data(), unpaced.size());
    }
    return fd;
}

/// The kernel delays acknowledgements by the real clock. Here all that is sent has one at once.
extern "C" int ioctl(int fd, unsigned long request, ...) noexcept {
    std::va_list arguments;
    va_start(arguments, request);
    void* const argument = va_arg(arguments, void*);
    va_end(arguments);
    const int result = static_cast<int>(syscall(SYS_ioctl, fd, request, argument));
    if (result == 0 && request == TIOCOUTQ) {
        *static_cast<int*>(argument) = 0;
    }
    return result;
}

extern "C" int io_uring_submit_and_wait_timeout(io_uring* ring, io_uring_cqe** first,
                                                unsigned /*count*/, __kernel_timespec* timeout,
                                                sigset_t* /*signals*/) {
    const __kernel_timespec left = timeout != nullptr ? *timeout : __kernel_timespec{};
    bench::the_waiter->wait(
        *ring, std::chrono::nanoseconds{left.tv_sec * bench::second_ns + left.tv_nsec});
    return io_uring_peek_cqe(ring, first) == 0 ? 0 : -ETIME;
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
