// The real service polling many IPP buses, which this process plays on ptys.
#pragma once

#include <deque>

#include "bench/common/equipment.hpp"
#include "bench/harness.hpp"

namespace bench {

class Buses {
public:
    struct Plan {
        std::size_t count = 0;
        unsigned sensors = 0;  ///< On each.
        std::string service_keys;
        /// What follows a bus's own tables in the site file.
        std::function<std::string(std::size_t bus)> more = [](std::size_t) { return ""; };
        std::size_t bare_lines = 0;  ///< Further ptys, on which a peer sends and gets no reply.
        /// What a request and a PM II's reply take on the wire. The reply then arrives in one
        /// piece.
        Duration reply_delay = rtiod::wire_time(13 + 72, ipp::baud);
    };
    struct Request {
        std::size_t bus;
        Time arrived;
        ipp::Frame frame;
    };

    Buses(const Setting& setting, Plan plan);

    /// Starts the service, and plays until the buses are all at work.
    void warm_up(bool steady);
    void play_until(Time end);
    void play(Duration length) { play_until(Clock::now() + length); }
    const Pty& pty(std::size_t bus) const { return buses_[bus].pty; }
    SensorState& sensor(std::size_t bus, unsigned address) {
        return buses_[bus].sensors.at(address == relay_address ? 0 : address);
    }
    std::size_t requests() const { return requests_; }

    /// Each poll then finds its device's tamper changed.
    bool restless = false;
    /// Called for each request. If it returns true, it sees to the reply itself.
    std::function<bool(const Request& request)> on_request;

private:
    struct Bus {
        Pty pty;
        ipp::Decoder decoder{{{ipp::Dialect{}}}};
        std::array<SensorState, 17> sensors{};
        unsigned requests = 0;
    };
    struct Reply {
        Time due;
        std::size_t bus;
        IppFrame frame;
    };

    std::string site_text() const;
    void take_requests(std::size_t index);

    Plan plan_;
    std::vector<Bus> buses_;
    rtio::base::Fd epoll_;
    std::deque<Reply> replies_;
    std::size_t requests_ = 0;

public:
    test::Rig rig;  ///< Last, so that the service ends before its ptys do.
};

}  // namespace bench
