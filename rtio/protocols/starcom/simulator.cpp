#include "rtio/protocols/starcom/simulator.hpp"

#include <fmt/format.h>

namespace sim {

namespace starcom = rtiod::starcom;

std::string_view SenstarHost::help() {
    return R"(Senstar 100:
  input LINK NUMBER VALUE              send a point's status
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

bool SenstarHost::obey(Time now, const Instruction& instruction) {
    if (instruction.verb == "input") {
        const auto number = instruction.number(0, "a point's number", 0, UINT16_MAX);
        line_.carry_out(
            now, starcom::encode_status(number, instruction.number(1, "a value", 0, UINT8_MAX)));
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
