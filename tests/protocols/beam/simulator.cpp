// A controller for rtio-sim. It has the barriers that its user has named.
#include "rtio/core/sim/model.hpp"
#include "tests/protocols/beam/codec.hpp"
#include "tests/protocols/beam/config.hpp"

namespace rtiod::beam {
namespace {

constexpr Duration round_period = 250ms;
/// So many fit into a round at the lowest rate.
constexpr int most_barriers = 32;

class Controller final : public sim::Model {
public:
    Controller(const Config& config, sim::Line& line, const sim::Report& /*report*/) : line_{line} {
        line_.set_devices_baud(config.baud);
    }

    static std::string_view help() {
        return R"(Light barriers:
  break LINK N, clear LINK N  set the state of barrier N, and add it if it is new
  remove LINK N               take it off the controller
)";
    }

    bool obey(Time now, const sim::Instruction& instruction) override {
        const std::string& verb = instruction.verb;
        if (verb != "break" && verb != "clear" && verb != "remove") {
            return false;
        }
        const std::uint8_t barrier = instruction.number(0, "a barrier", 1, most_barriers);
        if (verb == "remove") {
            barriers_.erase(barrier);
        } else {
            barriers_[barrier] = verb == "break" ? Kind::broken : Kind::clear;
            send(now, barriers_[barrier], barrier);
        }
        return true;
    }

    void on_bytes(Time /*now*/, Bytes /*bytes*/) override {}
    Time deadline() const override { return next_round_; }

    void on_timer(Time now) override {
        for (const auto& [barrier, state] : barriers_) {
            send(now, state, barrier);
        }
        send(now, Kind::heartbeat, 0);
        next_round_ = now + round_period;
    }

private:
    void send(Time now, Kind kind, std::uint8_t barrier) {
        line_.carry_out(now, encode({serial_++, kind, barrier}));
    }

    sim::Line& line_;
    std::map<std::uint8_t, Kind> barriers_;
    std::uint8_t serial_ = 0;
    Time next_round_ = long_ago;
};

}  // namespace

extern const SimulatorPart simulator_part{sim::make_model<Controller, Config>, Controller::help};

}  // namespace rtiod::beam
