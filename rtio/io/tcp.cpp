#include "rtio/io/tcp.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include <cstring>

namespace rtiod {
namespace {

using rtio::base::check;
using rtio::base::Fd;

/// IPv4 first, which is what serial servers and control rooms mostly speak.
std::vector<sockaddr_storage> resolve(const std::string& host, std::uint16_t port, int flags) {
    const addrinfo hints{.ai_flags = flags | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* list = nullptr;
    if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &list)) {
        throw std::runtime_error{fmt::format("cannot look up {}: {}", host, gai_strerror(error))};
    }
    std::vector<sockaddr_storage> addresses;
    for (const addrinfo* entry = list; entry != nullptr; entry = entry->ai_next) {
        std::memcpy(&addresses.emplace_back(), entry->ai_addr, entry->ai_addrlen);
    }
    freeaddrinfo(list);
    std::ranges::stable_sort(addresses, {}, &sockaddr_storage::ss_family);
    return addresses;
}

template <class Value>
void set_option(const Fd& socket, int level, int name, Value value) {
    check(setsockopt(socket.get(), level, name, &value, sizeof value), "setsockopt");
}

Fd make_socket(int family, Duration ack_timeout) {
    Fd fd{check(socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "socket")};
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    // A peer that has vanished is noticed whether or not we are sending.
    set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, static_cast<unsigned>(ack_timeout / 1ms));
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, 2);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, 1);
    return fd;
}

}  // namespace

IpAddress IpAddress::parse(const std::string& numeric) {
    return of(resolve(numeric, 0, AI_NUMERICHOST)[0]);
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
    const sockaddr_storage address = resolve(spec.address, spec.port, AI_NUMERICHOST)[0];
    // The connections that it accepts inherit its options.
    Fd fd = make_socket(address.ss_family, spec.ack_timeout);
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    check(bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
          "cannot listen");
    check(listen(fd.get(), 16), "cannot listen");
    return fd;
}

bool is_established(int socket) {
    tcp_info info{};
    socklen_t size = sizeof info;
    return getsockopt(socket, IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           info.tcpi_state == TCP_ESTABLISHED;
}

bool is_numeric_address(const std::string& host) {
    try {
        return !resolve(host, 0, AI_NUMERICHOST).empty();
    } catch (const std::runtime_error&) {
        return false;
    }
}

Dialable prepare_dial(const DialSpec& spec, const std::string& host, unsigned attempt) {
    const auto addresses = resolve(host, spec.port, 0);
    const sockaddr_storage& peer = addresses[attempt % addresses.size()];
    return {make_socket(peer.ss_family, spec.ack_timeout), peer};
}

void discard_socket_output(int fd) {
    const linger at_once{1, 0};
    setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

}  // namespace rtiod
