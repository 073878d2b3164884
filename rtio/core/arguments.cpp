#include "rtio/core/arguments.hpp"

#include <charconv>

namespace rtiod {

using shm::ArgumentType;

shm::Argument flag_argument(std::string name, std::string help) {
    return {std::move(name), ArgumentType::flag, false, 0, 0, {}, std::move(help)};
}

shm::Argument number_argument(std::string name, std::int64_t min, std::int64_t max,
                              std::string help) {
    return {std::move(name), ArgumentType::number, false, min, max, {}, std::move(help)};
}

shm::Argument text_argument(std::string name, std::int64_t max_size, std::string help) {
    return {std::move(name), ArgumentType::text, false, 0, max_size, {}, std::move(help)};
}

shm::Argument hex_argument(std::string name, std::int64_t min_size, std::int64_t max_size,
                           std::string help) {
    return {std::move(name), ArgumentType::hex, false, min_size, max_size, {}, std::move(help)};
}

shm::Argument time_argument(std::string name, std::string help) {
    return {std::move(name), ArgumentType::time, false, 0, 0, {}, std::move(help)};
}

shm::Argument choice_argument(std::string name, std::vector<std::string> choices,
                              std::string help) {
    return {std::move(name),    ArgumentType::choice, false, 0, 0,
            std::move(choices), std::move(help)};
}

shm::Argument required(shm::Argument argument) {
    argument.required = true;
    return argument;
}

std::optional<std::int64_t> parse_number(std::string_view text) {
    const bool hex = text.starts_with("0x") || text.starts_with("0X");
    text.remove_prefix(hex ? 2 : 0);
    std::int64_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number, hex ? 16 : 10);
    return error == std::errc{} && end == text.end() ? std::optional{number} : std::nullopt;
}

std::optional<Buffer<max_hex_size>> parse_hex(std::string_view text) {
    Buffer<max_hex_size> bytes;
    while (!text.empty()) {
        if (text[0] == ' ' || text[0] == ':') {
            text.remove_prefix(1);
            continue;
        }
        std::uint8_t byte = 0;
        if (text.size() < 2 || is_full(bytes) ||
            std::from_chars(text.data(), text.data() + 2, byte, 16).ptr != text.data() + 2) {
            return std::nullopt;
        }
        bytes.add(byte);
        text.remove_prefix(2);
    }
    return bytes;
}

Message Arguments::check(const shm::CommandSpec& spec, TextFor reader) const {
    for (const auto& [key, value] : given_) {
        const auto argument = std::ranges::find(spec.arguments, key, &shm::Argument::name);
        if (argument == spec.arguments.end()) {
            auto problem = Message::of("{} has no argument {:.40}; it takes", spec.name, key);
            for (const shm::Argument& known : spec.arguments) {
                problem.add(" {}=", known.name);
            }
            return spec.arguments.empty() ? problem.add(" none") : problem;
        }
        if (std::ranges::count(given_, key, &shm::KeyValue::key) > 1) {
            return Message::of("{} is given twice", key);
        }
        if (reader == TextFor::people && argument->type == ArgumentType::text) {
            if (std::ssize(value) > argument->max) {
                return Message::of("{} has {} bytes, and the limit is {}; shorten it", key,
                                   value.size(), argument->max);
            }
        } else if (const Message expected = check_value(*argument, value); !expected.empty()) {
            return Message::of("{}={:.40}: expected {}", key, value, expected.view());
        }
    }
    for (const shm::Argument& argument : spec.arguments) {
        if (argument.required && !text(argument.name)) {
            return Message::of("{} needs {}= ({})", spec.name, argument.name, argument.help);
        }
    }
    return {};
}

Message Arguments::check_value(const shm::Argument& argument, std::string_view value) const {
    const auto in_range = [&](auto n) {
        return std::cmp_greater_equal(n, argument.min) && std::cmp_less_equal(n, argument.max);
    };
    switch (argument.type) {
        case ArgumentType::flag:
            return flag(argument.name) ? Message{} : Message{"true or false"};
        case ArgumentType::number: {
            const auto n = parse_number(value);
            return n && in_range(*n)
                       ? Message{}
                       : Message::of("a number from {} to {}", argument.min, argument.max);
        }
        case ArgumentType::text:
            return in_range(value.size()) &&
                           std::ranges::all_of(value, [](char c) { return c >= ' ' && c <= '~'; })
                       ? Message{}
                       : Message::of("at most {} printable ASCII characters", argument.max);
        case ArgumentType::hex: {
            const auto bytes = parse_hex(value);
            return bytes && in_range(bytes->size())
                       ? Message{}
                       : Message::of("{} to {} bytes in hex", argument.min, argument.max);
        }
        case ArgumentType::time:
            return local_time(argument.name, 0s)
                       ? Message{}
                       : Message{"a time like 2026-01-31T08:15:59, in the years 2000 to 2099"};
        case ArgumentType::choice:
            break;
    }
    const auto matches = [value](auto& choice) { return equal_ignoring_case(choice, value); };
    return std::ranges::any_of(argument.choices, matches)
               ? Message{}
               : Message{"one of "}.add_list(argument.choices);
}

std::optional<std::string_view> Arguments::text(std::string_view name) const {
    const auto found = std::ranges::find(given_, name, &shm::KeyValue::key);
    return found == given_.end() ? std::nullopt : std::optional{found->value};
}

std::optional<std::int64_t> Arguments::number(std::string_view name) const {
    return parse_number(text(name).value_or(""));
}

std::optional<bool> Arguments::flag(std::string_view name) const {
    const auto value = text(name);
    return value == "true" || value == "false" ? std::optional{value == "true"} : std::nullopt;
}

Buffer<max_hex_size> Arguments::hex(std::string_view name) const {
    return parse_hex(text(name).value_or("")).value_or(Buffer<max_hex_size>{});
}

std::optional<CivilTime> Arguments::local_time(std::string_view name, Duration utc_offset) const {
    std::string_view value = text(name).value_or("");
    const bool utc = value.ends_with('Z');
    value.remove_suffix(utc ? 1 : 0);
    const auto time = CivilTime::parse(value);
    return time && utc ? CivilTime::of(time->as_utc() + utc_offset) : time;
}

}  // namespace rtiod
