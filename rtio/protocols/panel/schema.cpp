#include "rtio/protocols/panel/schema.hpp"

#include "rtio/core/arguments.hpp"
#include "rtio/protocols/panel/config.hpp"

namespace rtiod::panel {
namespace {

struct PanelCommand {
    std::string_view name;
    CommandCode code;
    std::string_view help;
};

constexpr auto panel_commands = std::to_array<PanelCommand>({
    {"silence", silence, "silence the panel"},
    {"reset", reset, "reset it, which clears its alarms"},
    {"acknowledge", acknowledge, "acknowledge its events"},
    {"report-all", report_all, "have it report every device"},
    {"sync-time", sync_time, "set its clock"},
});

/// Wider than the document allows, since a wrong address must never cost an alarm.
std::vector<shm::KeyPart> device_key() {
    shm::KeyPart kind{line_kinds.size() + 1, 15, {line_kinds.begin(), line_kinds.end()}};
    kind.forms.emplace_back("0");
    return {{0, UINT8_MAX}, kind, {0, UINT16_MAX}, {0, UINT32_MAX}, {0, UINT8_MAX}};
}

SummarySpec summary_of(std::string_view flag) {
    const auto place =
        std::ranges::find(status_flags, flag, &StatusFlag::name) - status_flags.begin();
    return {std::string{flag}, first_flag + static_cast<unsigned>(place)};
}

}  // namespace

CommandCode code_of(std::string_view command) {
    return std::ranges::find(panel_commands, command, &PanelCommand::name)->code;
}

shm::Schema panel_schema() {
    std::vector<shm::CommandSpec> commands;
    for (const auto& [name, code, help] : panel_commands) {
        shm::CommandSpec& spec = commands.emplace_back(shm::CommandSpec{
            std::string{name},
            std::string{help},
            {number_argument("station", 1, last_station, "default 1"),
             choice_argument("kind", {line_kinds.begin(), line_kinds.end()}, "of a device's line"),
             number_argument("line", 0, UINT16_MAX, "its line"),
             number_argument("device", 0, UINT32_MAX, "its ID"),
             number_argument("channel", 0, 7, "its channel")},
            code == silence || code == reset});
        if (code == sync_time) {
            spec.arguments.push_back(time_argument("time", "default: this computer's local time"));
        }
    }
    return link_schema("panel", {message_field("raw", full_unit_size)}, std::move(commands));
}

shm::Schema device_schema() {
    shm::Schema schema{"panel-device",
                       {number_field("status", 2,
                                     {{0x0000, "normal"},
                                      {0x0001, "alarm"},
                                      {0x000C, "trouble: short circuit"},
                                      {0x0014, "trouble: open line"},
                                      {0x001C, "trouble: grounding"},
                                      {0x0024, "trouble: communication"},
                                      {0x002C, "trouble: overload"},
                                      {0x0034, "trouble: other"},
                                      {0x0044, "trouble: parameter"},
                                      {0x0100, "active"},
                                      {0x0200, "confirmed"},
                                      {0x0300, "active, confirmed"},
                                      {0x0500, "active, not confirmed"},
                                      {0x1000, "disabled"},
                                      {0x2000, "supervision active"}}),
                        number_field("mode", 2,
                                     {{0x0000, "normal"},
                                      {0x0001, "manual"},
                                      {0x0002, "exchange level 1"},
                                      {0x0004, "exchange level 2"},
                                      {0x0006, "exchange level 3"},
                                      {0x0008, "test"},
                                      {0x0010, "walk test"},
                                      {0x0040, "unconfigured"},
                                      {0x0080, "unknown"},
                                      {0x0100, "type mismatch"},
                                      {0x0200, "power on"},
                                      {0x2000, "unconfigured: normal"},
                                      {0x4000, "mismatch: normal"},
                                      {0x8000, "exchange: normal"}})}};
    for (const StatusFlag& flag : status_flags) {
        schema.fields.emplace_back(flag_field(std::string{flag.name})).alarm = flag.alarm;
    }
    return schema;
}

shm::Schema station_schema() {
    // It is an order to the building's plant, so the same code twice is two events.
    shm::Field code = number_field("bas_mode", 1);
    code.message = true;
    return {std::string{station_schema_name}, {code}};
}

MemberSpec device_members(const std::string& link, std::uint32_t limit) {
    return {
        .noun = "device",
        .schema = device_schema(),
        .key = device_key(),
        .limit = limit,
        // A full report has every status that is not normal. It is not known to have the modes.
        .announced = ~field_bit(mode),
        .witnesses = {link},
        .summaries = {summary_of("alarm"), summary_of("trouble"), summary_of("supervisory"),
                      summary_of("disabled")},
        .has_roll_call = true,
        .key_arguments = {required(number_argument("station", 0, UINT8_MAX, "the station")),
                          choice_argument("kind", {line_kinds.begin(), line_kinds.end()},
                                          "only its lines of this kind"),
                          number_argument("line", 0, UINT16_MAX, "only this line of that kind")}};
}

}  // namespace rtiod::panel
