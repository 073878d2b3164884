#include "rtio/io/tcp.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <cstring>

namespace rtiod {
namespace {

namespace base = rtio::base;
using base::Fd;

/// A peer that has vanished is noticed whether or not we are sending.
Fd supervised(Fd socket, Duration ack_timeout) {
    base::set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT,
                     static_cast<unsigned>(ack_timeout / 1ms));
    base::set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    base::set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, 2);
    base::set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, 1);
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
    tcp_info info{};
    socklen_t size = sizeof info;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           info.tcpi_state == TCP_ESTABLISHED;
}

Dialable prepare_dial(const DialSpec& spec, const std::string& host, unsigned attempt) {
    const auto addresses = base::resolve_ipv4_first({host, spec.port});
    const sockaddr_storage& peer = addresses[attempt % addresses.size()];
    return {supervised(base::make_socket(peer.ss_family, "socket"), spec.ack_timeout), peer};
}

void discard_socket_output(int fd) {
    const linger at_once{1, 0};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

}  // namespace rtiod
