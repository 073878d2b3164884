// The real service polling many IPP buses of PM IIs, which this process plays on ptys.
#pragma once

#include <deque>

#include "bench/harness.hpp"
#include "rtio/protocols/ipp/codec.hpp"

namespace bench {

class Buses {
public:
    using Frame = rtiod::Buffer<rtiod::ipp::max_frame_size>;

    Buses(const Setting& setting, std::size_t count, unsigned devices,
          const std::string& keys = "");

    /// Starts the service, and plays until the buses are all at work.
    void warm_up(bool steady);
    void play(Duration length);
    const Pty& pty(std::size_t bus) const { return buses_[bus].pty; }
    std::size_t requests() const { return requests_; }

    /// Each poll then finds its device's tamper changed.
    bool restless = false;
    /// Called for each request. If it returns true, it has sent the reply itself.
    std::function<bool(std::size_t bus, const Frame& reply)> on_request;

private:
    struct Bus {
        Pty pty;
        rtiod::ipp::Decoder decoder{{{rtiod::ipp::Dialect{}}}};
        std::array<bool, 17> tampered{};
        unsigned requests = 0;
    };
    struct Reply {
        Time due;
        std::size_t bus;
        Frame frame;
    };

    std::string site_text() const;
    void take_requests(std::size_t index);

    std::vector<Bus> buses_;
    unsigned devices_;
    rtio::base::Fd epoll_;
    std::deque<Reply> replies_;
    std::size_t requests_ = 0;

public:
    test::Rig rig;  ///< Last, so that the service ends before its ptys do.
};

}  // namespace bench
