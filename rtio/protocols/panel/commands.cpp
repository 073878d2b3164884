#include "rtio/protocols/panel/commands.hpp"

#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {

Job Job::of(CommandCode code, std::uint8_t station) {
    return {.body = Notice{command, {station}, code}.encode(), .needs_time = true};
}

Job Job::of(const Command& given, const Host& host) {
    const Arguments& arguments = given.arguments;
    const auto time = arguments.local_time("time", host.utc_offset());
    Notice notice{command, {}, code_of(given.name), time.value_or(CivilTime{})};
    notice.address.station = arguments.number("station").value_or(1);
    notice.address.line = arguments.number("line").value_or(0);
    notice.address.device = arguments.number("device").value_or(0);
    notice.address.channel = arguments.number("channel").value_or(0);
    for (std::size_t kind = 0; kind < line_kinds.size(); ++kind) {
        if (equal_ignoring_case(line_kinds[kind], arguments.text("kind").value_or(""))) {
            notice.address.kind = kind + 1;
        }
    }
    return {true, given.ticket, given.deadline, notice.encode(), !time};
}

Job Job::confirming(Bytes mode_body) {
    Job job;
    job.body.add((mode_body[0] & 0xF0U) | bas_confirmation).add(mode_body.subspan(1, 2));
    return job;
}

void Job::stamp(const Host& host) {
    if (needs_time) {
        Notice notice = Notice::decode(body);
        notice.time = host.local_time();
        body = notice.encode();
    }
}

std::optional<std::uint8_t> Job::station_to_report() const {
    if (!has_code(report_all)) {
        return std::nullopt;
    }
    const Address address = Notice::decode(body).address;
    return address == Address{address.station} ? std::optional{address.station} : std::nullopt;
}

}  // namespace rtiod::panel
