#include "shm/paths.hpp"

#include <algorithm>
#include <charconv>

namespace rtio::shm {
namespace {

bool fits_form(std::string_view segment, std::string_view form) {
    return std::ranges::equal(segment, form, [](char c, char wanted) {
        const bool digit = c >= '0' && c <= '9';
        switch (wanted) {
            case '@':
                return c >= 'A' && c <= 'Z';
            case '#':
                return digit;
            case '%':
                return digit || (c >= 'A' && c <= 'F');
            default:
                return c == wanted;
        }
    });
}

bool fits(std::string_view segment, const KeyPart& part) {
    const auto number = parse_decimal(segment);
    return (number && *number >= part.min && *number <= part.max) ||
           std::ranges::any_of(part.forms, [&](auto& form) { return fits_form(segment, form); });
}

/// Removes a key of `table` from the front of `rest`. With `partial`, the start of one will do.
std::optional<std::string_view> take_key(const Table& table, std::string_view& rest,
                                         bool partial = false) {
    const std::string_view whole = rest;
    for (const KeyPart& part : table.key) {
        if (!(partial && rest.empty()) && !fits(take_segment(rest), part)) {
            return std::nullopt;
        }
    }
    const std::string_view key = whole.substr(0, whole.size() - rest.size());
    return key.ends_with('/') ? key.substr(0, key.size() - 1) : key;
}

}  // namespace

bool read_bits(std::string_view text, const Field& field, PointPath& point) {
    const std::size_t dash = text.find('-');
    const auto first = parse_decimal(text.substr(0, dash));
    const auto last = dash == std::string_view::npos ? first : parse_decimal(text.substr(dash + 1));
    if (field.type != FieldType::bits || !first || !last || *first < 1 || *first > *last ||
        *last > field.width) {
        return false;
    }
    point.first_bit = *first;
    point.last_bit = *last;
    return true;
}

bool is_within(std::string_view path, std::string_view prefix) {
    return prefix.empty() || (path.starts_with(prefix) &&
                              (path.size() == prefix.size() || path[prefix.size()] == '/'));
}

std::string_view take_segment(std::string_view& path) {
    const std::string_view segment = path.substr(0, path.find('/'));
    path.remove_prefix(std::min(segment.size() + 1, path.size()));
    return segment;
}

std::optional<std::uint32_t> parse_decimal(std::string_view text) {
    std::uint32_t number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    if (error != std::errc{} || end != text.end() || (text.size() > 1 && text[0] == '0')) {
        return std::nullopt;
    }
    return number;
}

std::string join_path(std::string_view parent, std::string_view child) {
    std::string path{parent};
    return child.empty() ? path : path.append("/").append(child);
}

Paths::Paths(const Directory& directory) : directory_{&directory} {
    for (const Table& table : directory.tables) {
        tables_.emplace(table.path, &table);
    }
}

/// Calls `visit(table, rest of the path)` for each table at or above `path` until one returns true.
template <class Visit>
bool Paths::any_table_over(std::string_view path, Visit visit) const {
    if (path.ends_with('/')) {
        return false;
    }
    std::size_t length = 0;
    for (std::string_view rest = path; !rest.empty(); ++length) {
        length += take_segment(rest).size();
        const auto [first, last] = tables_.equal_range(path.substr(0, length));
        if (std::any_of(first, last, [&](auto& named) { return visit(*named.second, rest); })) {
            return true;
        }
    }
    return false;
}

std::optional<RecordPath> Paths::find_record(std::string_view path) const {
    RecordPath record;
    const bool found = any_table_over(path, [&](const Table& table, std::string_view rest) {
        const auto key = take_key(table, rest);
        record = {&table, key.value_or("")};
        return key && rest.empty();
    });
    return found ? std::optional{record} : std::nullopt;
}

std::optional<PointPath> Paths::find_point(std::string_view path) const {
    PointPath point;
    const bool found = any_table_over(path, [&](const Table& table, std::string_view rest) {
        const auto key = take_key(table, rest);
        const std::string_view name = take_segment(rest);
        return key && std::ranges::any_of(table.schemas, [&](std::uint16_t index) {
                   const Schema& schema = directory_->schemas[index];
                   const auto field = schema.find_field(name);
                   point = {{&table, *key}, index, field.value_or(0)};
                   return field && (rest.empty() || read_bits(rest, schema.fields[*field], point));
               });
    });
    return found ? std::optional{point} : std::nullopt;
}

bool Paths::could_select(std::string_view path) const {
    for (auto at = tables_.lower_bound(path); at != tables_.end() && at->first.starts_with(path);
         ++at) {
        if (is_within(at->first, path)) {
            return true;
        }
    }
    return path.empty() || find_point(path) ||
           any_table_over(path, [](const Table& table, std::string_view rest) {
               return take_key(table, rest, true) && rest.empty();
           });
}

}  // namespace rtio::shm
