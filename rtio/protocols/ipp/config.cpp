#include "rtio/protocols/ipp/config.hpp"

#include "rtio/protocols/ipp/machine.hpp"
#include "rtio/protocols/ipp/schema.hpp"

namespace rtiod::ipp {
namespace {

DeviceConfig read_device(const Section& section, Unique& names, Unique& addresses) {
    section.only({"name", "label", "address", "type", "on_start", "on_stop", "heartbeat_relay",
                  "idle_poll_s"});
    DeviceConfig device{read_member_name(section, names, {}), section.text("label", "")};
    device.address = section.number("address", 0, last_slave);
    addresses.claim(fmt::format("address {}", device.address), section.place("address"));

    Words types;
    for (const DeviceType& type : device_types) {
        types.push_back(type.name);
    }
    device.type = &device_types[section.choice("type", types)];
    for (const char* key : {"on_start", "on_stop", "heartbeat_relay", "idle_poll_s"}) {
        if (device.type->relays() == 0 && section.has(key)) {
            section.place(key).fail("is for relay modules only: rom8, rom16");
        }
    }
    device.on_start = OnStart(section.choice("on_start", {"last", "normal", "alarm"}, 0));
    device.alarm_on_stop = section.choice("on_stop", {"hold", "alarm"}, 0) == 1;
    device.heartbeat_relay = section.number("heartbeat_relay", 1, device.type->relays(), 0);
    device.idle_poll = section.seconds("idle_poll_s", 1, 6, 1);
    if (device.heartbeat_relay != 0 && device.idle_poll != poll_floor) {
        section.place("idle_poll_s")
            .fail(
                "cannot go with heartbeat_relay, which must toggle each second; put the two on "
                "different modules");
    }
    return device;
}

}  // namespace

std::unique_ptr<LinkConfig> read_config(const Section& section) {
    auto config = std::make_unique<Config>();
    read_serial_link(
        section, {"discover", "offline_after", "byte_order", "checksum_from", "device"}, *config);
    set_baud(*config, baud);
    config->discover = section.flag("discover", false);
    config->offline_after = section.number("offline_after", 1, 100, 3);
    if (config->offline_after > polls_held) {
        config->warnings.push_back(
            section.place("offline_after")
                .say(fmt::format("a sensor holds a short alarm for only {0} polls, so above {0} "
                                 "one can pass unseen with nothing stale",
                                 polls_held)));
    }
    config->dialects =
        candidates(section.pick_or_auto<ByteOrder>("byte_order", byte_order_names),
                   section.pick_or_auto<ChecksumFrom>("checksum_from", checksum_from_names));
    Unique names;
    Unique addresses;
    for (const Section& device : section.tables("device")) {
        if (config->devices.size() == max_devices) {
            device.place("name").fail(
                fmt::format("a bus has at most {} devices; put this one on another", max_devices));
        }
        config->devices.push_back(read_device(device, names, addresses));
    }
    if (config->devices.empty() && !config->discover) {
        config->warnings.push_back(section.place("device").say(
            "the link has no device and `discover` is off, so it stays down"));
    }
    return config;
}

void Config::describe(DirectoryBuilder& builder) const {
    builder.add_counters({"probes"});
    builder.add_reasons(reasons);
    builder.set_reply_window(slot());
    builder.add_record(name, bus_schema(), label);
    for (const DeviceConfig& device : devices) {
        builder.add_record(shm::join_path(name, device.name), device_schema(device.type, true),
                           device.label);
    }
    if (discover && devices.size() < max_devices) {
        std::vector schemas{device_schema(nullptr, false)};
        for (const DeviceType& type : device_types) {
            schemas.push_back(device_schema(&type, false));
        }
        builder.add_pool(name, schemas, {{0, last_slave}}, max_devices - devices.size());
    }
}

std::string_view Config::why_not_driven(std::string_view record, unsigned bit) const {
    const auto device =
        std::ranges::find(devices, record.substr(name.size() + 1), &DeviceConfig::name);
    return device->heartbeat_relay == bit ? "that is the module's heartbeat_relay" : "";
}

std::optional<bool> Config::relays_at_start(std::string_view record) const {
    const OnStart start =
        std::ranges::find(devices, record.substr(name.size() + 1), &DeviceConfig::name)->on_start;
    return start != OnStart::last ? std::optional{start == OnStart::alarm} : std::nullopt;
}

std::map<std::string, std::string> Config::identities() const {
    std::map<std::string, std::string> identities;
    for (const DeviceConfig& device : devices) {
        identities[device.name] =
            fmt::format("{} {} {}", device.address, device.type->name, device.heartbeat_relay);
    }
    return identities;
}

std::unique_ptr<Machine> Config::make_machine(const Host& host, Time /*now*/) const {
    return std::make_unique<Master>(*this, host);
}

extern const ServicePart service_part{read_config};

}  // namespace rtiod::ipp
