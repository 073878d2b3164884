#include "clients/web/http/server.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <algorithm>

#include "base/socket.hpp"

namespace web {

using namespace std::chrono_literals;

Server::Server(Loop& loop, rtio::base::Fd listener, std::shared_ptr<Tls> tls, Handler handler)
    : loop_{loop},
      listener_{std::move(listener)},
      tls_{std::move(tls)},
      handler_{std::move(handler)} {
    rtio::base::set_option(listener_, IPPROTO_TCP, TCP_NODELAY, 1);
    // The kernel would keep megabytes for a stalled reader, which it would then read as news.
    rtio::base::set_option(listener_, SOL_SOCKET, SO_SNDBUF, 128 << 10);
    checking_ = loop.every(250ms, [this] {
        if (accepting_ == nullptr) {
            accepting_ = loop_.when_readable(listener_.get(), [this] { accept(); });
        }
        for (const auto& connection : connections_) {
            connection->check(Clock::now());
        }
        std::erase_if(connections_, [](const auto& connection) { return !connection->is_open(); });
    });
    accepting_ = loop.when_readable(listener_.get(), [this] { accept(); });
}

Server::~Server() {
    for (const auto& connection : connections_) {
        connection->close();
    }
}

void Server::accept() {
    rtio::base::Fd socket{accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (!socket) {
        // Short of descriptors or memory, trying again at once would take the whole CPU.
        accepting_ = errno == EAGAIN || errno == ECONNABORTED ? accepting_ : nullptr;
    } else if (make_room()) {
        connections_
            .emplace_back(
                std::make_shared<Connection>(loop_, std::move(socket), tls_.get(), handler_))
            ->start();
    } else if (tls_ == nullptr) {
        const std::string refusal =
            "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n\r\n{\"error\":\"all " +
            std::to_string(max_connections) + " connections are in use\"}\n";
        send(socket.get(), refusal.data(), refusal.size(), MSG_NOSIGNAL);
    }
}

/// Connections that ask nothing must not keep out one that would.
bool Server::make_room() {
    std::erase_if(connections_, [](const auto& connection) { return !connection->is_open(); });
    if (connections_.size() < max_connections) {
        return true;
    }
    const auto idlest = std::ranges::min_element(connections_, {}, [](const auto& connection) {
        return connection->idle_since().value_or(Clock::time_point::max());
    });
    if (!(*idlest)->idle_since()) {
        return false;
    }
    (*idlest)->close();
    return true;
}

}  // namespace web
