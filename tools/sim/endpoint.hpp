// The simulator's end of a link's port.
#pragma once

#include <poll.h>

#include "rtio/core/link_config.hpp"
#include "rtio/core/sim/line.hpp"

namespace sim {

class Endpoint {
public:
    virtual ~Endpoint() = default;

    /// Adds the descriptors to wait on, having tried to connect if that is its part.
    virtual void watch(std::vector<pollfd>& descriptors) = 0;
    /// Whatever has come. Never blocks.
    virtual ByteString read() = 0;
    /// What nobody takes is lost, as on a wire.
    virtual void write(Bytes bytes) = 0;
    /// Whether a new connection has been made since the last call.
    virtual bool take_connect() { return false; }
    /// The rate that the service has set; 0 if that cannot be known.
    virtual std::uint32_t baud() const { return 0; }
};

/// One for each host that the service dials; otherwise one.
std::size_t count_endpoints(const rtiod::PortSpec& port);
/// A pty behind a symlink at the port's path, a raw or telnet listener, or a TCP caller. Throws.
std::unique_ptr<Endpoint> open_endpoint(const rtiod::PortSpec& port, std::size_t index);

}  // namespace sim
