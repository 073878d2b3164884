// What the mutator needs to know of each protocol's frames.
#pragma once

#include "tests/fuzz/script.hpp"

namespace fuzz {

struct WireForm {
    std::string_view protocol;
    /// One frame that keeps as much of `broken` as it can, with the right marks, lengths, escapes
    /// and checksum. It is in the dialect of `model`, or else in the first.
    ByteString (*repair)(Bytes broken, Bytes model);
    /// Whether the product's codec finds a frame in these bytes, in any dialect.
    bool (*has_frame)(Bytes bytes);
};

extern const std::array<WireForm, 4> wire_forms;

}  // namespace fuzz
