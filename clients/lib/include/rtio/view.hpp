// Values and events that allocate nothing, for a program that reads at a high rate or in a
// real-time thread of its own. What a view points to lasts until the next call on its Point or
// Watch.
#pragma once

#include <span>

#include "rtio/value.hpp"

namespace rtio {

struct ValueView {
    /// Ask this first: a value that is not good says nothing of the present.
    Quality quality = Quality::unknown;
    PointInfo::Type type = PointInfo::Type::flag;
    bool means_alarm = false;
    /// A flag, or one bit of a set, is one byte. A bit set and a number have their lowest byte
    /// first. Text is as its device sent it. Empty while the quality is unknown.
    std::span<const std::uint8_t> bytes;

    /// Counted from 1.
    bool has_bit(unsigned bit) const {
        return bit >= 1 && bit <= 8 * bytes.size() &&
               (bytes[(bit - 1) / 8] >> (bit - 1) % 8 & 1) != 0;
    }
    std::int64_t number() const {
        std::uint64_t sum = 0;
        for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte) {  // NOLINT(*-loop-convert)
            sum = sum << 8U | *byte;
        }
        return static_cast<std::int64_t>(sum);
    }
    /// As Value::is_set.
    bool is_set() const {
        std::uint8_t any = 0;
        for (const std::uint8_t byte : bytes) {
            any |= byte;
        }
        return any != 0 && type != PointInfo::Type::text;
    }
    bool in_alarm() const { return means_alarm && is_set(); }
};

}  // namespace rtio
