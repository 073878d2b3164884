#include "rtio/commission/server_wire.hpp"

namespace rtiod::commission {
namespace {

constexpr Duration tick = 50ms;

}  // namespace

ServerWire::ServerWire(std::unique_ptr<Wire> socket, const DialSpec& server)
    : socket_{std::move(socket)}, client_{server, 0, socket_->now()} {
    await_greeting(now() + server.connect_timeout / 2);
    await_answers();
    if (!standing().is_sound()) {
        throw std::runtime_error{std::string{standing().text().view()}};
    }
}

void ServerWire::await_greeting(Time deadline) {
    try {
        while (client_.awaits_greeting() && now() < deadline) {
            exchange(deadline);
        }
    } catch (const std::runtime_error&) {
        // It did accept the connection. Whoever uses the line learns that it has hung up.
        return;
    }
}

void ServerWire::await_answers() {
    flush();
    while (!client_.awaits_greeting() && !client_.is_settled()) {
        exchange(never);
    }
}

bool ServerWire::set_baud(std::uint32_t baud) {
    client_.set_baud(baud, now());
    await_answers();
    heard_.clear();
    // A server that confirms nothing may have obeyed all the same.
    return standing().baud.value_or(baud) == baud;
}

void ServerWire::send(Bytes bytes) {
    client_.send(bytes);
    flush();
}

ByteString ServerWire::receive(Time deadline) {
    for (bool in_time = true; in_time && heard_.empty(); in_time = now() < deadline) {
        exchange(deadline);
    }
    return std::exchange(heard_, {});
}

void ServerWire::exchange(Time deadline) {
    const ByteString bytes = socket_->receive(std::min(deadline, now() + tick));
    for (Bytes rest = bytes; !rest.empty();) {
        const Bytes part = rest.first(std::min(rest.size(), client_.room()));
        const Bytes line = client_.receive(part);
        heard_.insert(heard_.end(), line.begin(), line.end());
        rest = rest.subspan(part.size());
    }
    client_.on_tick(now());
    flush();
}

void ServerWire::flush() {
    if (client_.has_overflowed()) {
        throw std::runtime_error{"the port has stopped taking bytes"};
    }
    if (const Bytes output = client_.output(); !output.empty()) {
        socket_->send(output);
        client_.on_written(output.size());
    }
}

}  // namespace rtiod::commission
