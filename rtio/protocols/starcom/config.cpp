#include "rtio/protocols/starcom/config.hpp"

#include <fmt/ranges.h>

#include <arpa/inet.h>

#include "base/address.hpp"
#include "rtio/protocols/starcom/machine.hpp"
#include "rtio/protocols/starcom/schema.hpp"

namespace rtiod::starcom {
namespace {

Values read_values(const Section& section, const Values& inherited) {
    Values values{
        static_cast<std::uint8_t>(section.number("alarm_value", 0, 255, inherited.alarm)),
        static_cast<std::uint8_t>(section.number("normal_value", 0, 255, inherited.normal)),
        inherited.stale, inherited.bypassed};
    if (section.has("stale_value")) {
        values.stale = section.number("stale_value", 0, 255);
    }
    if (section.has("bypassed_value")) {
        values.bypassed = section.number("bypassed_value", 0, 255);
    }
    if (values.alarm == values.normal) {
        section.place(section.has("alarm_value") ? "alarm_value" : "normal_value")
            .fail("alarm_value and normal_value are the same, so no alarm could be told");
    }
    return values;
}

void require_address(const Located& host) {
    in6_addr address{};
    if (inet_pton(AF_INET, rtio::base::unpadded(host.text).c_str(), &address) != 1 &&
        inet_pton(AF_INET6, host.text.c_str(), &address) != 1) {
        host.place.fail(
            fmt::format("\"{}\" is not an IP address; a port goes into tcp_port", host.text));
    }
}

std::string next_address(const Located& host) {
    in_addr address{};
    if (inet_pton(AF_INET, rtio::base::unpadded(host.text).c_str(), &address) != 1) {
        host.place.fail("with dual = true, give an IPv4 address, or list both hosts");
    }
    address.s_addr = htonl(ntohl(address.s_addr) + 1);
    std::array<char, INET_ADDRSTRLEN> text{};
    return inet_ntop(AF_INET, &address, text.data(), text.size());
}

PortSpec read_port(const Section& section, Duration extra_delay) {
    const bool server = section.choice("mode", {"client", "server"}, 0) == 1;
    const auto port = static_cast<std::uint16_t>(section.number("tcp_port", 1, UINT16_MAX, 4003));
    const Duration ack_timeout = 5s + 2 * extra_delay;
    const std::vector<Located> listed = section.texts("hosts");
    if (listed.empty() || (!server && listed.size() > 2)) {
        section.place("hosts").fail(
            server ? "list the addresses that may connect; the protocol has no other authentication"
                   : "list the primary host, and the alternate if there is one");
    }
    std::vector<std::string> hosts;
    for (const Located& host : listed) {
        if (server || host.text.empty() || host.text.find_first_of(":/ ") != std::string::npos) {
            require_address(host);
        }
        hosts.push_back(host.text);
    }
    if (section.flag("dual", false) && hosts.size() == 1) {
        hosts.push_back(next_address(listed[0]));
    }
    if (server) {
        const Located address{section.text("listen"), section.place("listen")};
        require_address(address);
        return ListenSpec{address.text, port, hosts, ack_timeout};
    }
    if (section.has("listen")) {
        section.place("listen").fail("is for mode = \"server\"");
    }
    return DialSpec{hosts,
                    port,
                    1ms * section.number("connect_timeout_ms", 10, 60'000, 2000),
                    ack_timeout,
                    static_cast<unsigned>(section.number("retries", 0, 100, 2)),
                    section.seconds("return_to_primary_s", 0, 86400, 5)};
}

}  // namespace

std::unique_ptr<LinkConfig> read_config(const Section& section) {
    auto config = std::make_unique<Config>();
    read_link(section,
              {"mode", "hosts", "listen", "tcp_port", "dual", "connect_timeout_ms", "retries",
               "return_to_primary_s", "alarm_value", "normal_value", "stale_value",
               "bypassed_value", "value_codes", "max_inputs", "point"},
              *config);
    config->port = read_port(section, config->extra_delay);
    config->values = read_values(section, {});
    config->value_codes = section.has("value_codes") ? section.numbers("value_codes", 0, 255)
                                                     : std::vector<std::int64_t>{alarm_status};
    config->max_inputs = section.number("max_inputs", 1, 65536, 4096);
    for (const Section& point : section.tables("point")) {
        point.only({"number", "source", "label", "alarm_value", "normal_value", "stale_value",
                    "bypassed_value"});
        config->points.push_back({static_cast<std::uint16_t>(point.number("number", 0, UINT16_MAX)),
                                  point.place("number"),
                                  {point.text("source"), point.place("source")},
                                  read_values(point, config->values)});
    }
    return config;
}

void Config::describe(DirectoryBuilder& builder) const {
    builder.add_counters({"replayed"});
    builder.add_reasons(reasons);
    builder.add_record(name, host_schema(), label);
}

std::optional<MemberSpec> Config::members() const {
    return input_members(name, max_inputs);
}

/// These say what the messages mean, in either direction.
std::map<std::string, std::string> Config::identities() const {
    std::map<std::string, std::string> identities{
        {"", fmt::format("{} {}", values.normal, fmt::join(value_codes, ","))}};
    const std::vector<std::string> names = outputs();
    for (std::size_t index = 0; index < points.size(); ++index) {
        identities[names[index]] = points[index].source.text;
    }
    return identities;
}

std::vector<std::string> Config::outputs() const {
    std::vector<std::string> names(points.size());
    std::ranges::transform(points, names.begin(), [](const PointConfig& point) {
        return fmt::format("out/{}", point.number);
    });
    return names;
}

void Config::connect(const SourceCheck& check) {
    Unique numbers;
    for (const PointConfig& entry : std::exchange(points, {})) {
        const auto [first, last] = check(entry.source);
        if (entry.number + last - first > UINT16_MAX) {
            entry.number_place.fail(
                fmt::format("its {} points run past number 65535", last - first + 1));
        }
        const std::string& text = entry.source.text;
        const bool names_bits =
            text.find_first_not_of("0123456789-", text.rfind('/') + 1) == std::string::npos;
        for (unsigned bit = first; bit <= last; ++bit) {
            PointConfig& point = points.emplace_back(entry);
            point.number = entry.number + bit - first;
            numbers.claim(fmt::format("point number {}", point.number), entry.number_place);
            if (bit != 0) {
                point.source.text =
                    fmt::format("{}/{}", names_bits ? text.substr(0, text.rfind('/')) : text, bit);
            }
        }
    }
}

std::unique_ptr<Machine> Config::make_machine(const Host& host, Time now) const {
    return std::make_unique<Device>(*this, host, now);
}

extern const ServicePart service_part{read_config};

}  // namespace rtiod::starcom
