#include "rtio/zones/config.hpp"

#include <set>

namespace rtiod {
namespace {

using rtio::base::Priority;

constexpr double longest_stale_after_s = 300;

/// These may also stand in [zone_defaults].
constexpr auto shared_keys = std::to_array<std::string_view>(
    {"within_s", "relays", "on_stale", "hold_s", "latch", "priority", "stale_after_s",
     "relays_max_s", "trouble_relays", "disarmed_during", "disarmed_by", "max_bypass_s", "allow"});
/// A life zone takes none of these from there, and no "bypass" in `allow`.
constexpr auto weakening_keys = std::to_array<std::string_view>(
    {"stale_after_s", "relays_max_s", "disarmed_during", "disarmed_by"});

std::vector<Located> joined(std::vector<Located> first, const std::vector<Located>& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

/// What is listed twice is one thing.
std::vector<Located> distinct(std::vector<Located> list) {
    std::set<std::string> seen;
    std::erase_if(list, [&](const Located& one) { return !seen.insert(one.text).second; });
    return list;
}

/// Which zone follows which, by their names alone. Wrong names and cycles are found later.
struct Graph {
    explicit Graph(const std::vector<ZoneConfig>& zones, bool has_alarms_folder)
        : follows(zones.size()), followers(zones.size()) {
        std::map<std::string_view, std::size_t> by_name;
        for (std::size_t zone = 0; zone < zones.size(); ++zone) {
            by_name[zones[zone].name] = zone;
        }
        for (std::size_t zone = 0; zone < zones.size(); ++zone) {
            for (const Located& source : zones[zone].sources()) {
                std::string_view rest = path_of_source(source.text);
                const std::string_view folder = shm::take_segment(rest);
                const auto inner = by_name.find(shm::take_segment(rest));
                if ((folder == zone_folder || (folder == alarms_folder && has_alarms_folder)) &&
                    inner != by_name.end()) {
                    follows[zone].push_back(inner->second);
                    followers[inner->second].push_back(zone);
                }
            }
        }
    }

    using Edges = std::vector<std::vector<std::size_t>>;
    Edges follows;
    Edges followers;
};

/// For each zone, one of the `starts` from which it can be reached.
std::vector<std::optional<std::size_t>> reach(const Graph::Edges& edges,
                                              std::vector<std::size_t> starts) {
    std::vector<std::optional<std::size_t>> origins(edges.size());
    for (const std::size_t start : starts) {
        origins[start] = start;
    }
    for (std::size_t done = 0; done < starts.size(); ++done) {
        for (const std::size_t next : edges[starts[done]]) {
            if (!origins[next]) {
                origins[next] = origins[starts[done]];
                starts.push_back(next);
            }
        }
    }
    return origins;
}

ZoneConfig read_sources(const Section& section) {
    Words keys{"name", "label", "any", "all"};
    keys.insert(keys.end(), shared_keys.begin(), shared_keys.end());
    section.only(keys);
    ZoneConfig zone{section.name(), distinct(section.texts("any")), distinct(section.texts("all"))};
    if (zone.any.empty() && zone.all.empty()) {
        section.place("any").fail("a zone needs at least one source, in `any` or `all`");
    }
    if (zone.all.empty() && section.seconds("within_s", 0, 86400, 0) > 0s) {
        section.place("within_s").fail("is for the sources in `all`, and this zone has none");
    }
    return zone;
}

void read_allow(const std::vector<Located>& allowed, ZoneConfig& zone) {
    for (const auto& [action, place] : allowed) {
        if (action != "bypass" && action != "silence") {
            place.fail(fmt::format(
                "\"{:.40}\" is no command that needs allowing; the choices are bypass, silence",
                action));
        }
        (action == "bypass" ? zone.may_bypass : zone.may_silence) = true;
    }
}

void read_behaviour(const Section& own, const Section& defaults, bool has_life_source,
                    ZoneConfig& zone) {
    const auto& names = rtio::base::priority_names;
    const Section& ranking = own.has("priority") || has_life_source ? own : defaults;
    zone.priority =
        Priority(ranking.choice("priority", {names.begin(), names.end()},
                                std::size_t(has_life_source ? Priority::life : Priority::high)));
    const bool is_life = zone.priority == Priority::life;
    const auto from = [&](std::string_view key) -> const Section& {
        return own.has(key) || (is_life && std::ranges::count(weakening_keys, key) > 0) ? own
                                                                                        : defaults;
    };
    const auto seconds = [&](std::string_view key, double min, double max, double fallback) {
        return from(key).seconds(key, min, max, fallback);
    };
    const auto texts = [&](std::string_view key) { return distinct(from(key).texts(key)); };
    zone.within = seconds("within_s", 0, 86400, 0);
    zone.relays = texts("relays");
    zone.trouble_relays = texts("trouble_relays");
    zone.relays_max = seconds("relays_max_s", 0, 86400, 0);
    zone.latches = from("latch").flag("latch", false);
    zone.hold = seconds("hold_s", 0, 86400, 0);
    zone.alarm_on_stale = from("on_stale").choice("on_stale", {"alarm", "hold"}, 0) == 0;
    zone.stale_after = seconds("stale_after_s", 0, longest_stale_after_s, 0);
    zone.disarmed_during = Schedule{texts("disarmed_during")};
    zone.disarmed_by = texts("disarmed_by");
    zone.max_bypass = seconds("max_bypass_s", 1, longest_bypass / 1.0s, 86400);
    read_allow(texts("allow"), zone);
    zone.may_bypass = zone.may_bypass && (own.has("allow") || !is_life);
}

void refuse_disarming(const Section& own, const Section& defaults, const ZoneConfig& zone,
                      const ZoneConfig& life) {
    if (zone.disarmed_during.empty() && zone.disarmed_by.empty()) {
        return;
    }
    const std::string_view key = zone.disarmed_during.empty() ? "disarmed_by" : "disarmed_during";
    const std::string cause =
        &zone == &life ? fmt::format("zone {} has the priority life", zone.name)
                       : fmt::format("zone {} has the priority life, and follows zone {}",
                                     life.name, zone.name);
    (own.has(key) ? own : defaults)
        .place(key)
        .fail(fmt::format("{}, which must then never be disarmed; {}", cause,
                          own.has(key)
                              ? "remove this key, or move the other sources to a zone of their own"
                              : fmt::format("give zone {} `{} = []`", zone.name, key)));
}

void describe(const ZoneConfig& zone, const std::string& label, DirectoryBuilder& builder) {
    shm::Zone listed{zone.name};
    for (const Located& source : zone.sources()) {
        builder.add_reasons(std::array<Why, 1>{reason_of(source)});
        listed.sources.push_back(source.text);
    }
    for (const Located& key : zone.disarmed_by) {
        listed.disarmed_by.push_back(key.text);
    }
    for (const auto& [action, is_allowed] :
         {std::pair{"bypass", zone.may_bypass}, {"silence", zone.may_silence}}) {
        if (is_allowed) {
            listed.allow.emplace_back(action);
        }
    }
    builder.add_zone(std::move(listed));
    static const shm::Schema schema = zone_schema();
    builder.add_record(zone.path(), schema, label);
}

bool has_life_source(const ZoneConfig& zone, const std::set<std::string_view>& life_links) {
    return std::ranges::any_of(zone.sources(), [&](const Located& source) {
        std::string_view rest = path_of_source(source.text);
        return life_links.contains(shm::take_segment(rest));
    });
}

void read_behaviours(const std::vector<Section>& sections, const Section& defaults,
                     LinkConfigs links, std::vector<ZoneConfig>& zones) {
    std::set<std::string_view> life_links;
    for (const auto& link : links) {
        if (link->guards_life()) {
            life_links.insert(link->name);
        }
    }
    const auto those = [&](auto is_meant) {
        std::vector<std::size_t> found;
        for (std::size_t zone = 0; zone < zones.size(); ++zone) {
            if (is_meant(zones[zone])) {
                found.push_back(zone);
            }
        }
        return found;
    };
    const Graph graph{zones, !has_link_named_alarms(links)};
    const auto above_life =
        reach(graph.followers,
              those([&](const ZoneConfig& zone) { return has_life_source(zone, life_links); }));
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        read_behaviour(sections[zone], defaults, above_life[zone].has_value(), zones[zone]);
    }
    const auto below_life =
        reach(graph.follows,
              those([](const ZoneConfig& zone) { return zone.priority == Priority::life; }));
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        if (below_life[zone]) {
            refuse_disarming(sections[zone], defaults, zones[zone], zones[*below_life[zone]]);
            // Nor may the defaults weaken a life zone by way of one that it follows.
            zones[zone].may_bypass = zones[zone].may_bypass && sections[zone].has("allow");
            zones[zone].stale_after =
                sections[zone].seconds("stale_after_s", 0, longest_stale_after_s, 0);
        }
    }
}

}  // namespace

std::vector<Located> ZoneConfig::sources() const {
    return joined(any, all);
}

std::vector<Located> ZoneConfig::all_relays() const {
    return joined(relays, trouble_relays);
}

bool has_link_named_alarms(LinkConfigs links) {
    return std::ranges::any_of(links, [](const auto& link) { return link->name == alarms_folder; });
}

std::size_t bypass_capacity(const std::vector<ZoneConfig>& zones) {
    return std::min(max_bypasses_of_zone * std::ranges::count(zones, true, &ZoneConfig::may_bypass),
                    max_bypasses);
}

std::vector<ZoneConfig> read_zones(const Section& root, LinkConfigs links,
                                   DirectoryBuilder& builder) {
    const Section defaults = root.table("zone_defaults");
    defaults.only({shared_keys.begin(), shared_keys.end()});
    // A wrong default is an error even if no zone takes it today.
    ZoneConfig plain;
    read_behaviour(defaults, defaults, false, plain);

    const std::vector<Section> sections = root.tables("zone");
    std::vector<ZoneConfig> zones;
    Unique names;
    for (const Section& section : sections) {
        if (zones.size() == max_zones) {
            section.place("name").fail(fmt::format("a site has at most {} zones", max_zones));
        }
        names.claim(zones.emplace_back(read_sources(section)).name, section.place("name"));
    }
    read_behaviours(sections, defaults, links, zones);
    for (std::size_t zone = 0; zone < zones.size(); ++zone) {
        describe(zones[zone], sections[zone].text("label", ""), builder);
    }
    if (!has_link_named_alarms(links)) {
        for (const ZoneConfig& zone : zones) {
            builder.add_record(zone.alarms_path(), alarms_schema());
        }
        if (const auto capacity = static_cast<std::uint32_t>(bypass_capacity(zones))) {
            builder.add_pool(std::string{bypasses_folder}, {bypass_schema()}, {{1, capacity}},
                             capacity);
        }
    }
    return zones;
}

}  // namespace rtiod
