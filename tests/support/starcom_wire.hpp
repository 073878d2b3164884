// What a Senstar host sends, built without the codec under test.
#pragma once

#include "rtio/core/sim/line.hpp"

namespace test {

using sim::ByteString;

/// One frame: a point is selected, and gets its value.
inline void add_input(ByteString& stream, unsigned number, bool on) {
    const auto low = static_cast<std::uint8_t>(number);
    const auto high = static_cast<std::uint8_t>(number >> 8U);
    stream.insert(stream.end(), {0xE0, 0x34, 7, 0, 2, 2, low, high, 3, 1});
    stream.push_back(on ? 1 : 0);
}

inline ByteString inputs(std::initializer_list<std::pair<unsigned, bool>> values) {
    ByteString stream;
    for (const auto& [number, on] : values) {
        add_input(stream, number, on);
    }
    return stream;
}

}  // namespace test
