// Where a number lies in a frame. A codec reads by these, and so does the dissector for Wireshark.
#pragma once

#include "rtio/core/bytes.hpp"

namespace rtiod {

struct PlaceInFrame {
    std::string_view name;
    std::size_t offset;
    std::size_t size = 1;

    template <class Number = std::uint32_t>
    Number in(Bytes bytes, ByteOrder order = ByteOrder::big) const {
        return number_at<Number>(bytes, offset, size, order);
    }
    constexpr std::size_t end() const { return offset + size; }
};

}  // namespace rtiod
