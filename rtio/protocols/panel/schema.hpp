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
    std::uint16_t family = mask;  ///< A code with any of these bits replaces it.
};

inline constexpr auto status_flags = std::to_array<StatusFlag>({
    {"alarm", status_alarm, true},
    {"trouble", status_trouble, true},
    {"active", 0x0100, false, 0x0700},
    {"disabled", 0x1000, false},
    {"supervisory", 0x2000, true},
});

enum class PanelCount : unsigned { repeats = unsigned(Count::first_own), gaps, resends, reports };

constexpr Why why_silent = "the panel has been silent for longer than silence_s";
constexpr Why why_gap = "a frame of the panel's was lost, and it has not begun a report";
constexpr Why why_unheard = "the panel does not seem to hear rtiod, and has not begun a report";
constexpr Why why_unchecked = "the panel has not begun the report that rtiod has asked for";
constexpr Why why_report_gap = "the report had a gap";
constexpr Why why_report_refused =
    "the panel does not acknowledge Report All Events; check `stations`";
inline constexpr std::array reasons{why_silent,    why_gap,        why_unheard,
                                    why_unchecked, why_report_gap, why_report_refused};

constexpr std::string_view station_schema_name = "panel-station";

CommandCode code_of(std::string_view command);

shm::Schema panel_schema();
shm::Schema device_schema();
shm::Schema station_schema();
MemberSpec device_members(const std::string& link, std::uint32_t limit);

}  // namespace rtiod::panel
