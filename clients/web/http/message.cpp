#include "clients/web/http/message.hpp"

#include <charconv>
#include <rtio/value.hpp>

namespace web {
namespace {

/// Removes it from `text`, with the separator.
std::string_view take_until(char separator, std::string_view& text) {
    const std::string_view first = text.substr(0, text.find(separator));
    text.remove_prefix(std::min(first.size() + 1, text.size()));
    return first;
}

std::string decoded(std::string_view text) {
    std::string plain;
    for (; !text.empty(); text.remove_prefix(text[0] == '%' ? 3 : 1)) {
        unsigned char byte = text[0] == '+' ? ' ' : text[0];
        if (byte == '%' &&
            (text.size() < 3 ||
             std::from_chars(text.data() + 1, text.data() + 3, byte, 16).ptr != text.data() + 3 ||
             byte == 0)) {
            throw Refusal{400, "the query has a % that two hex digits do not follow, or %00"};
        }
        plain += static_cast<char>(byte);
    }
    return plain;
}

}  // namespace

std::string_view Request::header(const std::string& name) const {
    const auto found = headers.find(name);
    return found != headers.end() ? found->second : std::string_view{};
}

std::vector<std::string> Request::all(const std::string& name) const {
    std::vector<std::string> values;
    for (auto [entry, end] = query.equal_range(name); entry != end; ++entry) {
        values.push_back(entry->second);
    }
    return values;
}

std::string Request::one(const std::string& name) const {
    const std::vector<std::string> values = all(name);
    return values.empty() ? "" : values.back();
}

std::string_view Request::cookie(std::string_view name) const {
    for (std::string_view rest = header("cookie"); !rest.empty();) {
        std::string_view pair = take_until(';', rest);
        pair.remove_prefix(std::min(pair.find_first_not_of(' '), pair.size()));
        if (take_until('=', pair) == name) {
            return pair;
        }
    }
    return {};
}

void Request::read_target(std::string_view target) {
    path = take_until('?', target);
    while (!target.empty()) {
        std::string_view pair = take_until('&', target);
        std::string name = decoded(take_until('=', pair));
        query.emplace(std::move(name), decoded(pair));
    }
}

Response Response::error(unsigned status, std::string_view why) {
    Response response = json("{\"error\":" + json_text(why) + "}\n");
    response.status = status;
    if (status == 429 || status == 503) {
        response.headers.emplace_back("Retry-After", "2");
    }
    return response;
}

std::string json_text(std::string_view text) {
    return rtio::to_json(rtio::Value{std::string{text}});
}

}  // namespace web
