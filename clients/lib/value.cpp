#include "rtio/value.hpp"

#include <array>
#include <cstdio>
#include <ctime>
#include <ostream>

#include "base/printable.hpp"
#include "rtio/command.hpp"

namespace rtio {
namespace {

void print_ranges(std::ostream& out, const Bits& bits) {
    for (std::size_t first = 0, last = 0; first < bits.size(); first = ++last) {
        while (last + 1 < bits.size() && bits[last + 1] == bits[last] + 1) {
            ++last;
        }
        out << (first > 0 ? "," : "") << bits[first];
        if (last > first) {
            out << '-' << bits[last];
        }
    }
}

}  // namespace

bool Value::is_set() const {
    const auto* bits = get_if<Bits>();
    const auto* number = get_if<std::int64_t>();
    return variant_ == Variant{true} || (bits != nullptr && !bits->empty()) ||
           (number != nullptr && *number != 0);
}

std::string_view name_of(Quality quality) {
    constexpr std::array names{"unknown", "good", "stale"};
    return names.at(static_cast<std::size_t>(quality));
}

std::string_view name_of(Outcome outcome) {
    constexpr std::array names{"done", "sent", "rejected", "failed", "unconfirmed"};
    return names.at(static_cast<std::size_t>(outcome));
}

std::string format_time(Timestamp time) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    const std::time_t whole = seconds.time_since_epoch().count();
    std::tm utc{};
    gmtime_r(&whole, &utc);
    std::array<char, 40> text{};
    const std::size_t size = std::strftime(text.data(), text.size(), "%FT%T.", &utc);
    const auto micros = 1'000'000 + (time - seconds) / std::chrono::microseconds{1};
    return std::string{text.data(), size} + std::to_string(micros).substr(1) + "Z";
}

std::string printable(std::string_view text) {
    return base::printable(text);
}

std::ostream& operator<<(std::ostream& out, const Value& value) {
    if (const auto* flag = value.get_if<bool>()) {
        out << (*flag ? "true" : "false");
    } else if (const auto* number = value.get_if<std::int64_t>()) {
        out << *number;
    } else if (const auto* text = value.get_if<std::string>()) {
        out << printable(*text);
    } else if (const auto* bits = value.get_if<Bits>()) {
        print_ranges(out << (bits->empty() ? "none" : ""), *bits);
    } else {
        out << '-';
    }
    return out;
}

std::ostream& operator<<(std::ostream& out, Quality quality) {
    return out << name_of(quality);
}

}  // namespace rtio
