// The arguments of a command: how a protocol declares them, and how it reads them.
#pragma once

#include "rtio/core/bytes.hpp"
#include "rtio/core/time.hpp"
#include "shm/command.hpp"
#include "shm/directory.hpp"

namespace rtiod {

shm::Argument flag_argument(std::string name, std::string help);
shm::Argument number_argument(std::string name, std::int64_t min, std::int64_t max,
                              std::string help);
shm::Argument text_argument(std::string name, std::int64_t max_size, std::string help);
shm::Argument hex_argument(std::string name, std::int64_t min_size, std::int64_t max_size,
                           std::string help);
shm::Argument time_argument(std::string name, std::string help);
shm::Argument choice_argument(std::string name, std::vector<std::string> choices, std::string help);
shm::Argument required(shm::Argument argument);

/// Decimal, or hex after `0x`.
std::optional<std::int64_t> parse_number(std::string_view text);

constexpr std::size_t max_hex_size = 2048;
/// Pairs of hex digits, with or without spaces or colons between the pairs.
std::optional<Buffer<max_hex_size>> parse_hex(std::string_view text);

/// A machine only ever sees arguments that have passed check().
class Arguments {
public:
    explicit Arguments(std::span<const shm::KeyValue> given) : given_{given} {}

    /// Text for a device is printable ASCII. What people write to each other may be anything.
    enum class TextFor { device, people };

    /// What is wrong with them; empty if nothing is.
    Message check(const shm::CommandSpec& spec, TextFor reader = TextFor::device) const;

    std::optional<std::string_view> text(std::string_view name) const;
    std::optional<std::int64_t> number(std::string_view name) const;
    std::optional<bool> flag(std::string_view name) const;
    Buffer<max_hex_size> hex(std::string_view name) const;
    /// A time that ends in Z is UTC, and is moved by `utc_offset`. Any other is taken as written.
    std::optional<CivilTime> local_time(std::string_view name, Duration utc_offset) const;

private:
    Message check_value(const shm::Argument& argument, std::string_view value) const;

    std::span<const shm::KeyValue> given_;
};

}  // namespace rtiod
