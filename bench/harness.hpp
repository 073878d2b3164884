// What the latency cases share: where their threads run, their clock, and their output.
#pragma once

#include <cstdint>
#include <map>
#include <span>

#include "bench/common/host.hpp"
#include "shm/futex.hpp"
#include "shm/image.hpp"
#include "shm/mapping.hpp"
#include "tests/support/rig.hpp"

namespace bench {

struct Setting {
    int service_cpu = 0;  ///< For rtiod's real-time thread, and for whatever is its peer.
    int client_cpu = 0;   ///< For the devices and clients of both.
    Duration length{};    ///< Of the measurement.
    bool steady = false;  ///< Wait until every device has been identified and polled once.
};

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

/// Something that is timed again and again.
struct Lane {
    std::string series;
    /// Returns the moment at which it was done; nullopt gives the lane up.
    std::function<std::optional<Time>()> trip;
};

/// Gives each lane a thread, and each thread a trip in every `period`, evenly spaced among the
/// others. A trip is timed from its planned moment, so a stall counts for every trip that it has
/// displaced, and holds up no other lane.
void keep_schedule(const Setting& setting, const std::vector<Lane>& lanes, Duration period,
                   std::size_t trips, Results& results);

// The cases.
void timer(const Setting& setting);
void timer_spin(const Setting& setting);
void spin_limit(const Setting& setting);
void scale(const Setting& setting);
void scale_release(const Setting& setting);
void start_up(const Setting& setting);
void slot(const Setting& setting);
void slot_spin(const Setting& setting);
void alarm_to_relay(const Setting& setting);
void wire_to_client(const Setting& setting);
void ack(const Setting& setting);
void tty(const Setting& setting);
void publish(const Setting& setting);
void journal(const Setting& setting);
void command(const Setting& setting);
void streams(const Setting& setting);

}  // namespace bench
