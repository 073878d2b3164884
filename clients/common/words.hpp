// How rtioctl and rtio-journal put things for people.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace clients {

/// As "90s", "2h", "1h30m" or "7d".
std::optional<std::chrono::seconds> parse_duration(std::string_view text);
/// By its two largest units, as "2h 05m".
std::string show_duration(std::chrono::nanoseconds duration);

/// As "Main gate (zone/gate)", or the path alone if it has no label.
std::string show_named(std::string_view path, std::string_view label);
/// What has befallen the cause of an alarm, to follow its name. Empty if it has just tripped.
std::string_view show_mishap(std::string_view cause, bool is_stale);

/// Free text in quotes, so that it cannot pass for anything around it.
std::string in_quotes(std::string_view text);
/// `by` is the caller's own word, and so never stands without the user ID. Any may be empty but
/// that.
std::string show_caller(std::string_view by, std::string_view user, std::uint32_t uid);

}  // namespace clients
