// Text from a device, a file or a client, made safe for a terminal. The client library uses it too,
// so it needs nothing linked.
#pragma once

#include <algorithm>
#include <bit>
#include <string>
#include <string_view>

namespace rtio::base {

/// Of the first character, in bytes; 0 if that is not UTF-8.
inline std::size_t character_size(std::string_view text) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const std::size_t size = lead < 0x80                  ? 1
                             : lead < 0xC2 || lead > 0xF4 ? 0
                                                          : std::countl_one(lead);
    for (std::size_t i = 1; i < size; ++i) {
        if (i == text.size() || (text[i] & 0xC0) != 0x80) {
            return 0;
        }
    }
    return size;
}

/// U+2028 to U+202E and U+2066 to U+2069 break a line, or turn the direction of what follows.
inline bool moves_text(std::string_view character) {
    if (character.size() != 3 || character[0] != '\xE2') {
        return false;
    }
    const auto last = static_cast<unsigned char>(character[2]);
    return (character[1] == '\x80' && last >= 0xA8 && last <= 0xAE) ||
           (character[1] == '\x81' && last >= 0xA6 && last <= 0xA9);
}

/// With each control code, and each byte that is not UTF-8, as `\xNN`.
inline std::string printable(std::string_view text) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string shown;
    while (!text.empty()) {
        const std::size_t size = character_size(text);
        const auto last = static_cast<unsigned char>(text[std::max<std::size_t>(size, 1) - 1]);
        // U+0080 to U+009F are control codes too, and so are those bytes to a terminal of 8 bits.
        const bool c1 = size == 2 && text[0] == '\xC2' && last < 0xA0;
        if (size == 0 || c1 || last < ' ' || last == 0x7F || moves_text(text.substr(0, size))) {
            for (const unsigned char byte :
                 c1 ? text.substr(1, 1) : text.substr(0, std::max<std::size_t>(size, 1))) {
                shown += {'\\', 'x', digits[byte >> 4U], digits[byte & 15U]};
            }
        } else {
            shown += text.substr(0, size);
        }
        text.remove_prefix(std::max<std::size_t>(size, 1));
    }
    return shown;
}

}  // namespace rtio::base
