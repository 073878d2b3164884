// From an address to a TCP socket that is bound or listening. Each throws with the cause.
#pragma once

#include <sys/socket.h>

#include <vector>

#include "base/address.hpp"
#include "base/posix.hpp"

namespace rtio::base {

/// At least one, in the resolver's order. It blocks, unless the host is numeric.
std::vector<sockaddr_storage> resolve(const Address& address);
/// The same with IPv4 first, which is what serial servers and control rooms mostly speak.
std::vector<sockaddr_storage> resolve_ipv4_first(const Address& address);
bool is_numeric_host(const std::string& host);
/// The address of one end of a socket: `end` is getsockname or getpeername. Empty if it has none.
std::string numeric_host(int socket, int (*end)(int, sockaddr*, socklen_t*));

// These sockets never block. `what` begins the message of a failure.
Fd make_socket(int family, const std::string& what);
Fd bound_socket(const sockaddr_storage& address, const std::string& what);
/// The connections that it accepts inherit its options.
Fd open_listener(const sockaddr_storage& address, int backlog, const std::string& what);

template <class Value>
void set_option(const Fd& socket, int level, int name, Value value) {
    check(setsockopt(socket.get(), level, name, &value, sizeof value), "setsockopt");
}

}  // namespace rtio::base
