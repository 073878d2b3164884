// The equipment at the far end of one link. Like a protocol machine, it does no I/O.
#pragma once

#include <memory>

#include "rtio/core/link_config.hpp"
#include "rtio/core/protocol.hpp"
#include "rtio/core/sim/line.hpp"

namespace sim {

/// What is really so at one point, whatever the wire has carried.
enum class Fact {
    quiet,
    raised,
    /// It was raised, and the equipment has not told the end of that, or is still to tell of it.
    hidden,
};
using Gauge = std::function<Fact(Time now)>;

class Model {
public:
    virtual ~Model() = default;

    /// `now` is when their last bit arrived.
    virtual void on_bytes(Time now, Bytes bytes) = 0;
    /// rtiod has made a new connection.
    virtual void on_connect(Time /*now*/) {}
    virtual Time deadline() const { return never; }
    virtual void on_timer(Time /*now*/) {}
    /// False if the verb is not this model's. Throws BadInstruction.
    virtual bool obey(Time now, const Instruction& instruction) = 0;
    /// For a flag or one bit, by its path below the link. Throws BadInstruction.
    virtual Gauge gauge(std::string_view path) {
        throw BadInstruction{fmt::format("the simulator cannot tell what is so at {}", path)};
    }
};

template <class ItsModel, class Config>
std::unique_ptr<Model> make_model(const rtiod::LinkConfig& config, Line& line,
                                  const Report& report) {
    return std::make_unique<ItsModel>(dynamic_cast<const Config&>(config), line, report);
}

}  // namespace sim
