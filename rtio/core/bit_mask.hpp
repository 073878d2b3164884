// Some bits of one point. Bit 1 of the point, or a flag, is bit 0 here.
#pragma once

#include <bit>
#include <bitset>

#include "rtio/core/bytes.hpp"

namespace rtiod {

using BitMask = std::bitset<256>;
using MaskBytes = std::array<std::uint8_t, sizeof(BitMask)>;

inline BitMask mask_of(Bytes value) {
    MaskBytes bytes{};
    std::copy_n(value.begin(), std::min(value.size(), bytes.size()), bytes.begin());
    return std::bit_cast<BitMask>(bytes);
}

inline MaskBytes bytes_in(const BitMask& mask) {
    return std::bit_cast<MaskBytes>(mask);
}

/// Both count from 1.
inline BitMask mask_from(unsigned first, unsigned last) {
    return ~BitMask{} >> (BitMask{}.size() - 1 - last + first) << (first - 1);
}

/// Counted from 1. The mask must have one.
inline unsigned lowest_bit(const BitMask& mask) {
    return mask._Find_first() + 1;
}

}  // namespace rtiod
