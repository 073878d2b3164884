#include "tests/protocols/beam/codec.hpp"

#include <numeric>

namespace rtiod::beam {
namespace {

constexpr std::uint8_t start_mark = 0xB5;

std::uint8_t sum_of(Bytes bytes) {
    return std::accumulate(bytes.begin(), bytes.end(), 0U);
}

}  // namespace

Finding Framing::examine(Bytes held, Frame& frame) {
    if (const auto start = std::ranges::find(held, start_mark); start != held.begin()) {
        return skip({held.begin(), start});
    }
    if (held.size() < max_size) {
        return {};
    }
    // Damage uses up the mark alone, since the next frame may begin within these bytes.
    if (held[4] != sum_of(held.first(4))) {
        return {Found::damage, start_size, "wrong checksum"};
    }
    if (Kind{held[2]} > Kind::broken) {
        return {Found::damage, start_size, "unknown kind"};
    }
    frame = {held[1], Kind{held[2]}, held[3]};
    return {Found::frame, max_size};
}

Buffer<Framing::max_size> encode(const Frame& frame) {
    Buffer<Framing::max_size> bytes;
    bytes.add(start_mark).add(frame.serial).add(std::uint8_t(frame.kind)).add(frame.barrier);
    return bytes.add(sum_of(bytes));
}

}  // namespace rtiod::beam
