#include "rtio/protocols/panel/config.hpp"

#include "rtio/protocols/panel/machine.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {

std::unique_ptr<LinkConfig> read_config(const Section& section) {
    auto config = std::make_unique<Config>();
    read_serial_link(section,
                     {"baud", "equipment", "silence_s", "ack_timeout_ms", "sync_time_every_s",
                      "max_devices", "stations", "unprompted", "crc", "crc_from", "s_frame_bit"},
                     *config);
    read_baud(section, baud_rates, *config);
    config->equipment =
        1 + section.choice("equipment", {equipment_names.begin(), equipment_names.end()}, 1);
    config->silence = section.seconds("silence_s", 0.1, 86400, 180);
    config->ack_timeout =
        1ms * section.number("ack_timeout_ms", 10, 60'000, 1000) + config->extra_delay;
    config->sync_time_every = 1s * section.number("sync_time_every_s", 0, 31 * 86400L, 0);
    config->max_devices = section.number("max_devices", 1, 1 << 20, 65536);
    config->unprompted = section.flag("unprompted", true);
    if (section.has("stations")) {
        for (const std::int64_t station : section.numbers("stations", 1, last_station)) {
            config->stations |= station_bit(station);
        }
        if (config->stations == 0) {
            section.place("stations").fail("is empty; list the stations, or leave the key out");
        }
    }
    config->dialects = candidates(section.pick_or_auto<std::size_t>("crc", names_of(crcs)),
                                  section.pick_or_auto<bool>("crc_from", crc_from_names),
                                  section.pick_or_auto<std::uint8_t>(
                                      "s_frame_bit", std::array<std::string_view, 2>{"0", "1"}));
    return config;
}

void Config::describe(DirectoryBuilder& builder) const {
    builder.add_counters({"repeats", "gaps", "resends", "reports"});
    builder.add_reasons(reasons);
    builder.set_reply_window(ack_timeout);
    builder.add_record(name, panel_schema(), label);
    builder.add_pool(name, {station_schema()}, {{0, UINT8_MAX}}, UINT8_MAX + 1);
}

std::optional<MemberSpec> Config::members() const {
    return device_members(name, max_devices);
}

std::unique_ptr<Machine> Config::make_machine(const Host& host, Time now) const {
    return std::make_unique<Centre>(*this, host, now);
}

extern const ServicePart service_part{read_config};

}  // namespace rtiod::panel
