// The image's description of itself: every point, command and counter, and where each lies.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace rtio::shm {

/// The bytes are not an image that this library can read.
struct BadImage : std::runtime_error {
    using std::runtime_error::runtime_error;
};

enum class FieldType : std::uint8_t {
    flag,    ///< One byte, 0 or 1.
    bits,    ///< `width` bits; bit 1 is the lowest of the first byte.
    number,  ///< Unsigned, `width` bytes, least significant first.
    text,    ///< A length byte, then room for `width` bytes.
    bytes,   ///< As text, but shown in hex.
};

struct Label {
    std::uint32_t code = 0;
    std::string text;
};

/// One point of a record. A field without a name is the record's own value.
struct Field {
    std::string name;
    FieldType type = FieldType::flag;
    std::uint16_t width = 1;
    bool alarm = false;      ///< True, or a set bit, means alarm.
    bool telemetry = false;  ///< Its changes make no event.
    bool message = false;    ///< Every write makes an event, even of the same value.
    bool writable = false;
    std::vector<Label> labels;
    std::uint16_t offset = 0;  ///< In the record's body; assigned by Schema::lay_out.

    std::size_t size() const {
        switch (type) {
            case FieldType::flag:
                return 1;
            case FieldType::bits:
                return (width + 7U) / 8U;
            case FieldType::number:
                return width;
            default:
                return width + 1U;
        }
    }
};

enum class ArgumentType : std::uint8_t { flag, number, text, hex, time, choice };

struct Argument {
    std::string name;
    ArgumentType type = ArgumentType::text;
    bool required = false;
    std::int64_t min = 0;  ///< Of a number's value, or of the length of text and hex in bytes.
    std::int64_t max = 0;
    std::vector<std::string> choices;
    std::string help;
};

struct CommandSpec {
    std::string name;
    std::string help;
    std::vector<Argument> arguments;
    bool guarded = false;  ///< Rejected unless its link's `allow` lists it.
};

/// While one field shows a fault, a bit that is clear in another is no evidence of quiet. A fault
/// that is a bit set hides the bits of the same numbers, and a flag hides all.
struct Blinding {
    std::uint8_t fault = 0;
    std::uint8_t hidden = 0;
    bool when_false = false;  ///< The flag shows the fault by being false, as `online` does.
    std::string why;
};

/// A kind of record. Its body is one time of last change for each field, then the values.
struct Schema {
    std::string name;
    std::vector<Field> fields;
    std::vector<CommandSpec> commands;
    std::vector<Blinding> blindings;

    void lay_out();
    std::size_t body_size() const;
    std::optional<unsigned> find_field(std::string_view field_name) const;
};

/// What one segment of a pooled record's key may look like.
struct KeyPart {
    std::uint32_t min = 1;  ///< A decimal number from min to max; none if min > max.
    std::uint32_t max = 0;
    /// Or one of these, where `@` is a capital letter, `#` a digit and `%` a hex digit.
    std::vector<std::string> forms;
};

constexpr std::uint32_t no_link = UINT32_MAX;

/// One record named `path`, or a pool of records named `path/KEY` that come and go at run time.
struct Table {
    std::string path;
    std::uint32_t link = no_link;
    std::vector<std::uint16_t> schemas;
    std::vector<KeyPart> key;
    std::uint32_t capacity = 1;
    // Assigned when the image is planned.
    std::uint32_t first_record = 0;
    std::uint32_t copy_size = 0;
    std::uint32_t stride = 0;
    std::uint64_t offset = 0;
    /// A bit for each field that is zero and good if it has never been heard, or its record never
    /// has, while the gate of the link's record is restored and the link has no `overflow`.
    std::uint32_t presumed = 0;

    bool pooled() const { return !key.empty(); }
};

struct HistogramSpec {
    std::string name;
    std::int64_t window_ns = 0;  ///< What the protocol allows; 0 if it sets no limit.
};

struct Link {
    std::string name;
    std::string kind;
    std::string port;
    std::vector<std::string> allow;
    std::vector<std::string> counters;
    std::vector<HistogramSpec> histograms;
    std::uint64_t stats_offset = 0;  ///< Assigned when the image is planned.
    bool guards_life = false;        ///< Its alarms come before all others.
};

/// Free text that the site file attaches to a path.
struct Caption {
    std::string path;
    std::string text;
};

struct Zone {
    std::string name;
    std::vector<std::string> sources;  ///< Of `any` and `all`, as the site file has them.
    std::vector<std::string> disarmed_by;
    std::vector<std::string> allow;
};

struct Directory {
    std::vector<Schema> schemas;
    std::vector<Table> tables;
    std::vector<Link> links;
    std::vector<Caption> captions;
    /// Why a point may be stale. The first is empty. One that begins with `=` names a point whose
    /// own reason it is.
    std::vector<std::string> reasons{""};
    std::uint64_t causes_offset = 0;  ///< Assigned when the image is planned; 0 if it has none.
    std::vector<Zone> zones;          ///< Empty in the image of a service that does not list them.

    const Table& table_of(std::uint32_t record) const;
    std::uint32_t record_count() const;
};

std::vector<std::byte> encode(const Directory& directory);
/// Throws BadImage if the bytes end early. What they say is checked by Image.
Directory decode_directory(std::span<const std::byte> bytes);

}  // namespace rtio::shm
