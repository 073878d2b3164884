#include "tools/sim/endpoint.hpp"

#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>

#include <filesystem>

#include "base/socket.hpp"
#include "tools/sim/telnet_server.hpp"

namespace sim {
namespace {

namespace fs = std::filesystem;
using rtio::base::check;
using rtio::base::Fd;

/// Closes the descriptor if its other end has gone.
ByteString read_some(Fd& fd) {
    ByteString bytes(4096);
    const ssize_t size = fd ? read(fd.get(), bytes.data(), bytes.size()) : 0;
    if (size == 0 || (size < 0 && errno != EAGAIN && errno != EINTR)) {
        fd = {};
    }
    bytes.resize(std::max(size, 0L));
    return bytes;
}

class Pty final : public Endpoint {
public:
    explicit Pty(fs::path link) : link_{std::move(link)} {
        std::error_code error;
        const bool left_by_us = fs::read_symlink(link_, error).string().starts_with("/dev/pts/");
        if (!left_by_us &&
            (fs::exists(fs::symlink_status(link_)) || link_.string().starts_with("/dev/tty") ||
             link_.string().starts_with("/dev/serial/"))) {
            throw std::runtime_error{
                fmt::format("{} is a real port or file, and is left alone; run both programs with "
                            "--rehearse DIR",
                            link_.string())};
        }
        master_ =
            Fd{check(posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC), "opening a pty")};
        std::array<char, 64> name{};
        check(unlockpt(master_.get()), "unlockpt");
        ptsname_r(master_.get(), name.data(), name.size());
        name_ = name.data();
        slave_ = Fd{check(open(name_.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC), name_)};
        // Or it would echo whatever a device says before the service has opened it.
        const termios2 raw{.c_cflag = CS8 | CREAD | B9600};
        ioctl(slave_.get(), TCSETS2, &raw);
        fs::create_directories(fs::absolute(link_).parent_path());
        fs::remove(link_);
        fs::create_symlink(name_, link_);
    }

    ~Pty() override {
        std::error_code ignored;
        if (fs::read_symlink(link_, ignored) == name_) {
            fs::remove(link_, ignored);
        }
    }

    void watch(std::vector<pollfd>& descriptors) override {
        descriptors.push_back({master_.get(), POLLIN});
    }
    ByteString read() override { return read_some(master_); }
    std::uint32_t baud() const override {
        termios2 mode{};
        ioctl(master_.get(), TCGETS2, &mode);
        return mode.c_ospeed;
    }
    void write(Bytes bytes) override {
        std::ignore = ::write(master_.get(), bytes.data(), bytes.size());
    }

private:
    fs::path link_;
    std::string name_;
    Fd master_;
    Fd slave_;  ///< Held open, so that the master sees no hang-up while the service is away.
};

sockaddr_storage resolve(const std::string& host, std::uint16_t port) {
    try {
        return rtio::base::resolve_ipv4_first({host, port})[0];
    } catch (const std::runtime_error& error) {
        throw std::runtime_error{fmt::format("{}; try --rehearse DIR", error.what())};
    }
}

std::string taking(const std::string& host, std::uint16_t port) {
    return fmt::format("taking the address {}:{} (try --rehearse DIR)", host, port);
}

/// Binding fails for an address that is not this computer's, so nothing outside is ever reached.
Fd bound_socket(const std::string& host) {
    return rtio::base::bound_socket(resolve(host, 0), taking(host, 0));
}

class Session : public Endpoint {
public:
    ByteString read() override { return read_some(session_); }
    void write(Bytes bytes) override {
        send(session_.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    }

    bool take_connect() override { return std::exchange(is_new_, false); }

protected:
    Fd session_;
    bool is_new_ = false;
};

/// Like a serial server, it has one session, and a new one replaces it.
class Listener : public Session {
public:
    Listener(const std::string& host, std::uint16_t port)
        : listener_{rtio::base::open_listener(resolve(host, port), 4, taking(host, port))} {}

    void watch(std::vector<pollfd>& descriptors) override {
        descriptors.push_back({listener_.get(), POLLIN});
        descriptors.push_back({session_.get(), POLLIN});
    }
    ByteString read() override {
        if (Fd session{accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)}) {
            session_ = std::move(session);
            is_new_ = true;
            on_session();
        }
        return Session::read();
    }

private:
    virtual void on_session() {}

    Fd listener_;
};

class TelnetListener final : public Listener {
public:
    using Listener::Listener;

    ByteString read() override {
        const ByteString bytes = Listener::read();
        ByteString line = server_.receive(bytes);
        flush();
        return line;
    }
    void write(Bytes bytes) override {
        server_.send(bytes);
        flush();
    }
    std::uint32_t baud() const override { return server_.baud(); }

private:
    void on_session() override { server_ = {}; }
    void flush() { Listener::write(server_.take_output()); }

    TelnetServer server_;
};

/// Calls the service from the first address that it allows.
class Caller final : public Session {
public:
    explicit Caller(rtiod::ListenSpec spec) : spec_{std::move(spec)} {
        bound_socket(spec_.address);
        bound_socket(spec_.allowed[0]);
    }

    void watch(std::vector<pollfd>& descriptors) override {
        if (const Time now = std::chrono::steady_clock::now(); !session_ && now >= next_call_) {
            next_call_ = now + 250ms;
            session_ = bound_socket(spec_.allowed[0]);
            const sockaddr_storage service = resolve(spec_.address, spec_.port);
            is_new_ = connect(session_.get(), reinterpret_cast<const sockaddr*>(&service),
                              sizeof service) == 0 ||
                      errno == EINPROGRESS;
        }
        descriptors.push_back({session_.get(), POLLIN});
    }

private:
    rtiod::ListenSpec spec_;
    Time next_call_ = rtiod::long_ago;
};

}  // namespace

std::size_t count_endpoints(const rtiod::PortSpec& port) {
    const auto* dial = std::get_if<rtiod::DialSpec>(&port);
    return dial != nullptr ? dial->hosts.size() : 1;
}

std::unique_ptr<Endpoint> open_endpoint(const rtiod::PortSpec& port, std::size_t index) {
    if (const auto* tty = std::get_if<rtiod::TtySpec>(&port)) {
        return std::make_unique<Pty>(tty->path);
    }
    if (const auto* dial = std::get_if<rtiod::DialSpec>(&port)) {
        if (dial->telnet == rtiod::Telnet::expected) {
            return std::make_unique<TelnetListener>(dial->hosts[index], dial->port);
        }
        return std::make_unique<Listener>(dial->hosts[index], dial->port);
    }
    return std::make_unique<Caller>(std::get<rtiod::ListenSpec>(port));
}

}  // namespace sim
