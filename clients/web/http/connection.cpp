#include "clients/web/http/connection.hpp"

#include <fmt/core.h>

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include "base/socket.hpp"
#include "clients/web/http/worker.hpp"

namespace web {
namespace {

using namespace std::chrono_literals;
namespace http = boost::beast::http;

/// On every response. The page may run its own script, and fetch from its own server and nowhere
/// else. Pictures must be embedded, so a plan cannot fetch even from that server.
constexpr std::string_view fixed_headers =
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "X-Frame-Options: DENY\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n"
    "Referrer-Policy: same-origin\r\n"
    "Cache-Control: no-store\r\n";

std::string_view view_of(boost::beast::string_view text) {
    return {text.data(), text.size()};
}

}  // namespace

struct Connection::Parser : http::request_parser<http::string_body> {
    Parser() {
        header_limit(max_head_size);
        body_limit(max_body_size);
    }

    std::size_t taken = 0;
    bool was_told_to_continue = false;
};

Connection::Connection(Loop& loop, rtio::base::Fd socket, Tls* tls, const Handler& handler)
    : peer_{rtio::base::numeric_host(socket.get(), getpeername)},
      local_{rtio::base::numeric_host(socket.get(), getsockname)},
      wire_{loop, std::move(socket), tls},
      handler_{handler},
      parser_{std::make_unique<Parser>()} {}

Connection::~Connection() = default;

/// A read is always under way, so that a hang-up is seen at once in any stage.
void Connection::read() {
    wire_.read_some(chunk_, [this, self = shared_from_this()](std::size_t size) {
        if (size == 0 || !is_open() || unparsed_.size() > max_head_size + max_body_size) {
            // One that has only finished sending still gets the answer that is on its way.
            keep_alive_ = false;
            if (stage_ != Stage::answering) {
                close();
            }
            return;
        }
        if (stage_ != Stage::parting) {
            unparsed_.append(chunk_.data(), size);
        }
        parse();
        read();
    });
}

void Connection::parse() {
    while (stage_ == Stage::reading && !unparsed_.empty()) {
        boost::system::error_code error;
        const bool is_in_head = !parser_->is_header_done();
        const std::size_t size = parser_->put(boost::asio::buffer(unparsed_), error);
        unparsed_.erase(0, size);
        parser_->taken += size;
        // Beast checks its own limit only for some of the ways in which a head may arrive.
        const std::size_t head_size =
            parser_->taken + (error == http::error::need_more ? unparsed_.size() : 0);
        if (error == http::error::header_limit || (is_in_head && head_size > max_head_size)) {
            refuse(431, fmt::format("the request's head is over {} bytes", max_head_size));
        } else if (error == http::error::body_limit ||
                   parser_->taken > 2 * (max_head_size + max_body_size)) {
            refuse(413, fmt::format("the request's body is over {} bytes", max_body_size));
        } else if (error == http::error::need_more) {
            return;
        } else if (error) {
            refuse(400, "this is no HTTP/1.1 request: " + error.message());
        } else if (parser_->is_done()) {
            handle();
        } else if (parser_->is_header_done() &&
                   parser_->get()[http::field::expect] == "100-continue" &&
                   !std::exchange(parser_->was_told_to_continue, true)) {
            send(make_text("HTTP/1.1 100 Continue\r\n\r\n"));
        }
    }
}

void Connection::handle() {
    auto message = std::exchange(parser_, std::make_unique<Parser>())->release();
    keep_alive_ = message.keep_alive() && message.version() == 11;
    wants_head_only_ = message.method() == http::verb::head;
    enter(Stage::handling);
    Request request{
        .method = wants_head_only_ ? "GET" : std::string{view_of(message.method_string())},
        .body = std::move(message.body()),
        .peer = peer_,
        .local = local_};
    for (const auto& field : message) {
        std::string name{view_of(field.name_string())};
        std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
        std::string& value = request.headers[name];
        value.append(value.empty() ? "" : name == "cookie" ? "; " : ", ");
        value.append(view_of(field.value()));
    }
    try {
        request.read_target(view_of(message.target()));
        handler_(request, shared_from_this());
    } catch (const std::exception&) {
        answer(answer_to_exception());
    }
}

/// After a request that could not be read, nobody knows where the next would begin.
void Connection::refuse(unsigned status, const std::string& why) {
    keep_alive_ = wants_head_only_ = false;
    enter(Stage::handling);
    answer(Response::error(status, why));
}

void Connection::answer(Response response) {
    if (stage_ != Stage::handling) {
        return;
    }
    if (const std::size_t size = size_of(response.body);
        size > large_text && text_in_use > text_budget + size) {
        response = Response::error(503, "other large answers are still waiting for their readers");
    }
    enter(Stage::answering);
    send_head(response, size_of(response.body));
    for (const Text& text : wants_head_only_ ? std::vector<Text>{} : response.body) {
        send(text);
    }
}

void Connection::begin_stream() {
    keep_alive_ = false;
    enter(wants_head_only_ ? Stage::answering : Stage::streaming);
    // The second keeps nginx from holding the events back.
    send_head({.type = "text/event-stream", .headers = {{"X-Accel-Buffering", "no"}}},
              std::nullopt);
}

void Connection::send_head(const Response& response, std::optional<std::size_t> length) {
    std::string head =
        fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\n{}", response.status,
                    view_of(http::obsolete_reason(http::int_to_status(response.status))),
                    response.type, fixed_headers);
    for (const auto& [name, value] : response.headers) {
        head += fmt::format("{}: {}\r\n", name, value);
    }
    head += length ? fmt::format("Content-Length: {}\r\n", *length) : "";
    head += keep_alive_ ? "\r\n" : "Connection: close\r\n\r\n";
    send(make_text(std::move(head)));
}

void Connection::send(const Text& events) {
    if (backlog_.size() >= max_backlog) {
        close();
    }
    if (!is_open() || stage_ == Stage::parting || events->empty()) {
        return;
    }
    backlog_.push_back(events);
    if (backlog_.size() == 1) {
        since_ = Clock::now();
        write();
    }
}

void Connection::write() {
    wire_.write_some(std::span{*backlog_.front()}.subspan(written_),
                     [self = shared_from_this(), kept = backlog_.front()](std::size_t size) {
                         size == 0 || !self->is_open() ? self->close() : self->on_written(size);
                     });
}

void Connection::on_written(std::size_t size) {
    since_ = Clock::now();
    if ((written_ += size) == backlog_.front()->size()) {
        written_ = 0;
        backlog_.pop_front();
    }
    if (!backlog_.empty()) {
        write();
    } else if (stage_ == Stage::answering && keep_alive_) {
        enter(Stage::reading);
        parse();
    } else if (stage_ == Stage::answering) {
        // Closing with bytes unread would reset the connection, and might take the answer with it.
        enter(Stage::parting);
        wire_.end_writing();
    }
}

void Connection::close() {
    enter(Stage::closed);
    backlog_.clear();
    wire_.close();
}

void Connection::enter(Stage stage) {
    stage_ = stage;
    since_ = Clock::now();
}

void Connection::check(Clock::time_point now) {
    const Clock::duration waited = now - since_;
    if (stage_ == Stage::parting || !backlog_.empty()) {
        const bool is_brief = stage_ == Stage::parting || text_in_use > text_budget;
        if (waited > (is_brief ? 2s : patience)) {
            close();
        }
    } else if (stage_ == Stage::reading && waited > patience) {
        parser_->taken + unparsed_.size() == 0
            ? close()
            : refuse(408, fmt::format("the request took over {} s to arrive", patience.count()));
    }
}

std::optional<Clock::time_point> Connection::idle_since() const {
    return stage_ == Stage::reading || stage_ == Stage::parting ? std::optional{since_}
                                                                : std::nullopt;
}

}  // namespace web
