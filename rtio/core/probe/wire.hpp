// A line as the probe uses it: one thing at a time, waiting for each. The tests give it a virtual
// one.
#pragma once

#include <vector>

#include "rtio/core/bytes.hpp"
#include "rtio/core/time.hpp"

namespace rtiod::commission {

using ByteString = std::vector<std::uint8_t>;

class Wire {
public:
    virtual ~Wire() = default;

    /// False behind a serial server without RFC 2217, whose rate is its own business.
    virtual bool has_rate() const = 0;
    /// Whether a network lies between us and the line.
    virtual bool is_remote() const { return false; }
    /// False if the port cannot do that rate.
    virtual bool set_baud(std::uint32_t baud) = 0;
    virtual void send(Bytes bytes) = 0;
    /// The next bytes to arrive; none if `deadline` comes first.
    virtual ByteString receive(Time deadline) = 0;
    virtual Time now() const = 0;
};

}  // namespace rtiod::commission
