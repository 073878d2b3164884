#include "rtio/core/link_config.hpp"

#include <fmt/ranges.h>

#include "base/address.hpp"

namespace rtiod {
namespace {

constexpr std::string_view tcp_scheme = "tcp://";
constexpr std::string_view telnet_scheme = "telnet://";

DialSpec read_tcp_port(std::string_view text, const Place& place, Duration extra_delay) {
    const auto address = rtio::base::Address::parse(text, {});
    if (!address) {
        place.fail(
            "write a serial server as tcp://HOST:PORT or telnet://HOST:PORT, with a port from 1 to "
            "65535");
    }
    DialSpec spec{{address->host}, address->port};
    spec.connect_timeout += 2 * extra_delay;
    spec.ack_timeout += 2 * extra_delay;
    return spec;
}

}  // namespace

std::string describe(const PortSpec& port) {
    if (const auto* tty = std::get_if<TtySpec>(&port)) {
        return tty->path;
    }
    if (const auto* listen = std::get_if<ListenSpec>(&port)) {
        return fmt::format("listening on {}:{}", listen->address, listen->port);
    }
    const auto& dial = std::get<DialSpec>(port);
    const std::string_view scheme = dial.telnet == Telnet::expected ? telnet_scheme : tcp_scheme;
    return fmt::format("{}{}:{}", scheme, fmt::join(dial.hosts, ","), dial.port);
}

void read_link(const Section& section, Words own_keys, LinkConfig& link) {
    own_keys.insert(own_keys.begin(), {"name", "label", "extra_delay_ms", "allow"});
    section.only(own_keys);
    link.name = section.name();
    if (link.name == "zone") {
        section.place("name").fail("\"zone\" is where the zones' points are; choose another name");
    }
    link.label = section.text("label", "");
    link.extra_delay = 1ms * section.number("extra_delay_ms", 0, 10'000, 0);
    link.allow = section.texts("allow");
}

PortSpec read_port(const Section& section, Duration extra_delay) {
    const std::string port = section.text("port");
    const bool rs485 = section.flag("rs485", false);
    const bool telnet = equal_ignoring_case(port.substr(0, telnet_scheme.size()), telnet_scheme);
    if (telnet || equal_ignoring_case(port.substr(0, tcp_scheme.size()), tcp_scheme)) {
        if (rs485) {
            section.place("rs485").fail("needs a tty; set RS-485 mode on the serial server itself");
        }
        DialSpec server = read_tcp_port(
            std::string_view{port}.substr((telnet ? telnet_scheme : tcp_scheme).size()),
            section.place("port"), extra_delay);
        server.telnet = telnet ? Telnet::expected : Telnet::if_greeted;
        return server;
    }
    if (port.empty() || port.find("://") != std::string::npos || port.front() == ' ' ||
        port.back() == ' ') {
        section.place("port").fail(
            fmt::format("\"{}\" is not a port; give a tty such as /dev/ttyS1, tcp://HOST:PORT or "
                        "telnet://HOST:PORT",
                        port));
    }
    return TtySpec{port, usual_baud, rs485};
}

void read_serial_link(const Section& section, Words own_keys, LinkConfig& link) {
    own_keys.insert(own_keys.begin(), {"port", "rs485"});
    read_link(section, std::move(own_keys), link);
    link.port = read_port(section, link.extra_delay);
}

void set_baud(LinkConfig& link, std::uint32_t baud) {
    link.baud = baud;
    if (auto* tty = std::get_if<TtySpec>(&link.port)) {
        tty->baud = baud;
    }
}

void read_baud(const Section& section, std::span<const std::uint32_t> rates, LinkConfig& link) {
    std::vector<std::string> names(rates.size());
    std::ranges::transform(rates, names.begin(), [](auto rate) { return std::to_string(rate); });
    set_baud(link, section.has("baud") ? rates[section.choice("baud", {names.begin(), names.end()})]
                                       : usual_baud);
}

std::string read_member_name(const Section& section, Unique& names, const Words& link_points) {
    Words reserved{"up", "dialect", "overflow", "seals", "stats", "in"};
    reserved.insert(reserved.end(), link_points.begin(), link_points.end());
    std::string name = section.name();
    if (std::ranges::find(reserved, name) != reserved.end()) {
        section.place("name").fail(fmt::format("\"{}\" is reserved; the link itself uses {}", name,
                                               fmt::join(reserved, ", ")));
    }
    names.claim(name, section.place("name"));
    return name;
}

}  // namespace rtiod
