// A [[panel]] table of the site file.
#pragma once

#include "rtio/core/link_config.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

/// A bit for each; the lowest is station 1.
using Stations = std::uint64_t;
constexpr unsigned last_station = 64;

/// None, for a number that is no station's.
constexpr Stations station_bit(unsigned station) {
    return station >= 1 && station <= last_station ? Stations{1} << (station - 1) : 0;
}

struct Config final : LinkConfig {
    void describe(DirectoryBuilder& builder) const override;
    std::optional<MemberSpec> members() const override;
    std::map<std::string, std::string> identities() const override {
        return {{"", fmt::format("{} {}", equipment, stations)}};
    }
    bool guards_life() const override { return true; }
    std::unique_ptr<Machine> make_machine(const Host& host, Time now) const override;

    Dialects dialects;
    std::uint8_t equipment = 0;
    Duration silence{};
    Duration ack_timeout{};
    Duration sync_time_every{};  ///< 0: only on command.
    bool unprompted = true;
    Stations stations = 0;  ///< Those that the site file lists.
    std::uint32_t max_devices = 0;
};

std::unique_ptr<LinkConfig> read_config(const Section& section);

}  // namespace rtiod::panel
