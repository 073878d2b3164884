// Reads one browser's requests and writes its answers, within the limits below.
#pragma once

#include <array>
#include <deque>
#include <optional>

#include "clients/web/http/message.hpp"
#include "clients/web/http/wire.hpp"

namespace web {

constexpr std::size_t max_head_size = 8192;
constexpr std::size_t max_body_size = 16384;
/// For a whole request to arrive, and for a reader to take any of what waits for it.
constexpr std::chrono::seconds patience{10};
/// How many texts a reader may fall behind by.
constexpr std::size_t max_backlog = 4096;

/// It answers through the exchange, now or later, or throws.
using Handler = std::function<void(const Request&, const std::shared_ptr<Exchange>&)>;

class Connection final : public Exchange, public std::enable_shared_from_this<Connection> {
public:
    Connection(Loop& loop, rtio::base::Fd socket, Tls* tls, const Handler& handler);
    ~Connection() override;

    void start() { read(); }
    /// Closes it if the browser has used up our patience.
    void check(Clock::time_point now);
    /// Since when it has been waiting for a request; nullopt if it is not.
    std::optional<Clock::time_point> idle_since() const;

    void answer(Response response) override;
    void begin_stream() override;
    void send(const Text& events) override;
    void close() override;
    bool is_open() const override { return stage_ != Stage::closed; }

private:
    enum class Stage { reading, handling, answering, streaming, parting, closed };
    struct Parser;

    void read();
    void parse();
    void handle();
    void refuse(unsigned status, const std::string& why);
    void send_head(const Response& response, std::optional<std::size_t> length);
    void write();
    void on_written(std::size_t size);
    void enter(Stage stage);

    std::string peer_;
    std::string local_;
    Wire wire_;
    const Handler& handler_;
    Stage stage_ = Stage::reading;
    Clock::time_point since_ = Clock::now();  ///< Of the stage, or of the last byte written in it.

    std::array<char, 4096> chunk_{};
    std::string unparsed_;
    std::unique_ptr<Parser> parser_;
    bool keep_alive_ = false;
    bool wants_head_only_ = false;

    std::deque<Text> backlog_;
    std::size_t written_ = 0;  ///< Of its first text.
};

}  // namespace web
