#include "rtio/zones/schema.hpp"

#include "rtio/core/arguments.hpp"
#include "rtio/core/details.hpp"
#include "shm/paths.hpp"

namespace rtiod {
namespace {

/// In bytes, in the order of shm::Remark.
constexpr std::array<std::size_t, 2> remark_limits{64, shm::max_payload_size};

shm::Argument by_argument() {
    return text_argument("by", remark_limits[0], "who you are, for the journal");
}

shm::Argument note_argument(const char* name, const char* help) {
    return text_argument(name, remark_limits[1], help);
}

}  // namespace

shm::Schema zone_schema() {
    const shm::Argument count = number_argument(
        "count", 0, UINT32_MAX, "the count that you have seen; any other is rejected");
    const shm::Argument source = text_argument(
        "source", max_cause_size + 1, "one source, or some bits of one; default: the whole zone");
    const shm::Argument note = note_argument("note", "for the journal");
    const shm::Argument by = by_argument();
    return {"zone",
            {alarm(flag_field(""))},
            {{"ack", "acknowledge its alarms", {count, note, by}},
             {"silence", "release its relays until its next alarm", {count, note, by}, true},
             {"bypass",
              "take it out of service for a time",
              {required(number_argument("for_s", 1, longest_bypass / 1s, "for how many seconds")),
               required(note_argument("reason", "why, for the journal")), source, count, by},
              true},
             {"restore", "end a bypass", {source, note, by}}}};
}

shm::Schema alarms_schema() {
    return {"zone-alarms",
            {text_field("priority", 6), text_field("cause", max_cause_size),
             flag_field("cause_stale"), number_field("count", 4), flag_field("detected"),
             flag_field("trouble"), flag_field("out_of_service"), flag_field("disarmed"),
             flag_field("silenced"), flag_field("cut_off"), text_field("state", 14)}};
}

shm::Schema bypass_schema() {
    return {"zone-bypass",
            {text_field("source", max_cause_size), text_field("began", 20), text_field("ends", 20),
             text_field("zone", 32)}};
}

shm::CommandSpec trust_clock_spec() {
    return {std::string{shm::trust_clock_command}, "", {note_argument("note", ""), by_argument()}};
}

bool is_for_zones(const shm::Request& request) {
    return request.target.empty()
               ? request.command == shm::trust_clock_command
               : shm::is_within(request.target, zone_folder) && request.command != shm::set_command;
}

std::optional<shm::Remark> remark_named(const shm::Request& request, std::string_view key) {
    if ((key == "note" || key == "reason") && is_for_zones(request)) {
        return shm::Remark::note;
    }
    return key == "by" ? std::optional{shm::Remark::by} : std::nullopt;
}

shm::Remarks remarks_of(const shm::Request& request) {
    shm::Remarks remarks;
    for (const auto& [key, value] : request.arguments()) {
        if (const auto remark = remark_named(request, key)) {
            const auto which = static_cast<std::size_t>(*remark);
            remarks[which] = value.size() <= remark_limits[which] ? value : "";
        }
    }
    return remarks;
}

Message take_out_by(shm::Request& request) {
    Message problem;
    std::size_t kept = 0;
    for (const shm::KeyValue& argument : request.arguments()) {
        if (argument.key != "by") {
            request.argument_store[kept++] = argument;
        } else if (argument.value.size() > remark_limits[0]) {
            problem = Message::of("by has {} bytes, and the limit is {}", argument.value.size(),
                                  remark_limits[0]);
        }
    }
    request.argument_count = kept;
    return problem;
}

}  // namespace rtiod
