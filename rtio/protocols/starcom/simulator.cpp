#include "rtio/protocols/starcom/simulator.hpp"

#include <fmt/ranges.h>

#include "shm/paths.hpp"

namespace sim {

namespace starcom = rtiod::starcom;

std::string_view SenstarHost::help() {
    return R"(Senstar 100:
  input LINK NUMBER VALUE              send a point's status, now and on each new connection
  stop-host LINK N, start-host LINK N  1 is the primary, 2 the alternate
)";
}

void SenstarHost::on_bytes(Time /*now*/, Bytes bytes) {
    Bytes rest;
    for (rtiod::Found found; (found = decoder_.next(bytes, rest)) != rtiod::Found::nothing;) {
        while (found == rtiod::Found::frame && !rest.empty()) {
            const starcom::Item item = starcom::take_item(rest);
            if (item.number() && item.code() == starcom::select_point) {
                selected_ = *item.number();
            } else if (item.number() && item.code() == starcom::alarm_status) {
                report_(fmt::format("{} shows point {} as {}", link_, selected_, *item.number()));
            } else {
                report_(fmt::format("{} gets {:02X}", link_, fmt::join(item.whole, " ")));
            }
        }
    }
}

void SenstarHost::on_connect(Time now) {
    decoder_.clear();
    for (const auto& [number, value] : inputs_) {
        line_.carry_out(now, starcom::encode_status(number, value));
    }
}

Gauge SenstarHost::gauge(std::string_view path) {
    const auto number =
        path.starts_with("in/") ? rtio::shm::parse_decimal(path.substr(3)) : std::nullopt;
    if (!number) {
        return Model::gauge(path);
    }
    return [this, number](Time /*now*/) {
        const auto input = inputs_.find(*number);
        return input != inputs_.end() && input->second != 0 ? Fact::raised : Fact::quiet;
    };
}

bool SenstarHost::obey(Time now, const Instruction& instruction) {
    if (instruction.verb == "input") {
        const auto number = instruction.number(0, "a point's number", 0, UINT16_MAX);
        inputs_[number] = instruction.number(1, "a value", 0, UINT8_MAX);
        line_.carry_out(now, starcom::encode_status(number, inputs_[number]));
    } else if (instruction.verb == "stop-host" || instruction.verb == "start-host") {
        line_.plug(instruction.number(0, "a host", 1, 2) - 1, instruction.verb == "start-host");
    } else {
        return false;
    }
    return true;
}

}  // namespace sim

namespace rtiod::starcom {
extern const SimulatorPart simulator_part{sim::make_model<sim::SenstarHost, Config>,
                                          sim::SenstarHost::help};
}
