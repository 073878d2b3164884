// STAR frames: STX, length, reader, command or message type, data, CRC, ETX.
#pragma once

#include <optional>

#include "rtio/core/crc.hpp"
#include "rtio/core/place_in_frame.hpp"
#include "rtio/core/scanner.hpp"
#include "rtio/core/time.hpp"

namespace rtiod::star {

constexpr std::uint16_t broadcast = 0x0000;
constexpr std::uint16_t point_to_point = 0xFFFF;
constexpr std::uint8_t wake_byte = 0xE0;
/// Channel definitions with their reserved part, and the reserved byte that may end any reply.
constexpr std::size_t max_data_size = 128;
constexpr std::size_t frame_overhead = 10;
constexpr std::size_t max_packet_payload = 115;
constexpr std::array<std::uint32_t, 5> baud_rates{2400, 4800, 9600, 19200, 38400};

constexpr std::uint8_t stx = 0x02;
constexpr std::uint8_t etx = 0x03;
/// From the STX.
namespace head {
constexpr PlaceInFrame length{"length", 1, 2};
constexpr PlaceInFrame reader{"reader", 3, 2};
constexpr PlaceInFrame word{"word", 5, 2};
}  // namespace head

/// The low byte of a command, and of its reply.
enum Code : std::uint8_t {
    write_parameters = 0x06,
    read_parameters = 0x07,
    sleep = 0x08,
    self_test = 0x09,
    unsync = 0x0A,
    save = 0x0F,
    write_channel = 0x10,
    read_channel = 0x11,
    set_address = 0x12,
    reset = 0x14,
    get_results = 0x15,
    get_status = 0x16,
    execute_saved = 0x17,
    get_burst = 0x1C,
    execute_rf = 0x20,
    ack_ok = 0x92,
    ack_failed = 0x94,
    wakeup = wake_byte,
    set_rate = 0xFE,
    get_rate = 0xFF,
};

constexpr std::uint16_t from_reader = 0x8000;
constexpr std::uint16_t in_packets = 0x4000;
constexpr std::uint16_t is_error = 0x2000;

/// The whole command word. Execute RF alone is a long command.
constexpr std::uint16_t command_word(std::uint8_t code) {
    return code == execute_rf ? 0x0300U | code : code;
}

inline constexpr std::array crcs{crc_xmodem,   crc_ibm_3740, crc_kermit,
                                 crc_ibm_sdlc, crc_mcrf4xx,  crc_spi_fujitsu};

struct Dialect {
    std::size_t crc = 0;  ///< Among `crcs`.
    ByteOrder crc_order = ByteOrder::big;

    /// As keys of the site file.
    Text<80> keys() const;
    bool operator==(const Dialect&) const = default;
    void carry(Archive& archive) { RTIO_CARRY(archive, crc, crc_order); }
};

using Dialects = Bounded<Dialect, 2 * crcs.size()>;
Dialects candidates(std::optional<std::size_t> crc = {}, std::optional<ByteOrder> order = {});

struct Frame {
    std::uint16_t address = 0;
    std::uint16_t word = 0;
    Bytes data;  ///< In most replies it begins with the reader's status.
    Dialect dialect;

    std::uint8_t code() const { return word & 0xFFU; }
};

/// A reader may leave its address out of the CRC; we never do.
Buffer<max_data_size + frame_overhead> encode(const Frame& frame, bool crc_has_address = true);

struct Framing {
    using Frame = star::Frame;
    static constexpr std::size_t max_size = max_data_size + frame_overhead;
    static constexpr std::size_t start_size = 1;
    /// The frame had its length and its end, so the line is free again.
    static constexpr std::string_view wrong_crc = "wrong CRC";

    Finding examine(Bytes held, Frame& frame) const;

    Dialects dialects;
};
using Decoder = Scanner<Framing>;

enum class HeaderOrder : std::uint8_t { channel_first, channel_last };
constexpr std::array<std::string_view, 2> header_order_names{"channel_first", "channel_last"};

struct PacketHeader {
    static constexpr std::size_t size = 3;
    static PacketHeader read(Bytes bytes, HeaderOrder order);

    std::uint8_t channel = 0;
    std::uint8_t count = 0;
    std::uint8_t number = 0;  ///< From 1.
};

/// TF and TID together.
using SealId = std::uint64_t;
constexpr std::size_t seal_id_size = 6;
/// Four letters of five bits each stand above the serial number.
constexpr unsigned serial_bits = 28;
constexpr std::uint32_t max_serial = 99'999'999;

/// As printed on the seal, or else `x` and twelve hex digits.
Text<13> seal_name(SealId id);
std::optional<SealId> parse_seal_name(std::string_view name);

/// A seal's Time&Date, which has no seconds.
std::uint32_t encode_time(const CivilTime& time);
CivilTime decode_time(std::uint32_t packed);
/// In hex if it is no valid time.
Text<20> time_text(std::uint32_t packed);

}  // namespace rtiod::star
