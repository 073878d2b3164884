// The state of the service and of its links.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace rtio {

struct Histogram {
    struct Bucket {
        std::chrono::nanoseconds below;
        std::uint64_t count;
    };

    std::string name;
    std::chrono::nanoseconds window{};  ///< What the protocol allows; 0 if it sets no limit.
    std::uint64_t count = 0;
    std::chrono::nanoseconds sum{};
    std::chrono::nanoseconds max{};
    std::vector<Bucket> buckets;  ///< Those that are not empty, in rising order.

    /// An upper bound, at most an eighth too high. `fraction` is 0.5 for the median.
    std::chrono::nanoseconds quantile(double fraction) const;
};

struct LinkStatus {
    std::string name;
    std::string kind;
    std::string port;
    std::string label;
    std::optional<bool> up;  ///< Nullopt before the first verdict; false while the service is down.
    std::vector<std::pair<std::string, std::uint64_t>> counters;
    std::vector<Histogram> histograms;
};

/// What the kernel really granted the real-time thread.
struct RealtimeStatus {
    bool fifo = false;
    int priority = 0;
    std::optional<int> cpu;
    bool memory_locked = false;
    bool preempt_rt = false;
};

struct Status {
    bool alive = false;
    std::uint32_t pid = 0;  ///< 0 if no service has run in this directory.
    std::string run;
    std::uint64_t last_seq = 0;
    std::uint64_t dropped_log_lines = 0;
    RealtimeStatus realtime;
    std::vector<LinkStatus> links;
};

std::string to_json(const Status& status);
/// With what Client::config_current says. Client::status_json has the whole line.
std::string to_json(const Status& status, std::optional<bool> config_current);
/// One line of `rtioctl --json latency`.
std::string to_json(const std::string& link, const Histogram& histogram);

}  // namespace rtio
