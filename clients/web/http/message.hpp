// Requests and responses, with no Boost in sight: only the rest of this folder compiles that.
#pragma once

#include <map>
#include <stdexcept>

#include "clients/web/http/text.hpp"

namespace web {

struct Request {
    /// Empty if it has none. `name` is in lower case.
    std::string_view header(const std::string& name) const;
    /// Each value of that parameter of the query.
    std::vector<std::string> all(const std::string& name) const;
    /// The last of them; empty if there is none.
    std::string one(const std::string& name) const;
    std::string_view cookie(std::string_view name) const;
    /// Sets `path` and `query`. Throws Refusal.
    void read_target(std::string_view target);

    std::string method;
    std::string path;
    std::multimap<std::string, std::string> query;
    std::map<std::string, std::string> headers;
    std::string body;
    std::string peer;   ///< The IP address that it came from.
    std::string local;  ///< The one that it came to.
};

struct Response {
    static Response json(std::string text) { return {.body = {make_text(std::move(text))}}; }
    /// With the body `{"error":…}`.
    static Response error(unsigned status, std::string_view why);

    unsigned status = 200;
    std::string type = "application/json";
    std::vector<Text> body;
    std::vector<std::pair<std::string, std::string>> headers;
};

/// Ends the handling of a request, which is answered with Response::error.
struct Refusal : std::runtime_error {
    Refusal(unsigned its_status, const std::string& why)
        : std::runtime_error{why}, status{its_status} {}
    unsigned status;
};

/// The way back to the browser. It belongs to the loop's thread, and no call waits.
class Exchange {
public:
    virtual ~Exchange() = default;

    /// Once for each request; or else begin_stream().
    virtual void answer(Response response) = 0;
    /// Answers with server-sent events, for as long as the connection lasts.
    virtual void begin_stream() = 0;
    virtual void send(const Text& events) = 0;
    virtual void close() = 0;
    virtual bool is_open() const = 0;
};

/// As a JSON string.
std::string json_text(std::string_view text);

}  // namespace web
