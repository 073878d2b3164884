// The site that is measured, and the names of what is in it.
#pragma once

#include <functional>
#include <string>

namespace bench {

// The same at every size.
constexpr unsigned readers = 32;
constexpr unsigned sensors_per_bus = 3;
constexpr unsigned hold_s = 4;

/// Of zones.
enum class Kind {
    fence,       ///< Each follows a sensor's cells.
    fire,        ///< Each follows a panel device.
    seal,        ///< Each follows a seal.
    crowd,       ///< All follow `crowd_source`.
    everything,  ///< One, which follows a source of each zone of the first three kinds.
};

struct Size {
    /// The full site, with each number divided by `divisor`.
    explicit Size(unsigned divisor);

    unsigned sensors() const { return buses * sensors_per_bus; }
    unsigned zones_of(Kind kind) const;

    unsigned buses;
    unsigned devices;
    unsigned seals;
    unsigned zones;
};

// Each counts from 0.
std::string bus_name(unsigned bus);
std::string sensor_path(unsigned sensor);
std::string device_path(unsigned device);
std::string reader_path(unsigned reader);
std::string seal_id(unsigned seal);
std::string seal_path(unsigned seal);
std::string zone_name(Kind kind, unsigned zone);
/// The relay that a zone shares with a few others.
std::string relay_path(const Size& size, Kind kind, unsigned zone);
/// The relay that all zones of a kind share.
std::string siren_path(Kind kind);
/// One that no zone drives.
std::string spare_relay_path(unsigned bus);
/// Every other seal is in the site file; the rest just turn up.
constexpr bool is_listed(unsigned seal) {
    return seal / readers % 2 == 0;
}

/// Every other `fence` zone holds its alarm for `hold_s`.
constexpr bool has_hold(unsigned zone) {
    return zone % 2 == 1;
}

constexpr const char* crowd_source = "bus0/pm0/tamper";

/// `port_of` gives the TCP port on 127.0.0.1 for a link's name.
std::string site_file(const Size& size, const std::string& directory,
                      const std::function<std::uint16_t(const std::string&)>& port_of);

}  // namespace bench
