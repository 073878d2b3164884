// The equipment at the far end of one link. Like a protocol machine, it does no I/O.
#pragma once

#include <functional>

#include "rtio/core/sim/line.hpp"

namespace sim {

/// Tells the user what the equipment did, such as moving a relay.
using Report = std::function<void(const std::string&)>;

class Model {
public:
    virtual ~Model() = default;

    /// `now` is when their last bit arrived.
    virtual void on_bytes(Time now, Bytes bytes) = 0;
    virtual Time deadline() const { return never; }
    virtual void on_timer(Time /*now*/) {}
    /// False if the verb is not this model's. Throws BadInstruction.
    virtual bool obey(Time now, const Instruction& instruction) = 0;
};

}  // namespace sim
