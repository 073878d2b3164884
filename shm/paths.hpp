// From a point's name to its place in the directory. No look-up allocates.
#pragma once

#include <map>

#include "shm/directory.hpp"

namespace rtio::shm {

/// A record, which in a pool may not have appeared yet. Views point into the path looked up.
struct RecordPath {
    const Table* table = nullptr;
    std::string_view key;
};

/// A point, or some bits of one.
struct PointPath {
    RecordPath record;
    std::uint16_t schema = 0;  ///< The first of the table's schemas that has the point.
    unsigned field = 0;
    unsigned first_bit = 0;  ///< From 1; 0 if the path names the whole point.
    unsigned last_bit = 0;
};

/// Whether `path` is `prefix` or lies below it. Everything lies below the empty path.
bool is_within(std::string_view path, std::string_view prefix);
/// Removes the first segment from `path` and returns it.
std::string_view take_segment(std::string_view& path);
/// A number as paths spell it: decimal, without sign or leading zeros.
std::optional<std::uint32_t> parse_decimal(std::string_view text);
/// Reads `N` or `FIRST-LAST` into `point`. False unless `field` is a bit set that has those bits.
bool read_bits(std::string_view text, const Field& field, PointPath& point);
std::string join_path(std::string_view parent, std::string_view child);

class Paths {
public:
    explicit Paths(const Directory& directory);

    std::optional<RecordPath> find_record(std::string_view path) const;
    /// Takes `POINT`, `POINT/N` and `POINT/FIRST-LAST`.
    std::optional<PointPath> find_point(std::string_view path) const;
    /// Whether any point is at or below `path`, or could appear there.
    bool could_select(std::string_view path) const;

private:
    template <class Visit>
    bool any_table_over(std::string_view path, Visit visit) const;

    const Directory* directory_;
    std::multimap<std::string_view, const Table*, std::less<>> tables_;
};

}  // namespace rtio::shm
