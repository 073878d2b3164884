// The six kinds of device, and where each point lies in the reply to a poll.
#pragma once

#include <array>
#include <span>
#include <string_view>

#include "rtio/core/bytes.hpp"

namespace rtiod::ipp {

struct WireField {
    enum class Kind { flag, bit_set, relays };

    std::string_view name;
    Kind kind;
    std::uint8_t byte;
    std::uint8_t bit;
    std::uint16_t width;
    bool alarm;

    using Value = Buffer<27>;
    /// The point's value, in the image's form.
    Value read(Bytes data) const;
    /// The byte and mask of the point's bit `number`, counted from 1.
    constexpr std::pair<std::size_t, std::uint8_t> locate(unsigned number) const {
        const unsigned index = bit + number - 1;
        // The relays of a 16-way module alone come with their high byte first.
        const unsigned offset = kind == Kind::relays ? (width - 1U - index) / 8 : index / 8;
        return {byte + offset, 1U << index % 8};
    }
};

enum class Byte : std::uint8_t {};
enum class Bit : std::uint8_t {};

constexpr WireField flag(std::string_view name, Byte byte, Bit bit, bool alarm = true) {
    return {name, WireField::Kind::flag, std::uint8_t(byte), std::uint8_t(bit), 1, alarm};
}
constexpr WireField bit_set(std::string_view name, Byte byte, std::uint16_t width) {
    return {name, WireField::Kind::bit_set, std::uint8_t(byte), 0, width, true};
}
constexpr WireField relay_set(std::uint16_t width) {
    return {"relays", WireField::Kind::relays, 0, 0, width, true};
}

/// On these sensors `service` says that the installer's tool is connected, which is no alarm.
constexpr bool no_alarm = false;

inline constexpr std::array micropoint_fields{
    bit_set("cable_a", Byte{0}, 216),
    bit_set("cable_b", Byte{27}, 216),
    bit_set("aux", Byte{54}, 4),
    flag("cable_a_fault", Byte{55}, Bit{0}),
    flag("cable_b_fault", Byte{55}, Bit{1}),
    flag("tamper", Byte{55}, Bit{2}),
    flag("software_trap", Byte{55}, Bit{3}),
    flag("service", Byte{56}, Bit{0}, no_alarm),
};
inline constexpr std::array microtrack_fields{
    bit_set("cable_a", Byte{0}, 144),
    bit_set("cable_b", Byte{18}, 144),
    flag("cable_a_fault", Byte{36}, Bit{0}),
    flag("cable_b_fault", Byte{36}, Bit{1}),
    flag("tamper", Byte{36}, Bit{2}),
    flag("software_trap", Byte{36}, Bit{3}),
    flag("service", Byte{37}, Bit{0}, no_alarm),
};
inline constexpr std::array model_330_fields{
    flag("alarm", Byte{0}, Bit{0}),      flag("tamper", Byte{0}, Bit{1}),
    flag("path_alarm", Byte{0}, Bit{2}), flag("aux_alarm", Byte{0}, Bit{3}),
    flag("service", Byte{0}, Bit{4}),
};
inline constexpr std::array input_module_fields{
    bit_set("inputs", Byte{0}, 8),
    bit_set("line_faults", Byte{1}, 8),
    flag("tamper", Byte{2}, Bit{0}),
};
inline constexpr std::array relay_8_fields{relay_set(8), flag("tamper", Byte{1}, Bit{0})};
inline constexpr std::array relay_16_fields{relay_set(16), flag("tamper", Byte{2}, Bit{0})};

/// A fault that keeps a sensor from seeing what another of its points is there for. If both are bit
/// sets, each bit of the fault hides the same bit.
struct Blinding {
    std::string_view fault;
    std::string_view hidden;
    std::string_view why;
};

inline constexpr auto blindings = std::to_array<Blinding>({
    {"cable_a_fault", "cable_a", "cable A is cut or faulty"},
    {"cable_b_fault", "cable_b", "cable B is cut or faulty"},
    {"software_trap", "cable_a", "the sensor's software has trapped"},
    {"software_trap", "cable_b", "the sensor's software has trapped"},
    {"line_faults", "inputs", "its input line is cut or shorted"},
    {"path_alarm", "alarm", "the microwave path is blocked or out of line"},
});

/// A sensor keeps an alarm until it has been polled this often.
constexpr unsigned polls_held = 3;

struct DeviceType {
    std::string_view name;
    std::uint16_t poll_function;
    std::size_t reply_size;
    std::span<const WireField> fields;

    /// Null if it has no such field.
    constexpr const WireField* field(std::string_view field_name) const {
        const auto found = std::ranges::find(fields, field_name, &WireField::name);
        return found == fields.end() ? nullptr : &*found;
    }
    /// How many relays it has; 0 for a sensor.
    constexpr unsigned relays() const {
        return fields[0].kind == WireField::Kind::relays ? fields[0].width : 0;
    }
};

inline constexpr std::array device_types{
    DeviceType{"pm2", 0x0100, 59, micropoint_fields},
    DeviceType{"mtp2", 0x0500, 40, microtrack_fields},
    DeviceType{"m330", 0x0600, 3, model_330_fields},
    DeviceType{"aim2", 0x0400, 5, input_module_fields},
    DeviceType{"rom8", 0x0300, 4, relay_8_fields},
    DeviceType{"rom16", 0x0200, 5, relay_16_fields},
};

/// Null for a function that is no known device's poll.
constexpr const DeviceType* type_polled_by(std::uint16_t function) {
    for (const DeviceType& type : device_types) {
        if (type.poll_function == function) {
            return &type;
        }
    }
    return nullptr;
}

inline WireField::Value WireField::read(Bytes data) const {
    Value value;
    if (kind == Kind::relays) {
        value.add(number_at(data, byte, width / 8U), width / 8U, ByteOrder::little);
    } else if (width < 8) {
        value.add(data[byte] >> bit & ((1U << width) - 1));
    } else {
        value.add(data.subspan(byte, width / 8U));
    }
    return value;
}

}  // namespace rtiod::ipp
