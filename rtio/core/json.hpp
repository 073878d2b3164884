// Writes a command's result. JSON libraries allocate, and this runs on the real-time thread.
#pragma once

#include <span>
#include <string_view>

#include "rtio/core/bytes.hpp"

namespace rtiod {

/// The members of one object. Inside a list, pass an empty key.
class Json {
public:
    explicit Json(std::span<char> buffer);

    Json& number(std::string_view key, std::int64_t value);
    Json& flag(std::string_view key, bool value);
    Json& text(std::string_view key, std::string_view value);
    Json& hex(std::string_view key, Bytes value);
    Json& begin_object(std::string_view key = {}) { return begin(key, '{'); }
    Json& end_object() { return end('}'); }
    Json& begin_list(std::string_view key) { return begin(key, '['); }
    Json& end_list() { return end(']'); }

    /// Closes the object. One that outgrew the buffer reads `{"too_large":true}`.
    std::string_view finish();

private:
    Json& begin(std::string_view key, char bracket);
    Json& end(char bracket);
    void put(std::string_view text);
    void put_key(std::string_view key);

    std::span<char> buffer_;
    std::size_t size_ = 0;
    bool first_ = true;
    bool overflowed_ = false;
};

}  // namespace rtiod
