#include "rtio/core/json.hpp"

#include "rtio/core/text.hpp"

namespace rtiod {

Json::Json(std::span<char> buffer) : buffer_{buffer} {
    put("{");
}

Json& Json::number(std::string_view key, std::int64_t value) {
    put_key(key);
    put(Text<24>::of("{}", value));
    return *this;
}

Json& Json::flag(std::string_view key, bool value) {
    put_key(key);
    put(value ? "true" : "false");
    return *this;
}

Json& Json::text(std::string_view key, std::string_view value) {
    put_key(key);
    put("\"");
    for (const char& c : value) {
        // A device's text is meant to be ASCII. Any other byte is read as Latin-1.
        const auto byte = static_cast<std::uint8_t>(c);
        if (byte < 0x20 || byte >= 0x7F || c == '"' || c == '\\') {
            put(Text<8>::of("\\u{:04x}", byte));
        } else {
            put({&c, 1});
        }
    }
    put("\"");
    return *this;
}

Json& Json::hex(std::string_view key, Bytes value) {
    constexpr std::string_view digits = "0123456789ABCDEF";
    put_key(key);
    put("\"");
    for (const std::uint8_t byte : value) {
        put(digits.substr(byte >> 4U, 1));
        put(digits.substr(byte & 0x0FU, 1));
    }
    put("\"");
    return *this;
}

std::string_view Json::finish() {
    put("}");
    return overflowed_ ? R"({"too_large":true})" : std::string_view{buffer_.data(), size_};
}

Json& Json::begin(std::string_view key, char bracket) {
    put_key(key);
    put({&bracket, 1});
    first_ = true;
    return *this;
}

Json& Json::end(char bracket) {
    put({&bracket, 1});
    first_ = false;
    return *this;
}

void Json::put(std::string_view text) {
    overflowed_ = overflowed_ || text.size() > buffer_.size() - size_;
    if (!overflowed_) {
        size_ += text.copy(buffer_.data() + size_, text.size());
    }
}

void Json::put_key(std::string_view key) {
    if (!std::exchange(first_, false)) {
        put(",");
    }
    if (!key.empty()) {
        put("\"");
        put(key);
        put("\":");
    }
}

}  // namespace rtiod
