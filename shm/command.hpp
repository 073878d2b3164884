// The messages on a client's rings.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace rtio::shm {

enum class Outcome : std::uint8_t { done, sent, rejected, failed, unconfirmed };

constexpr std::size_t max_arguments = 24;
constexpr std::size_t max_request_size = 8192;
constexpr std::size_t max_reason_size = 400;
constexpr std::size_t max_result_size = std::size_t{224} * 1024;

/// The command that writes a point. Its target is the point, and its argument is `value`.
constexpr std::string_view set_command = "set";
/// The command to the service itself, whose target is empty, and its two arguments.
constexpr std::string_view reload_command = "reload";
constexpr std::string_view reload_force = "force";
constexpr std::string_view reload_keep_site_file = "keep_site_file";
/// Also to the service itself.
constexpr std::string_view trust_clock_command = "trust-clock";

struct KeyValue {
    std::string_view key;
    std::string_view value;
};

/// Stored as id, deadline, then target, command, keys and values, each ended by a zero byte.
struct Request {
    std::uint64_t id = 0;          ///< The client's own; comes back in the reply.
    std::int64_t deadline_ns = 0;  ///< The service's CLOCK_MONOTONIC.
    std::string_view target;
    std::string_view command;
    std::array<KeyValue, max_arguments> argument_store;
    std::size_t argument_count = 0;

    std::span<const KeyValue> arguments() const { return {argument_store.data(), argument_count}; }
};

std::string encode(const Request& request);
/// The request's views point into `message`. Allocates nothing.
std::optional<Request> decode_request(std::span<const char> message);

/// Followed by the reason, then by the result as a JSON object. Either may be empty.
struct ReplyHead {
    std::uint64_t id = 0;
    std::uint32_t reason_size = 0;
    Outcome outcome = Outcome::rejected;
    std::array<std::uint8_t, 3> reserved{};
};
static_assert(sizeof(ReplyHead) == 16);

}  // namespace rtio::shm
