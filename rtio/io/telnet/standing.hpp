// What a connection to a serial server has come to, and how that is put to people.
#pragma once

#include <cstdint>
#include <optional>

#include "rtio/core/text.hpp"

namespace rtiod::telnet {

struct Standing {
    /// False if frames may be lost until someone corrects the server or the site file.
    bool is_sound() const;
    /// The state, and for one that is not sound "; " and the cure.
    Message text() const;
    bool operator==(const Standing&) const = default;

    bool expected = false;  ///< The site file says telnet.
    bool telnet = false;
    bool answered = false;  ///< The server has agreed to a request of ours, or refused one.
    bool binary = false;    ///< In both directions.
    bool com_port = false;
    std::uint32_t wanted_baud = 0;  ///< 0 to leave the server's settings alone.
    std::optional<std::uint32_t> baud;
    bool other_framing = false;
};

}  // namespace rtiod::telnet
