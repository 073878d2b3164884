// What the latency cases share: where their threads run, their clock, and their output.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <map>
#include <span>

#include "shm/futex.hpp"
#include "shm/image.hpp"
#include "shm/mapping.hpp"
#include "tests/support/rig.hpp"

namespace bench {

namespace shm = rtio::shm;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Duration = std::chrono::nanoseconds;
using Time = Clock::time_point;

struct Setting {
    int service_cpu = 0;  ///< For rtiod's real-time thread, and for whatever is its peer.
    int client_cpu = 0;   ///< For the devices and clients of both.
    Duration length{};    ///< Of the measurement.
    bool steady = false;  ///< Wait until every device has been identified and polled once.
};

constexpr int service_priority = 80;
constexpr int client_priority = 70;

/// Pins the calling thread and gives it SCHED_FIFO, if it may have that.
void take_cpu(int cpu, int priority);
/// Makes the calling thread an ordinary one on any CPU again.
void give_up_cpu();
/// Sleeps for most of the way, and spins for the rest.
void wait_until(Time time);

/// Starts the rig's service as a user would. The rig has `service_keys(setting)`.
void start_service(test::Rig& rig);
std::string service_keys(const Setting& setting);

/// Numbers under a name, printed as one line each when this goes out of scope.
class Results {
public:
    ~Results();
    void add(const std::string& series, std::int64_t value) { series_[series].push_back(value); }
    void add(const std::string& series, Duration value) { add(series, value.count()); }

private:
    std::map<std::string, std::vector<std::int64_t>> series_;
};

/// A raw pty. The bench holds both ends, so it never hangs up.
struct Pty {
    Pty();
    void write(std::span<const std::uint8_t> bytes) const;

    rtio::base::Fd master;
    rtio::base::Fd slave;
    std::string path;
};

/// A forked process that runs `body`, and is killed when this goes out of scope.
class Child {
public:
    explicit Child(const std::function<void()>& body);
    Child(const Child&) = delete;
    ~Child();

private:
    pid_t pid_;
};

/// An object that children share, for as long as the process lives.
template <class T>
T& shared() {
    return *new (mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0)) T{};
}

// The cases.
void timer(const Setting& setting);
void timer_spin(const Setting& setting);
void spin_limit(const Setting& setting);
void scale(const Setting& setting);
void start_up(const Setting& setting);
void wire_to_client(const Setting& setting);
void ack(const Setting& setting);
void tty(const Setting& setting);
void publish(const Setting& setting);
void journal(const Setting& setting);
void command(const Setting& setting);

}  // namespace bench
