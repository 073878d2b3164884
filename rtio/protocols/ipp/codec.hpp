// IPP II frames: FF FF FF FF FE, destination, source, length, function, data, checksum.
#pragma once

#include <array>
#include <optional>

#include "rtio/core/place_in_frame.hpp"
#include "rtio/core/scanner.hpp"
#include "rtio/core/time.hpp"

namespace rtiod::ipp {

constexpr std::uint32_t baud = 57600;
constexpr std::uint8_t last_slave = 0xEF;
constexpr std::uint8_t master = 0xFE;
constexpr std::uint8_t broadcast = 0xFF;
constexpr std::size_t max_data_size = 280;
constexpr std::size_t max_frame_size = max_data_size + 13;
constexpr std::size_t max_tag_size = 64;

/// Class III reception: two header bytes before the delimiter are enough.
constexpr std::array<std::uint8_t, 3> frame_start{0xFF, 0xFF, 0xFE};
/// From the end of that start.
namespace head {
constexpr PlaceInFrame destination{"destination", 0};
constexpr PlaceInFrame source{"source", 1};
constexpr PlaceInFrame length{"length", 2, 2};
constexpr PlaceInFrame function{"function", 4, 2};
}  // namespace head
/// The length counts from the destination to the checksum.
constexpr std::size_t empty_length = head::function.end() + 2;
constexpr std::size_t info_fixed_size = 8;

enum Function : std::uint16_t {
    ping = 0x0000,
    reboot = 0x0002,
    flush = 0x0003,
    get_info = 0x0006,
    set_tag = 0x0007,
    get_clock = 0x0008,
    set_clock = 0x0009,
};

enum class ChecksumFrom : std::uint8_t { destination, delimiter, header };

constexpr std::array<std::string_view, 3> checksum_from_names{"destination", "delimiter", "header"};

/// What the vendor's document leaves open about the wire.
struct Dialect {
    ByteOrder order = ByteOrder::big;
    ChecksumFrom checksum_from = ChecksumFrom::destination;

    /// As keys of the site file.
    Text<80> keys() const;
    bool operator==(const Dialect&) const = default;
    void carry(Archive& archive) { RTIO_CARRY(archive, order, checksum_from); }
};

using Dialects = Bounded<Dialect, 6>;

/// The dialects that fit what is known, the likeliest first.
Dialects candidates(std::optional<ByteOrder> order = {}, std::optional<ChecksumFrom> from = {});

struct Frame {
    std::uint8_t destination = 0;
    std::uint8_t source = master;
    std::uint16_t function = 0;
    Bytes data;
    Dialect dialect;
};

/// `body` runs from the destination to the end of the data. A header always counts as the four
/// bytes that were sent, however many arrived.
std::uint16_t checksum(Bytes body, ChecksumFrom from);
Buffer<max_frame_size> encode(const Frame& frame);

struct Framing {
    using Frame = ipp::Frame;
    static constexpr std::size_t max_size = max_frame_size;
    static constexpr std::size_t start_size = 3;

    Finding examine(Bytes held, Frame& frame) const;

    Dialects dialects;
};
using Decoder = Scanner<Framing>;

/// The reply to Get Node Information.
struct NodeInfo {
    std::uint16_t poll_function = 0;
    std::array<std::uint8_t, 6> mac{};
    std::string_view tag;

    Text<17> mac_text() const;
};

std::optional<NodeInfo> decode_info(const Frame& frame);
/// The text up to its ending zero.
std::string_view decode_tag(Bytes data);

constexpr std::size_t clock_size = 7;
Buffer<clock_size> encode_clock(const CivilTime& time);
CivilTime decode_clock(Bytes data);

}  // namespace rtiod::ipp
