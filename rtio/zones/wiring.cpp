#include "rtio/zones/config.hpp"

#include <set>

#include "rtio/core/directory_builder.hpp"
#include "shm/paths.hpp"

namespace rtiod {
namespace {

class Wiring {
public:
    Wiring(std::span<const std::unique_ptr<LinkConfig>> links, shm::Directory& directory)
        : links_{links}, directory_{directory}, paths_{directory} {}

    shm::PointPath source(const Located& source) {
        const shm::PointPath point = find(source, source.text.starts_with('!') ? 1 : 0);
        const shm::Table& table = *point.record.table;
        const shm::FieldType type = field_of(point).type;
        if (type != shm::FieldType::flag && type != shm::FieldType::bits) {
            source.place.fail(fmt::format("{} is not a point that is true or false", source.text));
        }
        if (table.schemas.size() > 1) {
            source.place.fail(fmt::format(
                "{} is of a device that may never be discovered; list the device", source.text));
        }
        if (table.pooled() && reserved_.emplace(&table, point.record.key).second) {
            ++directory_.tables[&table - directory_.tables.data()].capacity;
        }
        return point;
    }

    shm::PointPath relays(const Located& relays) const {
        const shm::PointPath point = find(relays, 0);
        if (!field_of(point).writable || point.first_bit == 0) {
            relays.place.fail(
                fmt::format("{} is not a relay; name one as in north/rom/relays/1", relays.text));
        }
        for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
            const auto problem =
                links_[point.record.table->link]->why_not_driven(point.record.table->path, bit);
            if (!problem.empty()) {
                relays.place.fail(fmt::format("{}: {}", relays.text, problem));
            }
        }
        return point;
    }

    /// What is wanted of a relay changes with its zone at once, so it can close a cycle too.
    bool follows(const shm::PointPath& source, const shm::PointPath& relays) const {
        return source.record.table == relays.record.table &&
               field_of(source).name == field_of(relays).name + "_wanted" &&
               (source.first_bit == 0 ||
                (source.first_bit <= relays.last_bit && relays.first_bit <= source.last_bit));
    }

    const shm::Field& field_of(const shm::PointPath& point) const {
        return directory_.schemas[point.schema].fields[point.field];
    }

private:
    shm::PointPath find(const Located& named, std::size_t skip) const {
        const std::string_view path = std::string_view{named.text}.substr(skip);
        if (const auto point = paths_.find_point(path)) {
            return *point;
        }
        // Say how far it was right.
        std::string_view known = path;
        while (!paths_.could_select(known)) {
            known =
                known.substr(0, known.rfind('/') == std::string_view::npos ? 0 : known.rfind('/'));
        }
        std::string hint = known.empty() ? "no link or zone is named so"
                                         : fmt::format("it is right as far as {}", known);
        if (const auto record = paths_.find_record(known)) {
            hint += ", which has";
            for (const shm::Field& field : directory_.schemas[record->table->schemas[0]].fields) {
                hint += " " + field.name;
            }
        } else if (const auto point = paths_.find_point(known);
                   point && field_of(*point).type == shm::FieldType::bits) {
            hint += fmt::format(", which has the bits 1 to {}", field_of(*point).width);
        }
        named.place.fail(fmt::format("\"{}\" names no point; {}", path, hint));
    }

    std::span<const std::unique_ptr<LinkConfig>> links_;
    shm::Directory& directory_;
    shm::Paths paths_;
    std::set<std::pair<const shm::Table*, std::string>> reserved_;
};

struct Need {
    std::size_t zone;
    const Located* source;
};

/// For each zone, the zones that it depends on.
std::vector<std::vector<Need>> find_needs(const std::vector<ZoneConfig>& zones, Wiring& wiring) {
    std::map<std::string, std::size_t> by_path;
    std::vector<std::pair<shm::PointPath, std::size_t>> driven;
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        by_path[zones[zone].path()] = zone;
        for (const Located& relays : zones[zone].relays) {
            driven.emplace_back(wiring.relays(relays), zone);
        }
    }
    std::vector<std::vector<Need>> needs(zones.size());
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        for (const Located& source : zones[zone].sources) {
            const shm::PointPath point = wiring.source(source);
            if (point.record.table->link == shm::no_link) {
                needs[zone].push_back({by_path.at(point.record.table->path), &source});
            }
            for (std::size_t i = 0;
                 wiring.field_of(point).name.ends_with("_wanted") && i < driven.size(); ++i) {
                if (wiring.follows(point, driven[i].first)) {
                    needs[zone].push_back({driven[i].second, &source});
                }
            }
        }
    }
    return needs;
}

/// Depth first, on a stack of its own since a chain of zones may be long.
std::vector<std::size_t> sort_by_needs(const std::vector<ZoneConfig>& zones,
                                       std::vector<std::vector<Need>> needs) {
    enum class Mark { fresh, open, placed };
    std::vector<Mark> marks(zones.size());
    std::vector<std::size_t> order;
    for (std::size_t root = 0; root < zones.size(); ++root) {
        for (std::vector stack{root}; !stack.empty() && marks[root] != Mark::placed;) {
            const std::size_t zone = stack.back();
            marks[zone] = needs[zone].empty() ? Mark::placed : Mark::open;
            if (needs[zone].empty()) {
                order.push_back(zone);
                stack.pop_back();
                continue;
            }
            const Need need = needs[zone].back();
            needs[zone].pop_back();
            if (marks[need.zone] == Mark::open) {
                Message cycle;
                for (auto at = std::ranges::find(stack, need.zone); at != stack.end(); ++at) {
                    cycle.add("{} -> ", zones[*at].name);
                }
                need.source->place.fail(fmt::format("the zones form a cycle: {}{}", cycle.view(),
                                                    zones[need.zone].name));
            }
            if (marks[need.zone] == Mark::fresh) {
                stack.push_back(need.zone);
            }
        }
    }
    return order;
}

}  // namespace

void connect(std::vector<ZoneConfig>& zones, std::span<const std::unique_ptr<LinkConfig>> links,
             shm::Directory& directory) {
    Wiring wiring{links, directory};
    for (const auto& link : links) {
        link->connect([&](const Located& source) {
            const shm::PointPath point = wiring.source(source);
            const shm::Field& field = wiring.field_of(point);
            const bool whole = point.first_bit == 0 && field.type == shm::FieldType::bits;
            return whole ? std::pair{1U, unsigned{field.width}}
                         : std::pair{point.first_bit, point.last_bit};
        });
    }
    std::vector<ZoneConfig> sorted;
    for (const std::size_t zone : sort_by_needs(zones, find_needs(zones, wiring))) {
        sorted.push_back(std::move(zones[zone]));
    }
    zones = std::move(sorted);
}

}  // namespace rtiod
