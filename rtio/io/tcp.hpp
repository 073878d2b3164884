// Preparing a TCP socket. Looking up a name can block, so it is never done on the real-time thread.
#pragma once

#include <sys/socket.h>

#include "base/socket.hpp"
#include "rtio/core/port_spec.hpp"

namespace rtiod {

/// The cure for a peer that accepts a connection and hangs up at once.
constexpr std::string_view taken_by_another =
    "most likely it takes one client, and another client has it; stop that one, or check which "
    "addresses it admits";

struct Dialable {
    rtio::base::Fd fd;
    sockaddr_storage peer{};
    unsigned addresses = 1;  ///< How many the host has.
};

/// IPv4 is held in its IPv6 form, so that either kind of socket compares alike.
struct IpAddress {
    static IpAddress parse(const std::string& numeric);
    static IpAddress of(const sockaddr_storage& address);

    Text<48> text() const;
    bool operator==(const IpAddress&) const = default;

    std::array<std::uint8_t, 16> bytes{};
};

/// Throws with the cause.
rtio::base::Fd open_listener(const ListenSpec& spec);
/// Does not block.
bool is_established(int socket);

/// Tells when a connection is dead. The kernel has one timeout both for unanswered probes and for
/// unacknowledged bytes, and starts it anew when bytes are sent to a peer that is already silent.
class PeerWatch {
public:
    explicit PeerWatch(Duration ack_timeout) : ack_timeout_{ack_timeout} {}

    /// Empty while the peer is there. Call it often; it does not block.
    std::string_view why_lost(int socket, Time now);

private:
    Duration ack_timeout_;
    Time resending_since_ = never;
};

/// A socket that has not connected yet. Successive attempts go through the host's addresses.
/// Throws with the cause.
Dialable prepare_dial(const DialSpec& spec, const std::string& host, unsigned attempt);

/// Makes closing drop what has not left yet, so that it cannot arrive later in a burst.
void discard_socket_output(int fd);

}  // namespace rtiod
