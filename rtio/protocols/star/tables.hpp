// The vendor's tables: parameters, status flags, error codes, and what a seal can report.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace rtiod::star {

struct Parameter {
    std::string_view name;
    std::uint8_t code;
    std::uint8_t size;
    bool writable;
};

inline constexpr auto reader_parameters = std::to_array<Parameter>({
    {"mver", 0x01, 2, false},  {"sver1", 0x80, 2, false}, {"sver2", 0x40, 2, false},
    {"rssi1", 0x87, 1, false}, {"rssi2", 0x47, 1, false}, {"rid", 0x02, 4, false},
    {"adi1", 0x81, 4, true},   {"adi2", 0x41, 4, true},   {"orgid", 0x04, 2, true},
    {"dep1", 0x82, 1, true},   {"dep2", 0x42, 1, true},   {"thw1", 0x85, 2, true},
    {"thw2", 0x45, 2, true},   {"radd", 0x03, 2, true},   {"trpor1", 0x88, 1, true},
    {"trpor2", 0x48, 1, true}, {"sys1", 0x83, 1, true},   {"sys2", 0x43, 1, true},
    {"mode1", 0x84, 1, true},  {"mode2", 0x44, 1, true},  {"thp1", 0x86, 2, true},
    {"thp2", 0x46, 2, true},
});

constexpr std::uint8_t parameter_id = 0x02;
constexpr std::uint8_t parameter_address = 0x03;
constexpr std::uint8_t parameter_mode(unsigned channel) {
    return channel == 1 ? 0x84 : 0x44;
}
constexpr std::uint8_t parameter_thw(unsigned channel) {
    return channel == 1 ? 0x85 : 0x45;
}

constexpr std::uint16_t default_thw = 997;
constexpr std::uint16_t default_thp = 3256;
constexpr std::uint8_t mode_unsync = 0x40;
constexpr std::uint8_t mode_keep_bursts = 0x20;

struct StatusFlag {
    std::string_view name;
    bool alarm;
};

/// Bytes A and B of a reader's status, from the top bit down.
inline constexpr auto status_flags = std::to_array<StatusFlag>({
    {"unlocked", false},
    {"rs485", false},
    {"parameters_restored", false},
    {"parameters_corrupt", true},
    {"power_fault", true},
    {"battery_fault", true},
    {"program_corrupt", true},
    {"delayed_command", false},
    {"channel_1_in_use", false},
    {"channel_2_in_use", false},
    {"channel_3_in_use", false},
    {"channel_4_in_use", false},
    {"channel_1_fault", true},
    {"channel_2_fault", true},
    {"channel_3_fault", true},
    {"channel_4_fault", true},
});

// In bytes A and B.
constexpr std::uint16_t status_parameters_restored = 0x2000;
constexpr std::uint16_t status_channel_fault(unsigned channel) {
    return 0x10U >> channel;
}

constexpr std::uint8_t error_not_ready = 0x05;

constexpr std::string_view undocumented_error = "not documented";

constexpr std::string_view error_meaning(std::uint8_t code) {
    constexpr std::array<std::string_view, 11> meanings{
        "",
        "it does not know the command",
        "its processor has a fault",
        "its radio modem has a fault",
        "",
        "the result is not ready",
        "its radio modem does not answer",
        "its processor has an I/O fault",
        "its radio modem failed the self-test",
        "the parameter is locked",
        "it does not know the parameter",
    };
    return code < meanings.size() && !meanings[code].empty() ? meanings[code] : undocumented_error;
}

struct ChannelText {
    std::string_view name;
    std::uint8_t size;
};

inline constexpr auto channel_texts = std::to_array<ChannelText>({
    {"part", 16},
    {"serial", 16},
    {"hardware", 4},
    {"date", 10},
    {"batch", 4},
    {"description", 32},
});
constexpr std::size_t channel_file_size = 82;
constexpr std::size_t long_channel_file_size = 127;

/// What Verify can ask of a seal, in the order of the reply. They are its parameters too.
enum SealValue : unsigned { status, clock, events, life, version, long_status, rssi, org, stamp };

struct SealParameter : Parameter {
    unsigned mask_bit;
};

inline constexpr auto seal_parameters = std::to_array<SealParameter>({
    {{"status", 0x00, 1, false}, 15},
    {{"clock", 0x01, 4, true}, 14},
    {{"events", 0x03, 1, false}, 12},
    {{"life", 0x04, 2, false}, 11},
    {{"version", 0x06, 2, false}, 9},
    {{"long_status", 0x07, 4, false}, 8},
    {{"rssi", 0x08, 1, false}, 7},
    {{"org", 0x12, 3, true}, 6},
    {{"stamp", 0x17, 2, false}, 5},
});
constexpr std::uint16_t full_mask = 0xDBE0;
constexpr std::uint16_t status_masks = 0x8100;

constexpr std::size_t size_of_fields(std::uint16_t mask) {
    std::size_t size = 0;
    for (const SealParameter& parameter : seal_parameters) {
        size += (mask >> parameter.mask_bit & 1U) != 0 ? parameter.size : 0;
    }
    return size;
}

constexpr std::uint8_t seal_tampered = 0x80;
constexpr std::uint8_t seal_low_battery = 0x40;
constexpr std::uint8_t seal_open = 0x20;

struct SealEvent {
    std::uint8_t code;
    std::string_view name;
    std::uint8_t size;  ///< 0 where it is not known.
};

inline constexpr auto seal_events = std::to_array<SealEvent>({
    {0x01, "set", 16},
    {0x02, "wire_tampered", 8},
    {0x03, "low_battery", 8},
    {0x04, "wire_open", 8},
    {0x05, "wire_closed", 8},
    {0x07, "soft_set", 16},
    {0x08, "clock_stopped", 8},
    {0x09, "database_corrupt", 8},
    {0x0A, "read", 16},
    {0x0B, "time_changed", 16},
    {0x0C, "suspended_set", 0},
});

}  // namespace rtiod::star
