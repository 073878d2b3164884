#include "clients/web/http/wire.hpp"

#include <fmt/core.h>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <optional>

#include "base/toml/text_file.hpp"

namespace web {

namespace asio = boost::asio;
using boost::system::error_code;

class Tls : public asio::ssl::context {
public:
    Tls() : context{tls_server} {}
};

std::shared_ptr<Tls> load_tls(const std::string& certificate, const std::string& key) {
    auto tls = std::make_shared<Tls>();
    SSL_CTX_set_min_proto_version(tls->native_handle(), TLS1_2_VERSION);
    // Without this, OpenSSL would ask the terminal.
    tls->set_password_callback([](std::size_t, Tls::password_purpose) { return std::string{}; });
    error_code error;
    if (tls->use_certificate_chain(asio::buffer(rtio::config::read_file(certificate)), error)) {
        throw rtio::base::UsageError{
            fmt::format("{}: is no certificate in PEM form ({})", certificate, error.message())};
    }
    if (tls->use_private_key(asio::buffer(rtio::config::read_file(key)), Tls::pem, error) ||
        SSL_CTX_check_private_key(tls->native_handle()) != 1) {
        throw rtio::base::UsageError{fmt::format(
            "{}: is not the key of {}, in PEM form and with no passphrase", key, certificate)};
    }
    return tls;
}

struct Wire::State {
    explicit State(asio::io_context& context) : socket{context} {}

    asio::ip::tcp::socket socket;
    std::optional<asio::ssl::stream<asio::ip::tcp::socket&>> secure;
    bool needs_handshake = false;
};

namespace {

std::function<void(error_code, std::size_t)> then(Wire::Done done) {
    return [done = std::move(done)](error_code error, std::size_t size) { done(error ? 0 : size); };
}

}  // namespace

Wire::Wire(Loop& loop, rtio::base::Fd socket, Tls* tls)
    : state_{std::make_unique<State>(loop.context())} {
    // The protocol matters only to calls that are not made here.
    state_->socket.assign(asio::ip::tcp::v4(), socket.get());
    socket.release();
    if (tls != nullptr) {
        state_->secure.emplace(state_->socket, *tls);
        state_->needs_handshake = true;
    }
}

Wire::~Wire() = default;

void Wire::read_some(std::span<char> buffer, Done done) {
    const asio::mutable_buffer into{buffer.data(), buffer.size()};
    if (std::exchange(state_->needs_handshake, false)) {
        state_->secure->async_handshake(asio::ssl::stream_base::server,
                                        [this, buffer, done = std::move(done)](error_code error) {
                                            error ? done(0) : read_some(buffer, done);
                                        });
    } else if (state_->secure) {
        state_->secure->async_read_some(into, then(std::move(done)));
    } else {
        state_->socket.async_read_some(into, then(std::move(done)));
    }
}

void Wire::write_some(std::span<const char> bytes, Done done) {
    const asio::const_buffer from{bytes.data(), bytes.size()};
    if (state_->secure) {
        state_->secure->async_write_some(from, then(std::move(done)));
    } else {
        state_->socket.async_write_some(from, then(std::move(done)));
    }
}

void Wire::end_writing() {
    error_code ignored;
    std::ignore = state_->socket.shutdown(asio::socket_base::shutdown_send, ignored);
}

void Wire::close() {
    error_code ignored;
    std::ignore = state_->socket.close(ignored);
}

}  // namespace web
