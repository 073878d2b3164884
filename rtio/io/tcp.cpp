#include "rtio/io/tcp.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <cstring>
#include <map>

namespace rtiod {
namespace {

namespace base = rtio::base;
using base::Fd;

constexpr std::chrono::seconds first_probe = 2s;
constexpr std::chrono::seconds probe_period = 1s;
constexpr int probes_that_may_be_lost = 3;

/// For how long a peer may send nothing at all. The last probe has one period for its answer.
Duration silence_limit(Duration ack_timeout) {
    return std::max<Duration>(first_probe + probes_that_may_be_lost * probe_period, ack_timeout) +
           probe_period;
}

std::optional<tcp_info> info_of(int socket) {
    tcp_info info{};
    socklen_t size = sizeof info;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 ? std::optional{info}
                                                                        : std::nullopt;
}

/// The user timeout takes the place of TCP_KEEPCNT, so it must leave room for all the probes.
Fd supervised(Fd socket, Duration ack_timeout) {
    base::set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT,
                     static_cast<unsigned>(silence_limit(ack_timeout) / 1ms));
    base::set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    base::set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, static_cast<int>(first_probe.count()));
    base::set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, static_cast<int>(probe_period.count()));
    return socket;
}

}  // namespace

IpAddress IpAddress::parse(const std::string& numeric) {
    return of(base::resolve({numeric})[0]);
}

IpAddress IpAddress::of(const sockaddr_storage& address) {
    IpAddress ip;
    if (address.ss_family == AF_INET) {
        ip.bytes[10] = ip.bytes[11] = 0xFF;
        std::memcpy(&ip.bytes[12], &reinterpret_cast<const sockaddr_in&>(address).sin_addr,
                    sizeof(in_addr));
    } else {
        std::memcpy(ip.bytes.data(), &reinterpret_cast<const sockaddr_in6&>(address).sin6_addr,
                    sizeof(in6_addr));
    }
    return ip;
}

Text<48> IpAddress::text() const {
    if (bytes[0] == 0 && bytes[10] == 0xFF) {
        return Text<48>::of("{}.{}.{}.{}", bytes[12], bytes[13], bytes[14], bytes[15]);
    }
    Text<48> text;
    for (std::size_t i = 0; i < bytes.size(); i += 2) {
        text.add("{}{:x}", i > 0 ? ":" : "", bytes[i] << 8U | bytes[i + 1]);
    }
    return text;
}

Fd open_listener(const ListenSpec& spec) {
    // One connection is taken each tick, so a long queue of strangers would keep a host waiting.
    constexpr int backlog = 16;
    return supervised(
        base::open_listener(base::resolve({spec.address, spec.port})[0], backlog, "cannot listen"),
        spec.ack_timeout);
}

bool is_established(int socket) {
    const auto info = info_of(socket);
    return info && info->tcpi_state == TCP_ESTABLISHED;
}

std::string_view PeerWatch::why_lost(int socket, Time now) {
    const auto info = info_of(socket);
    if (!info || info->tcpi_state != TCP_ESTABLISHED) {
        return {};
    }
    resending_since_ = info->tcpi_retransmits > 0 ? std::min(resending_since_, now) : never;
    if (resending_since_ <= now - ack_timeout_) {
        return "what was sent has not been acknowledged; check the network";
    }
    const Duration silence = 1ms * std::min(info->tcpi_last_ack_recv, info->tcpi_last_data_recv);
    return silence >= silence_limit(ack_timeout_)
               ? "the other end has fallen silent; check its power and the network"
               : "";
}

Dialable prepare_dial(const DialSpec& spec, const std::string& host, unsigned attempt) {
    // A name server may rotate its answers, and `attempt` must still reach each. IPv4 comes first.
    std::map<std::pair<sa_family_t, decltype(IpAddress::bytes)>, sockaddr_storage> addresses;
    for (const sockaddr_storage& address : base::resolve({host, spec.port})) {
        addresses[{address.ss_family, IpAddress::of(address).bytes}] = address;
    }
    const sockaddr_storage& peer = std::next(addresses.begin(), attempt % addresses.size())->second;
    return {supervised(base::make_socket(peer.ss_family, "socket"), spec.ack_timeout), peer,
            static_cast<unsigned>(addresses.size())};
}

void discard_socket_output(int fd) {
    const linger at_once{1, 0};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

}  // namespace rtiod
