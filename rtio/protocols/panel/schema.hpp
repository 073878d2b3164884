// The points, commands and counters of a fire-panel link.
#pragma once

#include "rtio/core/alarms/member_spec.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

enum PanelField : unsigned { raw = first_own_link_field };
/// One field for each of `status_flags` follows.
enum DeviceField : unsigned { status, mode, first_flag };

struct StatusFlag {
    std::string_view name;
    std::uint16_t mask;
    bool alarm;
};

inline constexpr auto status_flags = std::to_array<StatusFlag>({
    {"alarm", status_alarm, true},
    {"trouble", status_trouble, true},
    {"active", 0x0100, false},
    {"disabled", 0x1000, false},
    {"supervisory", 0x2000, true},
});

enum class PanelCount : unsigned { repeats = unsigned(Count::first_own), gaps, resends, reports };

constexpr std::string_view station_schema_name = "panel-station";

CommandCode code_of(std::string_view command);

shm::Schema panel_schema();
shm::Schema device_schema();
shm::Schema station_schema();
MemberSpec device_members(const std::string& link, std::uint32_t limit);

}  // namespace rtiod::panel
