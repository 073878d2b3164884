// An [[ipp]] table of the site file.
#pragma once

#include "rtio/core/link_config.hpp"
#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/ipp/devices.hpp"

namespace rtiod::ipp {

constexpr std::size_t max_devices = 16;
/// The least time between two polls of one slave.
constexpr Duration poll_floor = 1s;

enum class OnStart { last, normal, alarm };

struct DeviceConfig {
    std::string name;
    std::string label;
    std::uint8_t address = 0;
    const DeviceType* type = nullptr;
    OnStart on_start = OnStart::last;
    bool alarm_on_stop = false;
    unsigned heartbeat_relay = 0;  ///< From 1; 0 for none.
    Duration idle_poll = poll_floor;
};

struct Config final : LinkConfig {
    void describe(DirectoryBuilder& builder) const override;
    std::unique_ptr<Machine> make_machine(const Host& host, Time now) const override;

    std::string_view why_not_driven(std::string_view record, unsigned bit) const override;
    std::optional<bool> relays_at_start(std::string_view record) const override;
    std::map<std::string, std::string> identities() const override;

    /// The least time between the starts of two requests, and the most that a reply may take.
    Duration slot() const { return 125ms + extra_delay; }

    Dialects dialects;
    bool discover = false;
    unsigned offline_after = 0;
    std::vector<DeviceConfig> devices;
};

std::unique_ptr<LinkConfig> read_config(const Section& section);

}  // namespace rtiod::ipp
