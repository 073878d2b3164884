// A whole site without its I/O: the machines, their timers and the image that they write.
#pragma once

#include <memory>

#include "rtio/core/deadlines.hpp"
#include "rtio/core/machine.hpp"
#include "rtio/site/site_config.hpp"
#include "rtio/zones/zones.hpp"

namespace rtiod {

class Site final : private Zones::Outputs {
public:
    /// `image` is freshly formatted from `config.directory`.
    Site(const SiteConfig& config, const shm::Image& image, Io& io, Now now);

    void on_open(LinkId link, Now now);
    void on_close(LinkId link, Now now);
    void on_bytes(LinkId link, Now now, Bytes bytes);
    void on_sent(LinkId link, Now now);
    void on_stored(LinkId link, Now now, std::uint32_t cell, int error);
    /// Takes a message from a client's ring, whatever it holds. One Io::reply follows.
    void on_request(Now now, Ticket ticket, std::span<const char> message);

    Time deadline() const { return std::min(deadlines_.earliest().time, zones_.deadline()); }
    /// Runs the earliest timer, which must be due.
    void on_timer(Now now);

    /// Rejects further commands and lets the machines finish.
    void stop(Now now);
    bool stopped() const;
    /// Gives each command that is still open its outcome.
    void end(Now now);

    std::uint64_t last_seq() const { return points_.last_seq(); }

private:
    struct Link {
        Host host;
        std::unique_ptr<Machine> machine;
    };

    template <class Call>
    void run(LinkId link, Now now, Call call);

    void reschedule(LinkId link, Time now);
    void propagate(Time now);
    void drive(Time now, const Zones::Relay& relay, std::optional<bool> alarm) override;

    Points points_;
    Signals signals_;
    Zones zones_;
    Outcomes outcomes_;
    std::vector<Link> links_;
    Deadlines deadlines_;
    bool stopping_ = false;
};

}  // namespace rtiod
