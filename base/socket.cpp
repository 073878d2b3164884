#include "base/socket.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace rtio::base {

std::vector<sockaddr_storage> resolve(const Address& address) {
    if (!address.has_possible_host()) {
        throw std::runtime_error{fmt::format("{} is neither an address nor a name", address.host)};
    }
    const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* list = nullptr;
    if (const int error = getaddrinfo(unpadded(address.host).c_str(),
                                      std::to_string(address.port).c_str(), &hints, &list)) {
        throw std::runtime_error{
            fmt::format("cannot look up {}: {}", address.host, gai_strerror(error))};
    }
    std::vector<sockaddr_storage> found;
    for (const addrinfo* entry = list; entry != nullptr; entry = entry->ai_next) {
        std::memcpy(&found.emplace_back(), entry->ai_addr, entry->ai_addrlen);
    }
    freeaddrinfo(list);
    return found;
}

std::vector<sockaddr_storage> resolve_ipv4_first(const Address& address) {
    std::vector<sockaddr_storage> found = resolve(address);
    std::ranges::stable_sort(found, {}, &sockaddr_storage::ss_family);
    return found;
}

bool is_numeric_host(const std::string& host) {
    const addrinfo hints{.ai_flags = AI_NUMERICHOST};
    addrinfo* list = nullptr;
    if (getaddrinfo(host.c_str(), nullptr, &hints, &list) != 0) {
        return false;
    }
    freeaddrinfo(list);
    return true;
}

std::string numeric_host(int socket, int (*end)(int, sockaddr*, socklen_t*)) {
    sockaddr_storage address{};
    socklen_t size = sizeof address;
    std::array<char, NI_MAXHOST> host{};
    if (end(socket, reinterpret_cast<sockaddr*>(&address), &size) == 0) {
        getnameinfo(reinterpret_cast<sockaddr*>(&address), size, host.data(), host.size(), nullptr,
                    0, NI_NUMERICHOST);
    }
    return host.data();
}

Fd make_socket(int family, const std::string& what) {
    Fd fd{check(socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), what)};
    // Every protocol here sends short frames that are waited for.
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    return fd;
}

Fd bound_socket(const sockaddr_storage& address, const std::string& what) {
    Fd fd = make_socket(address.ss_family, what);
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    check(bind(fd.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), what);
    return fd;
}

Fd open_listener(const sockaddr_storage& address, int backlog, const std::string& what) {
    Fd fd = bound_socket(address, what);
    check(listen(fd.get(), backlog), what);
    return fd;
}

}  // namespace rtio::base
