// The life of a zone, after ISA-18.2. The service runs this table, the tests' model runs it, and a
// test compares it with the one in docs/zones.md.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace rtio::base {

/// The numbers are stored in the memory and served on Modbus, so new ones go at the end.
enum class ZoneState : std::uint8_t {
    normal,
    unacknowledged,
    acknowledged,
    cleared,
    bypassed,
    disarmed
};
constexpr auto zone_state_names = std::to_array<std::string_view>(
    {"normal", "unacknowledged", "acknowledged", "cleared", "bypassed", "disarmed"});

enum class ZoneEvent : std::uint8_t { alarm, end, ack, bypass, restore, disarm, arm };
constexpr auto zone_event_names =
    std::to_array<std::string_view>({"alarm", "end", "ack", "bypass", "restore", "disarm", "arm"});

/// The most urgent first.
enum class Priority : std::uint8_t { life, high, medium, low };
constexpr auto priority_names = std::to_array<std::string_view>({"life", "high", "medium", "low"});

struct ZoneTransition {
    ZoneState from;
    ZoneEvent event;
    ZoneState to;
};

/// Any other event leaves the state as it is. `alarm` and `ack` happen at a moment. The others hold
/// for as long as their condition does, so a zone that is acknowledged while it is disarmed goes
/// from `cleared` through `normal` to `disarmed` in one step.
constexpr auto zone_transitions = std::to_array<ZoneTransition>({
    {ZoneState::normal, ZoneEvent::alarm, ZoneState::unacknowledged},
    {ZoneState::normal, ZoneEvent::bypass, ZoneState::bypassed},
    {ZoneState::normal, ZoneEvent::disarm, ZoneState::disarmed},
    {ZoneState::unacknowledged, ZoneEvent::end, ZoneState::cleared},
    {ZoneState::unacknowledged, ZoneEvent::ack, ZoneState::acknowledged},
    {ZoneState::unacknowledged, ZoneEvent::bypass, ZoneState::bypassed},
    {ZoneState::acknowledged, ZoneEvent::alarm, ZoneState::unacknowledged},
    {ZoneState::acknowledged, ZoneEvent::end, ZoneState::normal},
    {ZoneState::acknowledged, ZoneEvent::bypass, ZoneState::bypassed},
    {ZoneState::cleared, ZoneEvent::alarm, ZoneState::unacknowledged},
    {ZoneState::cleared, ZoneEvent::ack, ZoneState::normal},
    {ZoneState::cleared, ZoneEvent::bypass, ZoneState::bypassed},
    {ZoneState::bypassed, ZoneEvent::restore, ZoneState::normal},
    {ZoneState::disarmed, ZoneEvent::bypass, ZoneState::bypassed},
    {ZoneState::disarmed, ZoneEvent::arm, ZoneState::normal},
});

constexpr ZoneState after(ZoneState state, ZoneEvent event) {
    for (const ZoneTransition& transition : zone_transitions) {
        if (transition.from == state && transition.event == event) {
            return transition.to;
        }
    }
    return state;
}

constexpr std::string_view name_of(ZoneState state) {
    return zone_state_names[static_cast<std::size_t>(state)];
}

/// Its alarm has not ended.
constexpr bool is_active(ZoneState state) {
    return after(state, ZoneEvent::end) != state;
}

constexpr bool awaits_ack(ZoneState state) {
    return after(state, ZoneEvent::ack) != state;
}

/// The enumerator of that name; the first if there is none.
template <class Enum, std::size_t Size>
constexpr Enum named(const std::array<std::string_view, Size>& names, std::string_view name) {
    for (std::size_t index = 0; index < Size; ++index) {
        if (names[index] == name) {
            return static_cast<Enum>(index);
        }
    }
    return Enum{};
}

constexpr ZoneState zone_state_named(std::string_view name) {
    return named<ZoneState>(zone_state_names, name);
}

}  // namespace rtio::base
