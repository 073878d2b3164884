#include "rtio/protocols/star/config.hpp"

#include <fmt/ranges.h>

#include "rtio/protocols/star/machine.hpp"
#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {
namespace {

Bounded<std::uint8_t, 2> read_channels(const Section& section) {
    if (!section.has("channels")) {
        return {static_cast<std::uint8_t>(section.number("channel", 1, 2, 1))};
    }
    const std::vector<std::int64_t> numbers = section.numbers("channels", 1, 2);
    if (section.has("channel")) {
        section.place("channels").fail("stands beside `channel`; give one of the two");
    }
    if (numbers.empty() || numbers.size() > 2 ||
        (numbers.size() == 2 && numbers[0] == numbers[1])) {
        section.place("channels").fail("must be [1], [2] or [1, 2]");
    }
    return {numbers.begin(), numbers.end()};
}

ReaderConfig read_reader(const Section& section, Unique& names, Unique& addresses) {
    Words keys{"name",     "label", "address", "verify_every_s", "channel",
               "channels", "area",  "adi",     "alerts",         "expected_seals"};
    for (const WindowSetting& setting : window_settings) {
        keys.push_back(setting.name);
    }
    section.only(keys);
    ReaderConfig reader{read_member_name(section, names, {"tampered", "missing"}),
                        section.text("label", "")};
    reader.address = section.number("address", 1, point_to_point);
    addresses.claim(fmt::format("address {}", reader.address), section.place("address"));
    reader.verify_every = section.seconds("verify_every_s", 0, 86400, 10);
    reader.channels = read_channels(section);
    reader.area = section.text("area", "");
    reader.adi = section.number("adi", 0, UINT32_MAX, 0);
    reader.expected_seals = section.number("expected_seals", 0, 4096, 0);
    if (section.has("alerts")) {
        constexpr std::array<std::uint8_t, 3> modes{0, mode_unsync, mode_unsync | mode_keep_bursts};
        reader.alerts = modes.at(section.choice("alerts", {"off", "unsync", "poll"}));
    }
    for (const WindowSetting& setting : window_settings) {
        if (section.has(setting.name)) {
            setting.store(reader.window, section.number(setting.name, setting.min, setting.max));
        }
    }
    if (const auto problem = mask_problem(reader.window.mask); !problem.empty()) {
        section.place("mask").fail(problem);
    }
    return reader;
}

void read_seals(const Section& section, Config& config) {
    Unique ids;
    for (const Section& seal : section.tables("seal")) {
        seal.only({"id", "label"});
        const auto id = parse_seal_name(seal.text("id"));
        if (!id) {
            seal.place("id").fail(
                "write it as printed on the seal, four letters and eight digits as in "
                "IADA01052719, or as x and twelve hex digits");
        }
        ids.claim(std::string{seal_name(*id).view()}, seal.place("id"));
        if (config.seals.size() == config.max_seals) {
            seal.place("id").fail(
                fmt::format("more seals are listed than max_seals = {}", config.max_seals));
        }
        config.seals.push_back({*id, seal.text("label", "")});
    }
}

void read_opcodes(const Section& section, Config& config) {
    const Words keys{"set", "deep_sleep", "hard_wakeup", "start_burst", "start_burst_all"};
    section.only(keys);
    Unique opcodes;
    for (const std::string_view key : keys) {
        if (!section.has(key)) {
            continue;
        }
        const auto opcode = static_cast<std::uint8_t>(section.number(key, 1, 255));
        opcodes.claim(fmt::format("opcode {:#04x}", opcode), section.place(key));
        for (const RadioCommand& known : radio_commands) {
            if (known.opcode == opcode || known.opcode_for_all == opcode) {
                section.place(key).fail(
                    fmt::format("{:#04x} is the opcode of {}", opcode, known.name));
            }
        }
        config.opcodes.emplace(key, opcode);
    }
}

/// The share of the line's time that supervision needs, if each reader answers within 5 ms.
double estimate_load(const Config& config) {
    const auto exchange = [&](std::size_t bytes) {
        return std::chrono::duration<double>{wire_time(2 * frame_overhead + bytes, config.baud) +
                                             10ms + config.extra_delay};
    };
    double load = 0;
    for (const ReaderConfig& reader : config.readers) {
        load += exchange(4) / status_period;
        load +=
            (reader.alerts.value_or(0) & mode_keep_bursts) != 0 ? exchange(4) / status_period : 0;
        if (reader.verify_every > 0s) {
            const std::size_t seals =
                std::max(reader.expected_seals, config.seals.size() / config.readers.size());
            const std::size_t bytes =
                seals * (SealRecord::head_size + size_of_fields(reader.window.mask));
            const auto packets = static_cast<double>(bytes) / max_packet_payload;
            load += (static_cast<double>(reader.channels.size()) * (exchange(26) + exchange(16)) +
                     packets * exchange(max_packet_payload + 5)) /
                    reader.verify_every;
        }
    }
    return load;
}

}  // namespace

std::string_view mask_problem(std::uint16_t mask) {
    if ((mask & ~full_mask) != 0) {
        return "it asks for a field whose size is not documented; the bits of 0xDBE0 are known";
    }
    return (mask & status_masks) == 0
               ? "it must ask for the status (0x8000) or the long status (0x0100), "
                 "or no tamper would be seen"
               : "";
}

std::unique_ptr<LinkConfig> read_config(const Section& section) {
    auto config = std::make_unique<Config>();
    read_serial_link(section,
                     {"baud", "crc", "crc_order", "packet_header", "offline_after", "missing_after",
                      "max_seals", "opcodes", "reader", "seal"},
                     *config);
    read_baud(section, baud_rates, *config);
    config->dialects = candidates(section.pick_or_auto<std::size_t>("crc", names_of(crcs)),
                                  section.pick_or_auto<ByteOrder>("crc_order", byte_order_names));
    config->header_order = section.pick_or_auto<HeaderOrder>("packet_header", header_order_names);
    config->offline_after = section.number("offline_after", 1, 100, 3);
    config->missing_after = section.number("missing_after", 1, 1000, 3);
    config->max_seals = section.number("max_seals", 1, 65536, 4096);
    read_opcodes(section.table("opcodes"), *config);
    read_seals(section, *config);

    Unique names;
    Unique addresses;
    const std::vector<Section> readers = section.tables("reader");
    for (const Section& reader : readers) {
        if (config->readers.size() == max_readers) {
            reader.place("name").fail(fmt::format("a line has at most {} readers", max_readers));
        }
        config->readers.push_back(read_reader(reader, names, addresses));
        if (config->readers.back().address == point_to_point && readers.size() > 1) {
            reader.place("address").fail(
                "0xFFFF is for the only reader on an RS-232 line; on RS-485 "
                "give each an address from 1 to 65534");
        }
    }
    if (readers.empty()) {
        config->warnings.push_back(
            section.place("reader").say("the link has no reader, so it stays down"));
    } else if (const double load = estimate_load(*config); load > 1) {
        config->warnings.push_back(section.place("baud").say(fmt::format(
            "the line cannot carry its load, about {:.0f}% of {} baud, so polls will lag; "
            "raise `baud` or `verify_every_s`, narrow `mask`, or split the line",
            load * 100, config->baud)));
    }
    return config;
}

bool Config::allows(std::string_view command) const {
    return std::ranges::find(allow, command, &Located::text) != allow.end();
}

void Config::describe(DirectoryBuilder& builder) const {
    builder.add_counters({"missed_replies", "missed_acks", "session_errors", "verifies", "alerts"});
    builder.add_reasons(reasons);
    builder.set_reply_window(reply_window + extra_delay);
    builder.add_histogram("ack_delay", ack_window);
    builder.add_record(name, line_schema(), label);
    for (const ReaderConfig& reader : readers) {
        builder.add_record(shm::join_path(name, reader.name), reader_schema(), reader.label);
    }
    for (const SealConfig& seal : seals) {
        builder.add_caption(shm::join_path(name + "/seals", seal_name(seal.id)), seal.label);
    }
}

std::optional<MemberSpec> Config::members() const {
    std::vector<std::string> paths(readers.size());
    std::ranges::transform(readers, paths.begin(), [this](const ReaderConfig& reader) {
        return shm::join_path(name, reader.name);
    });
    return seal_members(std::move(paths), max_seals);
}

std::map<std::string, std::string> Config::identities() const {
    std::map<std::string, std::string> identities;
    for (const ReaderConfig& reader : readers) {
        identities[reader.name] = fmt::format(
            "{} {} {} {} {}", reader.address, fmt::join(reader.channels, ","), reader.adi,
            reader.alerts ? int{*reader.alerts} : -1, reader.verify_every > 0s);
    }
    for (const SealConfig& seal : seals) {
        identities[fmt::format("seals/{}", seal_name(seal.id).view())];
    }
    return identities;
}

std::unique_ptr<Machine> Config::make_machine(const Host& host, Time /*now*/) const {
    return std::make_unique<Controller>(*this, host);
}

extern const ServicePart service_part{read_config};

}  // namespace rtiod::star
