// A link's traffic, from a capture or from hex.
#pragma once

#include <functional>
#include <map>

#include "clients/rtioctl/capture_format.hpp"
#include "rtio/core/bytes.hpp"
#include "rtio/core/time.hpp"

namespace decode {

using capture_format::Kind;
using rtiod::Bytes;
using rtiod::Duration;
using rtiod::WallTime;
using namespace std::chrono_literals;
using ByteString = std::vector<std::uint8_t>;

struct Packet {
    Kind kind = Kind::received;
    std::optional<WallTime> time;  ///< Hex has none, and no direction either.
    std::uint32_t baud = 0;
    ByteString bytes;
};

/// The lines of a description packet. What it lacks reads as empty.
using Description = std::map<std::string, std::string>;
Description parse_description(Bytes text);

/// Hands over each packet of a capture as it is read, so `-` may be a live one. Any other file is
/// read as hex. Throws ConfigError, but only warns of a capture that is cut off.
void read_recording(const std::string& path, const std::function<void(const Packet&)>& take);
/// Takes hex as terminal programs and C sources write it, with `#` comments. Throws ConfigError.
Packet parse_hex_text(const std::string& name, std::string_view text);

}  // namespace decode
