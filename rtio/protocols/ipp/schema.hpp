// The points, commands and counters of an IPP II link.
#pragma once

#include "rtio/core/directory_builder.hpp"
#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/ipp/devices.hpp"

namespace rtiod::ipp {

/// A device's points begin with these. Its type's wire fields follow, and then a relay module's
/// two.
enum DeviceField : unsigned { online, type_name, mac, tag, first_wire_field };

constexpr unsigned relays_wanted_field(const DeviceType& type) {
    return first_wire_field + static_cast<unsigned>(type.fields.size());
}

constexpr unsigned relay_fault_field(const DeviceType& type) {
    return relays_wanted_field(type) + 1;
}

constexpr Why why_offline = "the device does not answer";
constexpr Why why_wrong_type = "the device at its address is of another type";
constexpr Why why_not_polled = "the device has not been polled for too long";
inline constexpr std::array reasons{why_offline, why_wrong_type, why_not_polled};

/// Requests to addresses where no device is known. Their silence is no error.
constexpr auto count_probes = Count::first_own;

/// The function that carries a command.
std::uint16_t function_of(std::string_view command);

shm::Schema bus_schema();
/// Null stands for a discovered device of a type that the vendor's document does not describe.
shm::Schema device_schema(const DeviceType* type, bool listed);
/// The first of the schemas in the pool of discovered devices; one for each type follows.
constexpr std::string_view other_schema_name = "ipp-other";

}  // namespace rtiod::ipp
