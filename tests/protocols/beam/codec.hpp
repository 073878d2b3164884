// Beam, an invented protocol: a controller tells of its light barriers, and takes nothing in.
//
//   B5  SERIAL  KIND  BARRIER  SUM
//
// SERIAL counts the frames, and SUM is the low byte of the four bytes before it, added up. The
// controller announces each change at once. Every 250 ms it also sends a round: the state of each
// barrier, and then a heartbeat.
#pragma once

#include "rtio/core/scanner.hpp"

namespace rtiod::beam {

constexpr std::array<std::uint32_t, 2> baud_rates{9600, 19200};

enum class Kind : std::uint8_t { heartbeat, clear, broken };

struct Frame {
    std::uint8_t serial = 0;
    Kind kind = Kind::heartbeat;
    std::uint8_t barrier = 0;  ///< 0 in a heartbeat.
};

struct Framing {
    using Frame = beam::Frame;
    static constexpr std::size_t max_size = 5;
    static constexpr std::size_t start_size = 1;

    static Finding examine(Bytes held, Frame& frame);
};

Buffer<Framing::max_size> encode(const Frame& frame);

}  // namespace rtiod::beam
