// The bytes that every link has carried lately. The service always records them, so that its timing
// is the same whether or not anybody is capturing.
#pragma once

#include "shm/event_ring.hpp"

namespace rtio::shm {

enum class TrafficKind : std::uint8_t { received, sent, opened, closed };

/// What one read or write moved, or a part of that.
struct Chunk {
    static constexpr std::size_t head_size = 24;

    std::int64_t time_ns = 0;  ///< CLOCK_MONOTONIC.
    std::uint32_t link = 0;
    std::uint32_t baud = 0;  ///< 0 for a link without a serial line.
    std::uint16_t size = 0;
    TrafficKind kind{};
    std::array<std::uint8_t, 5> reserved{};
    std::array<std::uint8_t, 96> payload_bytes;

    Bytes payload() const { return {payload_bytes.data(), size}; }
};
static_assert(offsetof(Chunk, payload_bytes) == Chunk::head_size);

using TrafficRing = BroadcastRing<Chunk>;
static_assert(sizeof(TrafficRing::Cell) == 128);

/// Minutes of a small site, and seconds of the largest.
constexpr std::uint32_t traffic_capacity = 16384;

/// For the ring's one writer. `chunk` says all but the bytes.
inline void record_traffic(TrafficRing ring, Chunk chunk, Bytes bytes) {
    std::uint64_t seq = ring.last_seq();
    do {
        chunk.size = static_cast<std::uint16_t>(std::min(bytes.size(), chunk.payload_bytes.size()));
        std::copy_n(bytes.begin(), chunk.size, chunk.payload_bytes.begin());
        bytes = bytes.subspan(chunk.size);
        ring.stage(++seq, chunk);
    } while (!bytes.empty());
    ring.publish(seq);
}

}  // namespace rtio::shm
