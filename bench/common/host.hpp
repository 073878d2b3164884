// The clock, CPUs, ptys and processes, for whatever measures the service from outside.
#pragma once

#include <sys/mman.h>

#include <functional>
#include <span>

#include "base/posix.hpp"
#include "shm/record.hpp"

namespace bench {

namespace shm = rtio::shm;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Duration = std::chrono::nanoseconds;
using Time = Clock::time_point;

constexpr int service_priority = 80;
constexpr int client_priority = 70;

/// Pins the calling thread and gives it SCHED_FIFO, if it may have that.
void take_cpu(int cpu, int priority);
/// Makes the calling thread an ordinary one on any CPU again.
void give_up_cpu();
/// Sleeps for most of the way, and spins for the rest.
void wait_until(Time time);

/// A raw pty. The bench holds both ends, so it never hangs up.
struct Pty {
    Pty();

    rtio::base::Fd master;
    rtio::base::Fd slave;
    std::string path;
};

void write_all(const rtio::base::Fd& line, shm::Bytes bytes);

/// A forked process that runs `body`, and is killed when this goes out of scope.
class Child {
public:
    explicit Child(const std::function<void()>& body);
    Child(const Child&) = delete;
    ~Child();

    pid_t pid() const { return pid_; }

private:
    pid_t pid_;
};

/// An object that children share, for as long as the process lives.
template <class T>
T& shared() {
    return *new (mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0)) T{};
}

}  // namespace bench
