// Starcom IP frames: E0 34, a length with its low byte first, then messages of code, length, value.
#pragma once

#include <optional>

#include "rtio/core/place_in_frame.hpp"
#include "rtio/core/scanner.hpp"

namespace rtiod::starcom {

constexpr std::array<std::uint8_t, 2> signature{0xE0, 0x34};
constexpr PlaceInFrame length_place{"length", signature.size(), 2};
constexpr std::size_t head_size = length_place.end();
/// The document's limit of 128 may or may not count the head.
constexpr std::size_t max_received_size = 128;
constexpr std::size_t max_sent_size = max_received_size - head_size;

constexpr std::uint8_t select_point = 0x02;
constexpr std::uint8_t alarm_status = 0x03;

struct Framing {
    using Frame = Bytes;
    static constexpr std::size_t max_size = head_size + max_received_size;
    static constexpr std::size_t start_size = 2;

    static Finding examine(Bytes held, Frame& frame);
};
using Decoder = Scanner<Framing>;

Buffer<Framing::max_size> encode(Bytes messages);
Buffer<Framing::max_size> encode_status(std::uint16_t point, std::uint8_t value);

struct Item {
    Bytes whole;
    /// Nullopt if its length runs past the frame; `whole` is then all that was left.
    std::optional<Bytes> value;

    std::uint8_t code() const { return whole[0]; }
    /// The value of one or two bytes.
    std::optional<std::uint16_t> number() const;
};

/// Takes the first message off `rest`, which must not be empty.
Item take_item(Bytes& rest);

}  // namespace rtiod::starcom
