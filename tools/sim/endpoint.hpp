// The simulator's end of a link's port.
#pragma once

#include <poll.h>

#include "rtio/config/link_config.hpp"
#include "tools/sim/line.hpp"

namespace sim {

class Endpoint {
public:
    virtual ~Endpoint() = default;

    /// Adds the descriptors to wait on.
    virtual void watch(std::vector<pollfd>& descriptors) const = 0;
    /// Whatever has come. Never blocks.
    virtual ByteString read() = 0;
    /// What nobody takes is lost, as on a wire.
    virtual void write(Bytes bytes) = 0;
    /// The rate that the service has set; 0 if that cannot be known.
    virtual std::uint32_t baud() const { return 0; }
};

/// A pty behind a symlink at the port's path, or a TCP listener at its address. Throws.
std::unique_ptr<Endpoint> open_endpoint(const rtiod::PortSpec& port);

}  // namespace sim
