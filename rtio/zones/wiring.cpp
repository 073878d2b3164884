// Checks what zones and links name against the directory, and puts the zones in order.
#include <set>

#include "rtio/zones/config.hpp"

namespace rtiod {
namespace {

class Wiring {
public:
    Wiring(LinkConfigs links, shm::Directory& directory)
        : links_{links}, directory_{directory}, paths_{directory} {}

    shm::PointPath source(const Located& source) {
        const shm::PointPath point = find(path_of_source(source.text), source.place);
        const shm::Table& table = *point.record.table;
        const shm::FieldType type = field_of(point).type;
        if ((type != shm::FieldType::flag && type != shm::FieldType::bits) ||
            field_of(point).width > BitMask{}.size()) {
            source.place.fail(fmt::format("{} is not a point that is true or false", source.text));
        }
        if (table.schemas.size() > 1) {
            source.place.fail(fmt::format(
                "{} is of a device that may never be discovered; list the device", source.text));
        }
        sourced_.insert(table.path);
        if (table.pooled() && reserved_.emplace(&table, point.record.key).second) {
            ++directory_.tables[&table - directory_.tables.data()].capacity;
        }
        return point;
    }

    /// Cutting a wire must not disarm a zone, and nor may anything that rtio works out by itself.
    void disarming_source(const Located& named) {
        const shm::PointPath point = source(named);
        const shm::Table& table = *point.record.table;
        if (table.link == shm::no_link) {
            named.place.fail(fmt::format(
                "{} is of a zone, which cannot disarm another; name the input of a key switch",
                named.text));
        }
        const std::string& name = field_of(point).name;
        const auto members = links_[table.link]->members();
        const bool shows_presence = name == "up" || name == "online" || name == "present";
        const bool sums_up =
            members && !table.pooled() && table.path == links_[table.link]->name &&
            std::ranges::any_of(members->summaries, [&](const SummarySpec& summary) {
                return summary.name == name && !summary.absence;
            });
        const bool is_fault = std::ranges::any_of(
            directory_.schemas[point.schema].blindings, [&](const shm::Blinding& blinding) {
                return blinding.fault == point.field && !blinding.when_false;
            });
        if (is_fault || field_of(point).writable) {
            named.place.fail(fmt::format(
                "{} is {}, which must not disarm a zone; name the input of a key switch",
                named.text, is_fault ? "a fault" : "a relay"));
        }
        const bool is_verdict = shows_presence || name.ends_with("_wanted") ||
                                name == "relay_fault" ||
                                (!table.pooled() && table.path == links_[table.link]->name);
        if (is_verdict && (named.text.starts_with('!') || !(shows_presence || sums_up))) {
            named.place.fail(fmt::format(
                "{} can be true though no device has sent it; name the input of a key switch",
                named.text));
        }
    }

    shm::PointPath relays(const Located& relays) const {
        const shm::PointPath point = find(relays.text, relays.place);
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

    const std::set<std::string>& sourced() const { return sourced_; }

private:
    shm::PointPath find(std::string_view path, const Place& place) const {
        if (const auto point = paths_.find_point(path)) {
            return *point;
        }
        refuse_path(directory_, paths_, path, place);
    }

    LinkConfigs links_;
    shm::Directory& directory_;
    shm::Paths paths_;
    std::set<std::pair<const shm::Table*, std::string>> reserved_;
    std::set<std::string> sourced_;
};

struct Need {
    std::size_t zone;
    Place place;
};

/// For each zone, the zones that it depends on.
std::vector<std::vector<Need>> find_needs(const std::vector<ZoneConfig>& zones, Wiring& wiring) {
    std::map<std::string, std::size_t> by_path;
    std::vector<std::pair<shm::PointPath, std::size_t>> driven;
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        by_path[zones[zone].path()] = zone;
        by_path[zones[zone].alarms_path()] = zone;
        for (const Located& key : zones[zone].disarmed_by) {
            wiring.disarming_source(key);
        }
        for (const Located& relays : zones[zone].all_relays()) {
            driven.emplace_back(wiring.relays(relays), zone);
        }
    }
    std::vector<std::vector<Need>> needs(zones.size());
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        for (const Located& source : zones[zone].sources()) {
            const shm::PointPath point = wiring.source(source);
            if (point.record.table->link == shm::no_link) {
                needs[zone].push_back({by_path.at(point.record.table->path), source.place});
            }
            for (std::size_t i = 0;
                 wiring.field_of(point).name.ends_with("_wanted") && i < driven.size(); ++i) {
                if (wiring.follows(point, driven[i].first)) {
                    needs[zone].push_back({driven[i].second, source.place});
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
                need.place.fail(fmt::format("the zones form a cycle: {}{}", cycle.view(),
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

std::set<std::string> connect(std::vector<ZoneConfig>& zones, LinkConfigs links,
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
    return wiring.sourced();
}

}  // namespace rtiod
