// One thing that rtio remembers, as a line of text: its path, its values, a time and a checksum.
// docs/formats.md has the form.
#pragma once

#include <map>
#include <string>

#include "rtio/core/bytes.hpp"
#include "rtio/core/time.hpp"

namespace rtiod::memory {

constexpr std::size_t max_line_size = 2048;
/// The time and the checksum, each with the space before it.
constexpr std::size_t trailer_size = 1 + 13 + 1 + 8;

/// The alarms that have yet to reach a host or a relay.
constexpr std::string_view owed_key = "+owed";

/// Builds one on the real-time thread.
class Line {
public:
    /// What add() takes at most.
    static constexpr std::size_t size_of(std::string_view key, std::size_t value_size) {
        return 2 + key.size() + 2 * value_size;
    }

    Line(std::string_view folder, std::string_view name);

    Line& add(std::string_view key, Bytes value);
    Line& add(std::string_view key, std::uint64_t number);
    /// For a key that reads as 0 if it is absent.
    Line& add_unless_zero(std::string_view key, std::uint64_t number) {
        return number != 0 ? add(key, number) : *this;
    }
    bool has_values() const { return text_.view().find(' ') != std::string_view::npos; }
    /// Valid while this lives.
    std::string_view finish(WallTime changed);

private:
    Text<max_line_size> text_;
};

/// Both take a line that has been finished. Two with the same content say the same.
std::string_view path_of(std::string_view line);
std::string_view content_of(std::string_view line);

struct Entry {
    /// Nullopt unless the line is sound.
    static std::optional<Entry> parse(std::string_view line);

    /// 0 if it has no such key.
    std::uint64_t number(std::string_view key) const;
    /// Empty if it has no such key.
    Bytes bytes(std::string_view key) const;

    /// Each without the zeros at its end.
    std::map<std::string, std::vector<std::uint8_t>, std::less<>> values;
    WallTime changed;
};

}  // namespace rtiod::memory
