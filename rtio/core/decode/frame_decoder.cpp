#include "rtio/core/decode/frame_decoder.hpp"

#include <fmt/ranges.h>

namespace decode {

void Meaning::add_hex(std::string key, Bytes bytes) {
    if (!bytes.empty()) {
        add(std::move(key), "{:02X}", fmt::join(bytes, ""));
    }
}

std::string milliseconds(Duration duration) {
    return fmt::format("{:.1f} ms", std::chrono::duration<double, std::milli>{duration}.count());
}

}  // namespace decode
