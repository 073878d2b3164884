#include "rtio/protocols/star/schema.hpp"

#include "rtio/core/arguments.hpp"

namespace rtiod::star {
namespace {

using Specs = std::vector<shm::Argument>;

struct ShortCommand {
    std::string_view name;
    Code code;
    bool guarded;
    std::string_view help;
};

constexpr auto short_commands = std::to_array<ShortCommand>({
    {"status", get_status, false, "read its status flags"},
    {"self-test", self_test, false, "run its built-in test"},
    {"read-param", read_parameters, false, "read a parameter"},
    {"write-param", write_parameters, false, "write a parameter"},
    {"read-channel", read_channel, false, "read a channel's definitions"},
    {"write-channel", write_channel, true, "replace a channel's definitions"},
    {"get-baud", get_rate, false, "read a reader's rate"},
    {"set-baud", set_rate, true, "change its rate; the link follows"},
    {"set-address", set_address, true, "change a reader's address; the link follows"},
    {"sleep", sleep, false, "put it to sleep until the next request"},
    {"wakeup", wakeup, false, "wake every reader on the line"},
    {"reset", reset, true, "restart"},
    {"results", get_results, false, "fetch the records of its last radio command again"},
    {"burst", get_burst, false, "fetch the alerts that it has kept"},
    {"save", save, false, "store a radio command for execute-saved"},
    {"execute-saved", execute_saved, false, "start the saved commands of all readers together"},
    {"ack", ack_ok, true, "send Acknowledge OK"},
    {"ack-failed", ack_failed, true, "send Acknowledge Failed"},
    {"ack-unsync", unsync, true, "acknowledge an unsynchronized message"},
});

template <class Table>
shm::Argument name_among(const Table& table) {
    std::vector<std::string> names;
    names.reserve(table.size());
    for (const Parameter& parameter : table) {
        names.emplace_back(parameter.name);
    }
    return required(choice_argument("name", std::move(names), "the parameter"));
}

Specs operator+(Specs first, const Specs& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

Specs channel_argument() {
    return {number_argument("channel", 1, 2, "default: the reader's")};
}

Specs radio_arguments() {
    return channel_argument() + Specs{number_argument("adi", 0, UINT32_MAX, "the group of seals")};
}

Specs window_arguments() {
    Specs specs;
    for (const WindowSetting& setting : window_settings) {
        specs.push_back(number_argument(std::string{setting.name}, setting.min, setting.max,
                                        std::string{setting.help}));
    }
    return specs;
}

shm::Argument raw_argument() {
    return hex_argument("hex", 1, max_radio_arguments + 1, "the opcode, then its arguments");
}

Specs arguments_of(Code code, bool to_link) {
    shm::Argument id = number_argument("id", 0, UINT32_MAX, "the reader's ID");
    id.required = to_link;
    const shm::Argument any_channel = number_argument("channel", 0, 4, "default 0, the main board");
    Specs specs;
    switch (code) {
        case read_parameters:
            return {name_among(reader_parameters)};
        case write_parameters:
            return {name_among(reader_parameters),
                    required(number_argument("value", 0, UINT32_MAX, "the new value"))};
        case read_channel:
            return {any_channel};
        case write_channel:
            for (const auto& [name, size] : channel_texts) {
                specs.push_back(
                    required(text_argument(std::string{name}, size, "padded with spaces")));
            }
            return specs + Specs{any_channel, flag_argument("long", "add the 45 reserved bytes")};
        case get_rate:
            return {id};
        case set_rate:
            return {required(choice_argument("baud", {"2400", "4800", "9600", "19200", "38400"},
                                             "the new rate")),
                    id};
        case set_address:
            return {required(number_argument("address", 1, point_to_point, "the new address")), id};
        case sleep:
            return {number_argument("seconds", 0, 86400, "pause its supervision for this long")};
        case get_results:
        case get_burst:
            return channel_argument();
        case save:
            return Specs{required(choice_argument("command", {"verify", "tamper", "rf", "none"},
                                                  "what to save")),
                         number_argument("phase", 0, 255, "its delay, in 1.024 ms"),
                         raw_argument()} +
                   window_arguments() + radio_arguments();
        default:
            return {};
    }
}

Specs arguments_of(const RadioCommand& command) {
    const bool to_all = command.form == Form::write_parameter || command.form == Form::set_status;
    const Specs seal{required(text_argument("seal", 13, to_all ? "its ID, or all" : "its ID"))};
    const shm::Argument base =
        number_argument("address", 0, 0xFFFF, "of the first byte; default 0");
    switch (command.form) {
        case Form::verify:
            return window_arguments();
        case Form::addressed_verify:
            return seal + window_arguments();
        case Form::set:
        case Form::list:
            return {
                required(text_argument("seals", 14 * max_listed_seals,
                                       command.has_form_for_all ? "IDs with commas between, or all"
                                                                : "IDs with commas between"))};
        case Form::read_data:
            return seal +
                   Specs{base, required(number_argument("length", 1, max_hex_size, "in bytes"))};
        case Form::write_data:
            return seal + Specs{base, required(hex_argument("hex", 1, max_hex_size, "the data"))};
        case Form::set_status:
            return seal +
                   Specs{required(number_argument("mask", 0, UINT32_MAX, "the bits to change")),
                         required(number_argument("value", 0, UINT32_MAX, "their new values"))};
        case Form::read_parameter:
            return seal + Specs{name_among(seal_parameters)};
        case Form::write_parameter:
            return seal + Specs{name_among(seal_parameters),
                                required(text_argument(
                                    "value", 20, "a number; for clock, a time in UTC or now"))};
        case Form::read_events:
            return seal + Specs{number_argument("first", 0, 255, "default 1"),
                                number_argument("count", 1, 255, "default 255")};
        case Form::raw:
            break;
    }
    return {required(raw_argument())};
}

std::vector<shm::CommandSpec> specs_of_short_commands(bool to_link) {
    std::vector<shm::CommandSpec> specs;
    for (const auto& [name, code, guarded, help] : short_commands) {
        const bool broadcastable = code == wakeup || code == reset || code == execute_saved ||
                                   code == get_rate || code == set_address;
        if (broadcastable || !to_link) {
            specs.push_back(
                {std::string{name}, std::string{help}, arguments_of(code, to_link), guarded});
        }
    }
    return specs;
}

shm::Schema seal_schema() {
    shm::Schema schema{
        "star-seal",
        {flag_field("present"), text_field("reader", 32), alarm(flag_field("tampered")),
         flag_field("open"), flag_field("low_battery")}};
    for (unsigned value = 0; value < seal_parameters.size(); ++value) {
        const std::string name{seal_parameters[value].name};
        shm::Field& field = schema.fields.emplace_back(
            value == clock ? text_field(name, 20)
                           : number_field(name, seal_parameters[value].size));
        field.telemetry = value == clock || value == life || value == rssi;
    }
    return schema;
}

}  // namespace

std::uint8_t code_of(std::string_view command) {
    return std::ranges::find(short_commands, command, &ShortCommand::name)->code;
}

shm::Schema line_schema() {
    return link_schema("star", {}, specs_of_short_commands(true));
}

shm::Schema reader_schema() {
    shm::Schema schema{"star-reader", {flag_field("online")}, specs_of_short_commands(false)};
    for (const StatusFlag& flag : status_flags) {
        schema.fields.emplace_back(flag_field(std::string{flag.name})).alarm = flag.alarm;
    }
    schema.fields.push_back(number_field("status_c", 1));
    schema.fields.push_back(number_field("status_d", 1));
    for (const RadioCommand& command : radio_commands) {
        schema.commands.push_back({std::string{command.name}, std::string{command.help},
                                   arguments_of(command) + radio_arguments(),
                                   command.changes_seal});
    }
    return schema;
}

MemberSpec seal_members(std::vector<std::string> readers, std::uint32_t limit) {
    return {.noun = "seal",
            .folder = "seals",
            .schema = seal_schema(),
            .key = {{.forms = {"@@@@########", "x%%%%%%%%%%%%"}}},
            .limit = limit,
            .witnesses = std::move(readers),
            .summaries = {{"tampered", tampered},
                          {.name = "missing", .field = present, .absence = true}}};
}

}  // namespace rtiod::star
