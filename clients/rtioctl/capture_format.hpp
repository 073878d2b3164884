// What each packet of a capture holds. The file is a pcap file; see docs/formats.md.
#pragma once

#include <cstdint>

namespace capture_format {

constexpr int link_type = 147;  // LINKTYPE_USER0
constexpr std::uint8_t version = 1;

enum class Kind : std::uint8_t {
    received,
    sent,
    opened,
    closed,
    lost,         ///< Payload: how many reads and writes, in decimal.
    description,  ///< Payload: lines of KEY=VALUE about the link.
};

/// Little-endian. The payload follows.
struct Head {
    std::uint8_t version = capture_format::version;
    Kind kind{};
    std::uint16_t reserved = 0;
    std::uint32_t baud = 0;
};
static_assert(sizeof(Head) == 8);

}  // namespace capture_format
