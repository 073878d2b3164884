// What can be seen of the service from outside: by a client, and by the equipment.
#pragma once

#include <set>

#include "rtio/client.hpp"

namespace bench {

/// What is not as it should be. Empty if all is.
using Objection = std::string;

/// The first two are also good. A bit set is `set` if any of its bits is, and a number unless 0.
enum class State { clear, set, stale };

class Witness {
public:
    explicit Witness(std::string run_dir) : client_{std::move(run_dir)} {}

    /// A line of the simulator's.
    void on_report(const std::string& line);
    void forget_host_points() { host_points_.clear(); }

    Objection point(const std::string& path, State wanted);
    /// Of every link whose name begins with `links`.
    Objection counter(std::string_view links, std::string_view name, std::uint64_t least);
    /// The contact in the simulated module.
    Objection relay(const std::string& path, bool in_alarm) const;
    /// Whether the Starcom host has been sent it.
    Objection host_point(unsigned number) const;

private:
    rtio::Client client_;
    std::set<std::string> relays_in_alarm_;
    std::set<unsigned> host_points_;
};

}  // namespace bench
