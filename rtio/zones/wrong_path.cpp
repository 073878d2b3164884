// Says how a path that names nothing may have been meant.
#include <fmt/ranges.h>

#include "base/nearest.hpp"
#include "base/path_parts.hpp"
#include "rtio/zones/config.hpp"

namespace rtiod {
namespace {

constexpr std::size_t max_names_shown = 24;

/// The segments that can follow `known`, but for the keys of records that come and go.
std::vector<std::string> names_below(const shm::Directory& directory, const shm::Paths& paths,
                                     std::string_view known) {
    std::vector<std::string> names;
    std::set<std::string_view> seen;
    const auto add = [&](std::string_view name) {
        if (!name.empty() && seen.insert(name).second) {
            names.emplace_back(name);
        }
    };
    for (const shm::Table& table : directory.tables) {
        if (table.path != known && shm::is_within(table.path, known)) {
            add(rtio::base::link_of(
                std::string_view{table.path}.substr(known.empty() ? 0 : known.size() + 1)));
        }
    }
    if (const auto record = paths.find_record(known)) {
        for (const shm::Field& field : directory.schemas[record->table->schemas[0]].fields) {
            add(field.name);
        }
    }
    return names;
}

}  // namespace

void refuse_path(const shm::Directory& directory, const shm::Paths& paths, std::string_view path,
                 const Place& place) {
    std::string_view known = path;
    while (!paths.could_select(known)) {
        known = known.find('/') == std::string_view::npos ? "" : rtio::base::parent_of(known);
    }
    std::string_view rest = path.substr(std::min(path.size(), known.size() + !known.empty()));
    const std::string_view wrong = shm::take_segment(rest);
    std::vector<std::string> names = names_below(directory, paths, known);
    if (const std::string meant = rtio::base::nearest(wrong, names);
        !wrong.empty() && !meant.empty()) {
        const std::string whole =
            shm::join_path(known.empty() ? meant : shm::join_path(known, meant), rest);
        if (paths.could_select(whole)) {
            place.fail(fmt::format("\"{}\" names no point; did you mean {}?", path, whole));
        }
    }
    if (names.size() > max_names_shown) {
        const std::size_t more = names.size() - max_names_shown;
        names.resize(max_names_shown);
        names.push_back(fmt::format("and {} more", more));
    }
    std::string hint = known.empty() ? "a path begins with one of"
                                     : fmt::format("it is right as far as {}", known);
    if (!names.empty()) {
        hint += fmt::format("{} {}", known.empty() ? "" : ", which has", fmt::join(names, ", "));
    } else if (const auto point = paths.find_point(known)) {
        const shm::Field& field = directory.schemas[point->schema].fields[point->field];
        hint += field.type == shm::FieldType::bits
                    ? fmt::format(", which has the bits 1 to {}", field.width)
                    : "";
    }
    place.fail(fmt::format("\"{}\" names no point; {}", path, hint));
}

}  // namespace rtiod
