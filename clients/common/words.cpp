#include "clients/common/words.hpp"

#include <fmt/core.h>

#include <array>
#include <charconv>

#include "base/printable.hpp"

namespace clients {
namespace {

constexpr std::array<std::pair<char, std::int64_t>, 4> units{
    {{'d', 86400}, {'h', 3600}, {'m', 60}, {'s', 1}}};

}  // namespace

std::optional<std::chrono::seconds> parse_duration(std::string_view text) {
    std::chrono::seconds total{};
    const bool is_empty = text.empty();
    for (const auto& [unit, seconds] : units) {
        std::uint32_t number = 0;
        const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
        if (error == std::errc{} && end != text.end() && *end == unit) {
            total += std::chrono::seconds{number * seconds};
            text.remove_prefix(end + 1 - text.begin());
        }
    }
    return text.empty() && !is_empty ? std::optional{total} : std::nullopt;
}

std::string show_duration(std::chrono::nanoseconds duration) {
    const std::int64_t seconds =
        std::max<std::int64_t>(std::chrono::round<std::chrono::seconds>(duration).count(), 0);
    for (std::size_t index = 0; index + 1 < units.size(); ++index) {
        if (const auto [unit, size] = units[index]; seconds >= size) {
            const auto [lesser, lesser_size] = units[index + 1];
            return fmt::format("{}{} {:02}{}", seconds / size, unit, seconds % size / lesser_size,
                               lesser);
        }
    }
    return std::to_string(seconds) + "s";
}

std::string show_named(std::string_view path, std::string_view label) {
    return label.empty() ? std::string{path} : fmt::format("{} ({})", label, path);
}

std::string_view show_mishap(std::string_view cause, bool is_stale) {
    if (is_stale) {
        return " went blind";
    }
    if (cause.ends_with("/present")) {
        return " is missing";
    }
    return cause.ends_with("/online") || cause.ends_with("/up") ? " is down" : "";
}

std::string in_quotes(std::string_view text) {
    std::string quoted = "\"";
    for (const char c : rtio::base::printable(text)) {
        // A doubled quote cannot be undone by what stands before it, as a backslash can.
        quoted.append(c == '"' ? 2 : 1, c);
    }
    return quoted + '"';
}

std::string show_caller(std::string_view by, std::string_view user, std::uint32_t uid) {
    return fmt::format("uid {}{}{}", uid, user.empty() ? "" : fmt::format(" ({})", user),
                       by.empty() ? "" : " as " + in_quotes(by));
}

}  // namespace clients
