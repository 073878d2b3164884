// What `doctor` looks at on the computer itself.
#pragma once

#include <optional>
#include <rtio/status.hpp>
#include <string>
#include <vector>

namespace rtioctl {

struct Check {
    std::string name;
    bool ok = false;
    std::string detail;  ///< What was found.
    std::string advice;  ///< The cure, if it is not ok.
};

/// What the service asks of the computer.
struct Needs {
    std::string run_dir;
    int priority = 80;
    std::optional<int> cpu;
    std::uint64_t image_size = std::uint64_t{20} << 20U;
    /// Of a running service. It stands in for this process's limits, which may be other ones.
    std::optional<rtio::RealtimeStatus> granted;
};

/// /proc and /sys are looked for under `root`.
std::vector<Check> check_host(const Needs& needs, const std::string& root);

}  // namespace rtioctl
