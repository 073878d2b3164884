#include "rtio/protocols/ipp/schema.hpp"

#include "rtio/core/arguments.hpp"

namespace rtiod::ipp {
namespace {

struct SystemCommand {
    std::string_view name;
    Function function;
    bool broadcast;
    std::string_view help;
};

constexpr auto system_commands = std::to_array<SystemCommand>({
    {"ping", ping, false, "check that it answers"},
    {"info", get_info, false, "read its type, MAC address and tag"},
    {"reboot", reboot, true, "restart it"},
    {"flush", flush, true, "empty its communication buffers; its polls pause for a second"},
    {"set-tag", set_tag, false, "store a name in it"},
    {"get-clock", get_clock, false, "read its clock"},
    {"set-clock", set_clock, true, "set its clock"},
});

std::vector<shm::CommandSpec> commands(bool broadcast_only) {
    std::vector<shm::CommandSpec> specs;
    for (const SystemCommand& command : system_commands) {
        if (broadcast_only && !command.broadcast) {
            continue;
        }
        shm::CommandSpec spec{std::string{command.name}, std::string{command.help}};
        if (broadcast_only) {
            spec.help = "to every device: " + spec.help;
        }
        spec.guarded = command.function == reboot;
        if (command.function == set_tag) {
            spec.arguments = {required(text_argument("tag", max_tag_size, "the new name"))};
        } else if (command.function == set_clock) {
            spec.arguments = {time_argument("time", "default: this computer's local time")};
        }
        specs.push_back(std::move(spec));
    }
    return specs;
}

}  // namespace

std::uint16_t function_of(std::string_view command) {
    return std::ranges::find(system_commands, command, &SystemCommand::name)->function;
}

shm::Schema bus_schema() {
    return link_schema("ipp", {}, commands(true));
}

shm::Schema device_schema(const DeviceType* type, bool listed) {
    shm::Schema schema{std::string{other_schema_name},
                       {flag_field("online"), text_field("type", 8), text_field("mac", 17),
                        text_field("tag", max_tag_size)},
                       commands(false)};
    if (type == nullptr) {
        return schema;
    }
    schema.name = fmt::format("ipp-{}", type->name);
    // Reading a relay module sets its relays, so one that was only discovered has no readings.
    if (type->relays() > 0 && !listed) {
        schema.name += "-unlisted";
        return schema;
    }
    for (const WireField& wire : type->fields) {
        const std::string name{wire.name};
        shm::Field& field = schema.fields.emplace_back(
            wire.kind == WireField::Kind::flag ? flag_field(name) : bits_field(name, wire.width));
        field.alarm = wire.alarm;
        field.writable = wire.kind == WireField::Kind::relays;
    }
    if (type->relays() > 0) {
        schema.fields.push_back(bits_field("relays_wanted", type->fields[0].width));
        schema.fields.push_back(alarm(flag_field("relay_fault")));
    }
    for (const Blinding& blinding : blindings) {
        const auto fault = schema.find_field(blinding.fault);
        if (const auto hidden = schema.find_field(blinding.hidden); fault && hidden) {
            schema.blindings.push_back({static_cast<std::uint8_t>(*fault),
                                        static_cast<std::uint8_t>(*hidden), false,
                                        std::string{blinding.why}});
        }
    }
    // A late reply may raise some bits of a device that is offline. It says nothing of the others.
    for (const WireField& wire : type->fields) {
        if (wire.kind == WireField::Kind::bit_set) {
            schema.blindings.push_back(
                {online, static_cast<std::uint8_t>(schema.find_field(wire.name).value()), true,
                 std::string{why_offline}});
        }
    }
    return schema;
}

}  // namespace rtiod::ipp
