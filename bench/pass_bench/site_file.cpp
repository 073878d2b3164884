#include "bench/pass_bench/site_file.hpp"

#include <fmt/ranges.h>

#include <array>

#include "tests/support/sites.hpp"

namespace bench {
namespace {

using PortOf = std::function<std::uint16_t(const std::string&)>;

unsigned share(unsigned whole, unsigned divisor) {
    return (whole + divisor / 2) / divisor;
}

std::string serial_link(std::string_view kind, const std::string& name, const PortOf& port_of) {
    return fmt::format("[[{}]]\nname = \"{}\"\nport = \"tcp://127.0.0.1:{}\"\n", kind, name,
                       port_of(name));
}

std::string buses(const Size& size, const PortOf& port_of) {
    std::string text;
    for (unsigned bus = 0; bus < size.buses; ++bus) {
        text += serial_link("ipp", bus_name(bus), port_of);
        for (int sensor = 0; sensor < int{sensors_per_bus}; ++sensor) {
            text += test::ipp_device(fmt::format("pm{}", sensor), sensor + 1, "pm2");
        }
        text += test::ipp_device("rom", 100, "rom16", "on_stop = \"alarm\"");
    }
    return text;
}

std::string yard(const Size& size, const PortOf& port_of) {
    std::string text = serial_link("star", "yard", port_of) + "baud = 38400\n";
    text += fmt::format("max_seals = {}\n", size.seals);
    // Short slots and frequent Verifies, so that every seal has been heard within seconds.
    text +=
        test::star_readers(readers, fmt::format("verify_every_s = 2\nts = 1\nexpected_seals = {}",
                                                (size.seals + readers - 1) / readers));
    for (unsigned seal = 0; seal < size.seals; ++seal) {
        text += is_listed(seal) ? fmt::format("[[star.seal]]\nid = \"{}\"\n", seal_id(seal)) : "";
    }
    return text;
}

std::string panel(const Size& size, const PortOf& port_of) {
    return serial_link("panel", "fire", port_of) +
           fmt::format("baud = 115200\nsilence_s = 2\nallow = [\"reset\"]\nmax_devices = {}\n",
                       size.devices);
}

/// Each zone is also a point of the Starcom link.
std::string zones_and_starcom(const Size& size, const PortOf& port_of) {
    // No siren is cut off within the story, but each has its timer.
    std::string zones =
        "[zone_defaults]\nallow = [\"bypass\", \"silence\"]\ntrouble_relays = "
        "[\"bus0/rom/relays/14\"]\nrelays_max_s = 86400\n";
    std::string starcom = fmt::format(
        "[[starcom]]\nname = \"s100\"\nhosts = [\"127.0.0.1\"]\ntcp_port = {}\n", port_of("s100"));
    int number = 0;
    const auto add = [&](Kind kind, unsigned index, const std::vector<std::string>& sources) {
        // A line for each source, since a line's length is limited.
        zones += fmt::format(
            "[[zone]]\nname = \"{}\"\nany = [\"{}\"]\nrelays = [\"{}\", \"{}\"]\nhold_s = {}\n",
            zone_name(kind, index), fmt::join(sources, "\",\n\""), relay_path(size, kind, index),
            siren_path(kind), kind == Kind::fence && has_hold(index) ? hold_s : 0);
        // Their schedule is looked at each minute, and does not disarm them within the story.
        zones += kind == Kind::crowd        ? "disarmed_during = [\"Sun 03:33-03:34\"]\n"
                 : kind == Kind::everything ? "allow = [\"bypass\"]\n"
                                            : "";
        starcom += test::starcom_point(++number, "zone/" + zone_name(kind, index));
    };
    std::vector<std::string> everything;
    for (unsigned i = 0; i < size.zones_of(Kind::fence); ++i) {
        const std::string cells = sensor_path(i % size.sensors()) + "/cable_a/";
        add(Kind::fence, i, {cells + "1-40"});
        add(Kind::fire, i, {device_path(i) + "/alarm"});
        add(Kind::seal, i, {seal_path(i) + "/tampered", "!" + seal_path(i) + "/present"});
        everything.insert(everything.end(), {cells + std::to_string(1 + i / size.sensors()),
                                             device_path(i) + "/alarm", seal_path(i) + "/tampered",
                                             "zone/" + zone_name(Kind::fence, i)});
    }
    for (unsigned i = 0; i < size.zones_of(Kind::crowd); ++i) {
        add(Kind::crowd, i, {crowd_source});
    }
    add(Kind::everything, 0, everything);
    return starcom + zones;
}

}  // namespace

Size::Size(unsigned divisor)
    : buses{share(256, divisor)},
      devices{share(10'000, divisor)},
      seals{share(4096, divisor)},
      zones{share(4096, divisor)} {}

unsigned Size::zones_of(Kind kind) const {
    const unsigned quarter = zones / 4;
    return kind == Kind::everything ? 1 : kind == Kind::crowd ? zones - 3 * quarter - 1 : quarter;
}

std::string bus_name(unsigned bus) {
    return fmt::format("bus{}", bus);
}

std::string sensor_path(unsigned sensor) {
    return fmt::format("{}/pm{}", bus_name(sensor / sensors_per_bus), sensor % sensors_per_bus);
}

/// As the simulator's `devices` numbers them.
std::string device_path(unsigned device) {
    return fmt::format("fire/1/detection/100/{}/1", device + 1);
}

std::string reader_path(unsigned reader) {
    return fmt::format("yard/r{}", reader + 1);
}

std::string seal_id(unsigned seal) {
    return fmt::format("SIMA{:08}", seal + 1);
}

std::string seal_path(unsigned seal) {
    return "yard/seals/" + seal_id(seal);
}

std::string zone_name(Kind kind, unsigned zone) {
    constexpr std::array names{"fence", "fire", "seal", "crowd", "everything"};
    return fmt::format("{}{}", names.at(static_cast<std::size_t>(kind)), zone);
}

std::string relay_path(const Size& size, Kind kind, unsigned zone) {
    return fmt::format("{}/rom/relays/{}", bus_name(zone % size.buses), 1 + static_cast<int>(kind));
}

std::string siren_path(Kind kind) {
    return fmt::format("bus0/rom/relays/{}", 9 + static_cast<int>(kind));
}

std::string spare_relay_path(unsigned bus) {
    return bus_name(bus) + "/rom/relays/16";
}

std::string site_file(const Size& size, const std::string& directory, const PortOf& port_of) {
    return fmt::format("[service]\nrun_dir = \"{0}/run\"\nstate_dir = \"{0}/state\"\n", directory) +
           buses(size, port_of) + yard(size, port_of) + panel(size, port_of) +
           zones_and_starcom(size, port_of);
}

}  // namespace bench
