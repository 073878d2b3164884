// Where a link's bytes go: a tty, hosts that we dial, or an address that we listen on.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "rtio/core/time.hpp"

namespace rtiod {

constexpr std::uint32_t usual_baud = 9600;

struct TtySpec {
    std::string path;
    std::uint32_t baud = 0;
    bool rs485 = false;
};

/// Whether a TCP connection carries telnet.
enum class Telnet : std::uint8_t { off, if_greeted, expected };

struct DialSpec {
    std::vector<std::string> hosts;
    std::uint16_t port = 0;
    Duration connect_timeout = 1s;
    /// The connection is given up when sent bytes stay unacknowledged for this long.
    Duration ack_timeout = 2s;
    unsigned retries = 0;  ///< Of each host, before the next is tried.
    Duration
        return_after{};  ///< How often the first host is tried while another serves; 0 for never.
    Telnet telnet = Telnet::off;
};

struct ListenSpec {
    std::string address;
    std::uint16_t port = 0;
    std::vector<std::string> allowed;
    Duration ack_timeout{};
};

using PortSpec = std::variant<TtySpec, DialSpec, ListenSpec>;

}  // namespace rtiod
