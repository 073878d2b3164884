// The map file: which points lie at which addresses.
#pragma once

#include <array>
#include <map>
#include <rtio/client.hpp>

#include "base/toml/section.hpp"

namespace modbus {

enum Space : std::size_t { discrete_input, coil, input_register };
constexpr std::array<std::string_view, 3> space_names{"discrete_input", "coil", "input_register"};
constexpr std::uint32_t address_count = 65536;

std::uint32_t addresses_for(Space space, unsigned bits);
/// As Client::describe, but a zone's state is a number.
rtio::PointInfo describe(rtio::Client& site, const std::string& path);

struct Entry {
    Space space = discrete_input;
    std::uint32_t address = 0;
    std::string path;
    std::optional<std::uint16_t> fallback;
    rtio::config::Place place;
    std::string command;   ///< For a coil that acts on the zone at `path`: ack or silence.
    bool quality = false;  ///< It holds whether the point is good, in place of the point's value.

    /// Nullopt while no service has said what the point is.
    std::optional<rtio::PointInfo> info;
    std::uint32_t count = 1;  ///< Of addresses.

    /// What lies `offset` addresses in, if the point has this value.
    std::uint16_t word(const rtio::Value& value, std::uint32_t offset) const;
    /// A number's fallback is a number too. Any other fills each address.
    std::uint16_t fallback_word(std::uint32_t offset) const;
};

class Map {
public:
    /// Throws ConfigError.
    static Map load(const std::string& path);

    /// Looks each point up. Returns what is wrong; those entries then read as never good.
    std::vector<std::string> resolve(rtio::Client& site);
    bool resolved() const { return resolved_; }
    /// Null if nothing is mapped there.
    const Entry* at(Space space, std::uint32_t address) const;
    /// Whether that address may be part of a point whose width is not known.
    bool may_belong_to_unknown(Space space, std::uint32_t address) const;

private:
    Map() = default;
    explicit Map(const rtio::config::Section& root);

    std::string overlap_of(const Entry& entry) const;

    std::array<std::map<std::uint32_t, Entry>, space_names.size()> spaces_;
    bool resolved_ = false;
};

}  // namespace modbus
