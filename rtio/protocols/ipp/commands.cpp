#include "rtio/protocols/ipp/commands.hpp"

#include "rtio/protocols/ipp/schema.hpp"

namespace rtiod::ipp {
namespace {

/// The clock may tick between being set and being read back.
constexpr Duration clock_tolerance = 2s;

/// Adds the reply to `result`, and returns what is wrong with it.
std::string_view read_clock(const Job& job, Bytes data, Json& result) {
    if (data.empty()) {
        return "the device has no clock";
    }
    const CivilTime time = decode_clock(data);
    if (!time.valid()) {
        result.hex("raw", data);
        return "the device's clock holds no valid time";
    }
    result.text("time", time.text());
    const bool differs =
        job.function == set_clock &&
        std::chrono::abs(time.as_utc() - decode_clock(job.data).as_utc()) > clock_tolerance;
    return differs ? "the device answered with another time" : "";
}

}  // namespace

Job::Job(const Command& command, std::uint8_t to, const Host& host)
    : ticket{command.ticket},
      deadline{command.deadline},
      address{to},
      function{function_of(command.name)} {
    if (const auto text = command.arguments.text("tag")) {
        data.add(shm::as_bytes(*text)).add(0);
    } else if (const auto time = command.arguments.local_time("time", host.utc_offset())) {
        data.add(encode_clock(*time));
    }
}

Bytes Job::prepare(const Host& host) {
    if (function == set_clock && data.empty()) {
        data.add(encode_clock(host.local_time()));
    }
    return data;
}

bool Job::expects_reply() const {
    return address != broadcast && function != reboot && function != flush;
}

void Job::finish(const Host& host, const Frame& reply) const {
    Json result = host.result();
    std::string_view problem;
    if (function == get_info) {
        const NodeInfo info = *decode_info(reply);
        const DeviceType* type = type_polled_by(info.poll_function);
        result.text("type", type != nullptr ? type->name : "other")
            .number("poll_function", info.poll_function)
            .text("mac", info.mac_text())
            .text("tag", info.tag);
    } else if (function == set_tag) {
        result.text("tag", decode_tag(reply.data));
        problem = decode_tag(reply.data) == decode_tag(data) ? "" : "the device stored another tag";
    } else if (function == get_clock || function == set_clock) {
        problem = read_clock(*this, reply.data, result);
    }
    host.finish(ticket, problem.empty() ? Outcome::done : Outcome::failed, problem,
                result.finish());
}

bool is_well_formed(const Frame& reply) {
    const std::size_t size = reply.data.size();
    switch (reply.function) {
        case ping:
            return size == 0;
        case get_info:
            return decode_info(reply).has_value();
        case set_tag:
            return size <= max_tag_size + 1;
        case get_clock:
        case set_clock:
            return size == 0 || size == clock_size;
        default:
            const DeviceType* type = type_polled_by(reply.function);
            return type != nullptr && size == type->reply_size;
    }
}

}  // namespace rtiod::ipp
