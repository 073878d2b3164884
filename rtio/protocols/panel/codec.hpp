// Fire-panel frames: EB, then escaped direction, control, equipment, application unit and CRC, EB.
#pragma once

#include <optional>

#include "rtio/core/crc.hpp"
#include "rtio/core/place_in_frame.hpp"
#include "rtio/core/scanner.hpp"
#include "rtio/core/time.hpp"

namespace rtiod::panel {

constexpr std::array<std::uint32_t, 9> baud_rates{1200,  2400,  4800,  9600,  14400,
                                                  19200, 38400, 57600, 115200};
constexpr std::array<std::string_view, 3> equipment_names{"bas", "iscs", "ats"};
constexpr std::array<std::string_view, 5> line_kinds{"detection", "interlocking", "extinguishing",
                                                     "frt", "mimic"};
inline constexpr std::array crcs{crc_modbus,   crc_arc,    crc_xmodem,
                                 crc_ibm_3740, crc_kermit, crc_ibm_sdlc};
constexpr std::array<std::string_view, 2> crc_from_names{"direction", "start"};

constexpr std::uint8_t delimiter = 0xEB;
/// Followed by itself it stands for the delimiter, and followed by ED for itself.
constexpr std::uint8_t escape = 0xEC;
constexpr std::uint8_t escaped_escape = 0xED;
constexpr std::uint8_t towards_panel = 0x80;
constexpr std::uint8_t control_ack = 0x04;

/// From the delimiter's end, without escapes.
namespace head {
constexpr PlaceInFrame direction{"direction", 0};
constexpr PlaceInFrame control{"control", 1};
constexpr PlaceInFrame equipment{"equipment", 2};
constexpr PlaceInFrame serial{"serial", 3, 2};
}  // namespace head

/// In a body, whose first byte has the kind of line above the subtype.
namespace in_notice {
constexpr PlaceInFrame station{"station", 1};
constexpr PlaceInFrame line{"line", 2, 2};
constexpr PlaceInFrame device{"device", 4, 4};
constexpr PlaceInFrame channel{"channel", 8};
constexpr PlaceInFrame code{"code", 9, 2};
}  // namespace in_notice

// Sizes of the application unit, with its serial number.
constexpr std::size_t short_unit_size = 2;
constexpr std::size_t bas_unit_size = 5;
constexpr std::size_t full_unit_size = 19;
/// An information frame holds up to 1 KiB of full units.
constexpr std::size_t max_units = 1024 / full_unit_size;

struct Dialect {
    std::size_t crc = 0;  ///< Among `crcs`.
    bool crc_from_start = false;
    std::uint8_t s_frame_bit = 1;

    Text<80> keys() const;
    bool has_crc_of(const Dialect& other) const {
        return crc == other.crc && crc_from_start == other.crc_from_start;
    }
    bool operator==(const Dialect&) const = default;
    void carry(Archive& archive) { RTIO_CARRY(archive, crc, crc_from_start, s_frame_bit); }
};

using Dialects = Bounded<Dialect, 4 * crcs.size()>;
Dialects candidates(std::optional<std::size_t> crc = {}, std::optional<bool> from_start = {},
                    std::optional<std::uint8_t> s_frame_bit = {});

enum class FrameType : std::uint8_t { information, poll, ack };
/// The application unit after its serial number.
using Body = Buffer<full_unit_size - short_unit_size>;

/// Whether it can only be padding, and no information.
bool is_blank(Bytes body);

struct Frame {
    bool to_panel = false;
    FrameType type = FrameType::information;
    std::uint8_t equipment = 0;  ///< From 1, among `equipment_names`.
    std::uint16_t serial = 0;
    Body body;
    Dialect dialect;
    /// The full units after the first, each with its serial number.
    Buffer<(max_units - 1) * full_unit_size> further_units;
    /// By chance its CRC is right in another of the candidates too, so it proves neither.
    bool fits_two_crcs = false;

    std::size_t units() const { return 1 + further_units.size() / full_unit_size; }
    /// Both count from 0.
    Bytes body_of(std::size_t unit) const;
    std::uint16_t serial_of(std::size_t unit) const;
    void carry(Archive& archive) {
        RTIO_CARRY(archive, to_panel, type, equipment, serial, body, dialect, further_units);
    }
};

struct Framing {
    using Frame = panel::Frame;
    /// With every byte escaped.
    static constexpr std::size_t max_size = 2 + 2 * (5 + max_units * full_unit_size);
    static constexpr std::size_t start_size = 1;

    Finding examine(Bytes held, Frame& frame) const;

    Dialects dialects;
};
using Decoder = Scanner<Framing>;

Buffer<Framing::max_size> encode(const Frame& frame);

enum Subtype : std::uint8_t { device_status = 1, device_mode, command, bas_mode, bas_confirmation };

enum CommandCode : std::uint16_t {
    silence = 0x07,
    reset = 0x08,
    acknowledge = 0x30,
    report_all = 0x31,
    sync_time = 0x32
};

// A status code reads as flags.
constexpr std::uint16_t status_alarm = 0x0001;
constexpr std::uint16_t status_trouble = 0x0004;

struct Address {
    std::uint8_t station = 1;
    std::uint8_t kind = 0;  ///< From 1, among `line_kinds`.
    std::uint16_t line = 0;
    std::uint32_t device = 0;
    std::uint8_t channel = 0;

    /// As in a point's path.
    Text<shm::max_key_size> key() const;
    // NOLINTNEXTLINE(modernize-use-nullptr): it misreads the implied comparison with 0.
    auto operator<=>(const Address&) const = default;
};

/// The body of a full information frame.
struct Notice {
    static Notice decode(Bytes body);
    Body encode() const;
    /// The panel's time; in hex if it is no valid one.
    Text<24> time_text() const;

    std::uint8_t subtype = 0;
    Address address;
    std::uint16_t code = 0;
    CivilTime time;
};

}  // namespace rtiod::panel
