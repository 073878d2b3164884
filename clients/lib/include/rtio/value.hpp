// Points and their values.
#pragma once

#include <chrono>
#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace rtio {

using Timestamp = std::chrono::system_clock::time_point;

enum class Quality {
    unknown,  ///< Never read; the value is null.
    good,
    stale,  ///< The last known value, but its device, link or service has stopped answering.
};

/// The bits that are set, counted from 1, in rising order.
using Bits = std::vector<unsigned>;

/// Null, true or false, a number, text in UTF-8, or a bit set.
class Value {
public:
    using Variant = std::variant<std::monostate, bool, std::int64_t, std::string, Bits>;

    Value() = default;
    explicit Value(Variant variant) : variant_{std::move(variant)} {}

    bool is_null() const { return variant_.index() == 0; }
    /// True, a number other than 0, or a bit set with any bit set.
    bool is_set() const;
    /// Null if the value is of another type.
    template <class T>
    const T* get_if() const {
        return std::get_if<T>(&variant_);
    }
    const Variant& variant() const { return variant_; }
    bool operator==(const Value& other) const { return variant_ == other.variant_; }

private:
    Variant variant_;
};

struct Reading {
    std::string point;
    Value value;
    Quality quality = Quality::unknown;
    std::optional<Timestamp> time;  ///< Of its last change.
    std::optional<Timestamp> seen;  ///< When its device last vouched for it.
    std::string text;               ///< What a code means, for a point that has labels.
    bool means_alarm = false;       ///< For this point, true or a set bit is an alarm.

    bool in_alarm() const { return means_alarm && value.is_set(); }
};

struct PointInfo {
    enum class Type { flag, bits, number, text };

    Type type = Type::flag;  ///< One bit of a bit set is a flag.
    std::string point;       ///< The whole point, also where the path named some of its bits.
    unsigned first_bit = 0;  ///< The first of the bits named, from 1; 0 if it is no bit set.
    unsigned bits = 0;       ///< How many bits are named, or the number has.
    bool means_alarm = false;
    bool writable = false;
    bool telemetry = false;  ///< Its changes make no event.
};

std::string_view name_of(Quality quality);
/// As `2026-01-31T08:00:00.123456Z`.
std::string format_time(Timestamp time);
/// With control characters escaped, so that text from a device cannot drive a terminal.
std::string printable(std::string_view text);
/// For people: a bit set as ranges, text through printable().
std::ostream& operator<<(std::ostream& out, const Value& value);
std::ostream& operator<<(std::ostream& out, Quality quality);

std::string to_json(const Value& value);
std::string to_json(const Reading& reading);
/// With Client::label_of its point, it is one line of `rtioctl --json get`.
std::string to_json(const Reading& reading, std::string_view label);

}  // namespace rtio
