// Joins the simulated equipment to the service's ports, over loopback TCP.
#pragma once

#include <map>
#include <set>

#include "base/posix.hpp"
#include "tools/sim/equipment.hpp"

namespace bench {

using rtiod::Time;

/// They exist before the site file does, so that the kernel can choose their ports.
class Listeners {
public:
    std::uint16_t open(const std::string& link);
    rtio::base::Fd take(const std::string& link) { return std::move(sockets_.at(link)); }

private:
    std::map<std::string, rtio::base::Fd> sockets_;
};

class Wires {
public:
    Wires(const rtiod::SiteConfig& site, Listeners& listeners, const sim::Report& report,
          Time start);

    /// An instruction to the simulator. `unplug` also ends the link's connection, and each new one.
    void obey(Time now, const std::string& instruction);
    /// Takes the service's connections and bytes.
    void receive(Time now);
    /// Lets the equipment act.
    void send(Time now);
    Time deadline() const { return agenda_.begin()->first; }

private:
    /// The equipment's time, which can run faster than the service's.
    struct Clock {
        Time at(Time service_time) const { return shown + (service_time - set_at) * pace; }
        /// The service's time when at() reaches `time`.
        Time when(Time time) const;
        void set_pace(Time now, int faster) { *this = {now, at(now), faster}; }

        Time set_at;
        Time shown;
        int pace = 1;
    };

    struct Wire {
        rtio::base::Fd listener;
        rtio::base::Fd session;
        Clock clock;
        int answering_pace = 1;
        Time due = rtiod::never;
    };

    void watch(const rtio::base::Fd& socket, std::uint64_t tag) const;
    void accept(std::size_t link);
    void read(std::size_t link, Time now);
    void reschedule(std::size_t link);

    sim::Equipment equipment_;
    rtio::base::Fd epoll_;
    std::vector<Wire> wires_;
    std::map<std::string, std::size_t> by_name_;
    std::set<std::pair<Time, std::size_t>> agenda_;
};

}  // namespace bench
