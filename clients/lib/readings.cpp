#include "clients/lib/readings.hpp"

#include <numeric>

#include "shm/blinding.hpp"

namespace rtio::detail {
namespace {

/// A device's text is meant to be ASCII. Any other byte is read as Latin-1.
std::string to_utf8(shm::Bytes bytes) {
    std::string text;
    for (const std::uint8_t byte : bytes) {
        if (byte >= 0x80) {
            text += static_cast<char>(0xC0U | byte >> 6U);
        }
        text += static_cast<char>(byte >= 0x80 ? byte & 0xBFU : byte);
    }
    return text;
}

std::string to_hex(shm::Bytes bytes) {
    constexpr std::string_view digits = "0123456789ABCDEF";
    std::string text;
    for (const std::uint8_t byte : bytes) {
        text += {digits[byte >> 4U], digits[byte & 15U]};
    }
    return text;
}

Value value_of(const shm::Field& field, shm::Bytes bytes) {
    switch (field.type) {
        case shm::FieldType::flag:
            return Value{bytes[0] != 0};
        case shm::FieldType::number:
            return Value{static_cast<std::int64_t>(shm::number_in(bytes))};
        case shm::FieldType::text:
            return Value{to_utf8(shm::content_of(bytes))};
        case shm::FieldType::bytes:
            return Value{to_hex(shm::content_of(bytes))};
        case shm::FieldType::bits:
            break;
    }
    Bits bits;
    for_each_bit(
        field.width, [&](unsigned byte) { return bytes[byte]; },
        [&](unsigned bit) { bits.push_back(bit); });
    return Value{std::move(bits)};
}

/// Those of the table that may hold a selected point, in order.
std::vector<std::uint32_t> records_to_read(const shm::Image& image, const shm::Table& table,
                                           const Selection& selection) {
    std::vector<std::uint32_t> ids;
    const auto keys = selection.keys_in(table);
    if (!keys) {
        ids.resize(image.end_of(table) - table.first_record);
        std::iota(ids.begin(), ids.end(), table.first_record);
        return ids;
    }
    shm::Record record;
    for (const std::string_view key : *keys) {
        if (std::uint32_t id = 0; find_record(image, {&table, key}, id, record)) {
            ids.push_back(id);
        }
    }
    std::ranges::sort(ids);
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    return ids;
}

}  // namespace

std::string Shown::path(unsigned field) const {
    std::string path;
    // With room for a bit's number too.
    path.reserve(table.path.size() + record.key().size() + schema.fields[field].name.size() + 6);
    write_path(field, path);
    return path;
}

void Shown::write_path(unsigned field, std::string& path) const {
    path = table.path;
    for (const std::string_view segment :
         {record.key(), std::string_view{schema.fields[field].name}}) {
        if (!segment.empty()) {
            (path += '/') += segment;
        }
    }
}

PointInfo::Type type_of(const shm::Field& field) {
    using enum shm::FieldType;
    return field.type == flag     ? PointInfo::Type::flag
           : field.type == bits   ? PointInfo::Type::bits
           : field.type == number ? PointInfo::Type::number
                                  : PointInfo::Type::text;
}

ValueView Shown::view(unsigned field, unsigned bit) const {
    static constexpr std::array<std::uint8_t, 2> flags{0, 1};
    const shm::Field& spec = schema.fields[field];
    const shm::Quality its = quality(field, bit);
    ValueView view{is_presumed(field, its) ? Quality::good : shown(its, alive),
                   bit == 0 ? type_of(spec) : PointInfo::Type::flag, spec.alarm};
    const shm::Bytes bytes = record.value(spec);
    if (view.quality != Quality::unknown) {
        view.bytes = bit != 0 ? shm::Bytes{&flags[shm::test_bit(bytes, bit) ? 1 : 0], 1}
                     : view.type == PointInfo::Type::text ? shm::content_of(bytes)
                                                          : bytes;
    }
    return view;
}

shm::Quality Shown::quality(unsigned field, unsigned bit) const {
    const shm::Quality whole = record.standing.quality(field, gate);
    if (bit == 0 || schema.blindings.empty()) {
        return whole;
    }
    const bool hidden =
        (shm::hidden_in(schema, record, field, (bit - 1) / 8) >> (bit - 1) % 8 & 1U) != 0;
    return hidden && !shm::test_bit(record.value(schema.fields[field]), bit)
               ? shm::lapsed(whole)
               : shm::quality_in_sight(schema, record, gate, field);
}

Reading Shown::reading(unsigned field, unsigned bit) const {
    const shm::Field& spec = schema.fields[field];
    const shm::Bytes bytes = record.value(spec);
    const shm::Quality quality = this->quality(field, bit);
    const bool is_presumed = this->is_presumed(field, quality);
    Reading reading{
        .point = bit == 0 ? path(field) : path(field).append("/").append(std::to_string(bit)),
        .quality = is_presumed ? Quality::good : shown(quality, alive),
        .means_alarm = spec.alarm};
    if (reading.quality == Quality::unknown) {
        return reading;
    }
    reading.value = bit == 0 ? value_of(spec, bytes) : Value{shm::test_bit(bytes, bit)};
    if (!is_presumed) {
        reading.time = Timestamp{std::chrono::nanoseconds{record.changed_ns(field)}};
        reading.seen = std::max(*reading.time, Timestamp{std::chrono::nanoseconds{record.seen_ns}});
    }
    for (const shm::Label& label : spec.labels) {
        if (label.code == shm::number_in(bytes)) {
            reading.text = label.text;
        }
    }
    return reading;
}

const shm::Schema* schema_in(const shm::Image& image, const shm::Table& table,
                             std::uint16_t schema) {
    const bool fits = std::ranges::find(table.schemas, schema) != table.schemas.end();
    return fits ? &image.directory().schemas[schema] : nullptr;
}

std::uint32_t presumed_in(const shm::Image& image, const shm::Table& table,
                          std::optional<bool> restored) {
    const shm::Table* const link = table.presumed != 0 ? image.link_table(table.link) : nullptr;
    if (link == nullptr ||
        !restored.value_or(image.slot(*link, link->first_record).gate().restored())) {
        return 0;
    }
    // One that found no room may be in alarm, and has no record to say so.
    shm::Record record;
    image.slot(*link, link->first_record).read(record);
    const shm::Schema& schema = image.directory().schemas[link->schemas[0]];
    const auto overflow = schema.find_field("overflow");
    return overflow && record.value(schema.fields[*overflow])[0] == 0 ? table.presumed : 0;
}

shm::Record blank_record(const shm::Table& table, std::string_view key) {
    shm::Record record{.schema = table.schemas[0], .body = {}};
    record.set_key(key);
    return record;
}

Quality shown(shm::Quality quality, bool alive) {
    if (!shm::has_value(quality)) {
        return Quality::unknown;
    }
    return quality == shm::Quality::good && alive ? Quality::good : Quality::stale;
}

bool find_record(const shm::Image& image, const shm::RecordPath& path, std::uint32_t& hint,
                 shm::Record& record) {
    const shm::Table& table = *path.table;
    const auto holds = [&](std::uint32_t id) {
        image.slot(table, id).read(record);
        return record.key() == path.key && schema_in(image, table, record.schema) != nullptr;
    };
    const std::uint32_t end = image.end_of(table);
    if (hint >= table.first_record && hint < end && holds(hint)) {
        return true;
    }
    if (const auto index = image.index(table)) {
        const std::uint32_t removals = index->removals();
        const auto slot =
            index->find(path.key, [&](std::uint32_t n) { return holds(table.first_record + n); });
        if (slot || index->removals() == removals) {
            hint = table.first_record + slot.value_or(0);
            return slot.has_value();
        }
    }
    for (hint = table.first_record; hint < end; ++hint) {
        if (holds(hint)) {
            return true;
        }
    }
    return false;
}

Selection::Selection(std::vector<std::string> paths) : paths_{std::move(paths)} {
    for (std::string& path : paths_) {
        // A shell's completion, or habit, leaves one.
        path.resize(path.size() - (path.ends_with('/') ? 1 : 0));
    }
    if (paths_.empty()) {
        paths_.emplace_back();
    }
}

bool Selection::touches(const shm::Table& table) const {
    return std::ranges::any_of(paths_, [&](const std::string& path) {
        return shm::is_within(table.path, path) || shm::is_within(path, table.path);
    });
}

std::optional<std::vector<std::string_view>> Selection::keys_in(const shm::Table& table) const {
    std::vector<std::string_view> keys;
    for (const std::string_view path : paths_) {
        if (shm::is_within(table.path, path)) {
            return std::nullopt;
        }
        if (!shm::is_within(path, table.path)) {
            continue;
        }
        const std::string_view below = path.substr(table.path.size() + 1);
        std::string_view rest = below;
        std::size_t size = 0;
        for (std::size_t part = 0; part < table.key.size(); ++part) {
            if (rest.empty()) {
                return std::nullopt;
            }
            size += shm::take_segment(rest).size() + (part > 0 ? 1 : 0);
        }
        keys.push_back(below.substr(0, size));
    }
    return keys;
}

bool Selection::has_whole(std::string_view point) const {
    return std::ranges::any_of(paths_, [&](auto& path) { return shm::is_within(point, path); });
}

Bits Selection::bits_of(std::string_view point, const shm::Field& field) const {
    Bits bits;
    for (const std::string_view path : paths_) {
        shm::PointPath range;
        if (path.size() > point.size() && shm::is_within(path, point) &&
            shm::read_bits(path.substr(point.size() + 1), field, range)) {
            for (unsigned bit = range.first_bit; bit <= range.last_bit; ++bit) {
                bits.push_back(bit);
            }
        }
    }
    std::ranges::sort(bits);
    bits.erase(std::unique(bits.begin(), bits.end()), bits.end());
    return bits;
}

void Selection::collect(const Shown& shown, std::vector<Reading>& readings) const {
    for (unsigned field = 0; field < shown.schema.fields.size(); ++field) {
        const std::string point = shown.path(field);
        if (has_whole(point)) {
            readings.push_back(shown.reading(field));
        }
        for (const unsigned bit : bits_of(point, shown.schema.fields[field])) {
            readings.push_back(shown.reading(field, bit));
        }
    }
}

std::vector<Reading> read_all(const shm::Image& image, const Selection& selection, bool alive,
                              const std::function<bool(const Reading&)>& is_needless) {
    std::vector<Reading> readings;
    shm::Record record;
    for (const shm::Table& table : image.directory().tables) {
        const std::uint32_t presumed = presumed_in(image, table);
        for (const std::uint32_t id : records_to_read(image, table, selection)) {
            image.slot(table, id).read(record);
            const auto before = std::ssize(readings);
            if (const shm::Schema* schema = schema_in(image, table, record.schema)) {
                selection.collect(
                    {table, *schema, record, image.gate_over(record.standing), alive, presumed},
                    readings);
            }
            if (is_needless) {
                readings.erase(
                    std::remove_if(readings.begin() + before, readings.end(), is_needless),
                    readings.end());
            }
        }
    }
    return readings;
}

}  // namespace rtio::detail
