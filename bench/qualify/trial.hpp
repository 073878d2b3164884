// Runs the real service on one line, and times it from the line's other end.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bench/common/host.hpp"

namespace bench {

/// One end is the service's, and the other ours.
struct Cable {
    /// A pty, or two real ports that are joined. Throws UsageError if a port is in use,
    /// or if the two are not joined to each other alone.
    static Cable of(const std::vector<std::string>& ports);

    /// Also empties it.
    void set_baud(std::uint32_t baud) const;
    /// Nothing on a pty.
    Duration wire_time(std::size_t bytes, std::uint32_t baud) const;

    std::string service_port;
    rtio::base::Fd far_end;
    rtio::base::Fd pty_slave;
};

/// One of the protocols' windows, and how the computer has kept it.
struct Window {
    /// Half a minute gives that many slots.
    static constexpr std::size_t fewest_samples = 200;

    std::string title;
    std::string meaning;
    Duration limit;
    std::vector<Duration> samples;  ///< In rising order.
    std::uint64_t failures = 0;     ///< Exchanges that did not end as they should.

    Duration at(double quantile) const;
    bool is_missed() const { return at(1) > limit || failures > 0; }
    bool is_kept() const { return samples.size() >= fewest_samples && !is_missed(); }
};

/// One of `rtioctl doctor`.
struct HostCheck {
    std::string name;
    bool is_ok;
    std::string detail;
    std::string advice;
};

struct Findings {
    std::vector<Window> windows;
    std::vector<HostCheck> checks;
};

/// Half of the time for each protocol. It ends early after a stop signal. `programs` is the
/// directory of rtiod and rtioctl, or empty for the PATH.
Findings run_trials(const Cable& cable, Duration length, const std::string& programs);

}  // namespace bench
