#include "rtio/commission/wire.hpp"

#include <poll.h>

#include <iostream>

#include "rtio/io/clock.hpp"
#include "rtio/io/tcp.hpp"
#include "rtio/io/tty.hpp"
#include "rtio/io/tty_users.hpp"

namespace rtiod::commission {
namespace {

bool await(const base::Fd& fd, short events, Time deadline) {
    pollfd watched{fd.get(), events, 0};
    const timespec timeout = base::to_timespec(std::max(deadline - read_clock(), Duration{}));
    return ppoll(&watched, 1, &timeout, nullptr) > 0;
}

base::Fd dial(const DialSpec& spec) {
    int error = 0;
    for (unsigned attempt = 0, addresses = 1; attempt < addresses; ++attempt) {
        Dialable socket = prepare_dial(spec, spec.hosts[0], attempt);
        addresses = socket.addresses;
        const int fd = socket.fd.get();
        error = connect(fd, reinterpret_cast<sockaddr*>(&socket.peer), sizeof socket.peer) == 0
                    ? 0
                    : errno;
        if (socklen_t size = sizeof error; error == EINPROGRESS) {
            error = ETIMEDOUT;
            if (await(socket.fd, POLLOUT, read_clock() + spec.connect_timeout)) {
                getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &size);
            }
        }
        if (error == 0) {
            return std::move(socket.fd);
        }
    }
    throw std::runtime_error{fmt::format(
        "cannot connect: {}; check the address, the port and the network", strerrordesc_np(error))};
}

class RealWire final : public Wire {
public:
    RealWire(base::Fd fd, bool is_tty) : fd_{std::move(fd)}, is_tty_{is_tty} {}

    bool has_rate() const override { return is_tty_; }
    bool set_baud(std::uint32_t baud) override {
        try {
            make_raw(fd_.get(), baud);
            return true;
        } catch (const std::runtime_error&) {
            return false;
        }
    }
    void send(Bytes bytes) override {
        const ssize_t size = is_tty_ ? write(fd_.get(), bytes.data(), bytes.size())
                                     : ::send(fd_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
        if (std::cmp_not_equal(size, bytes.size())) {
            throw std::runtime_error{"the port has stopped taking bytes"};
        }
    }
    ByteString receive(Time deadline) override {
        ByteString bytes(1024);
        while (await(fd_, POLLIN, deadline)) {
            const ssize_t size = read(fd_.get(), bytes.data(), bytes.size());
            if (size > 0) {
                bytes.resize(size);
                return bytes;
            }
            if (size == 0 || errno != EAGAIN) {
                throw std::runtime_error{"the other end has gone"};
            }
        }
        return {};
    }
    Time now() const override { return read_clock(); }

private:
    base::Fd fd_;
    bool is_tty_;
};

}  // namespace

std::unique_ptr<ServerWire> open_server(const DialSpec& server) {
    return std::make_unique<ServerWire>(std::make_unique<RealWire>(dial(server), false), server);
}

std::unique_ptr<Wire> open_wire(PortSpec port) {
    if (const auto* server = std::get_if<DialSpec>(&port)) {
        return open_server(*server);
    }
    OpenTty tty = open_tty(std::get<TtySpec>(port));
    for (const auto& warning :
         {tty.warning, TtyUsers{}.warning_for(describe(port), tty.has_reader)}) {
        if (!warning.empty()) {
            std::cerr << "warning: " << describe(port) << ": " << warning << '\n';
        }
    }
    return std::make_unique<RealWire>(std::move(tty.fd), true);
}

}  // namespace rtiod::commission
