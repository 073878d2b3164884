#include "rtio/site/summary.hpp"

#include <fmt/ranges.h>

namespace rtiod {
namespace {

std::string count_of(std::size_t count, std::string_view thing) {
    return fmt::format("{} {}{}", count, thing, count == 1 ? "" : "s");
}

std::string list_of(std::string_view key, const std::vector<Located>& relays) {
    std::vector<std::string_view> paths(relays.size());
    std::ranges::transform(relays, paths.begin(), &Located::text);
    return relays.empty() ? "" : fmt::format("; {} {}", key, fmt::join(paths, ", "));
}

std::size_t count_relays(const SiteConfig& site) {
    const shm::Paths paths{site.directory};
    std::set<std::pair<const shm::Table*, unsigned>> relays;
    for (const ZoneConfig& zone : site.zones) {
        for (const Located& named : zone.all_relays()) {
            const shm::PointPath point = paths.find_point(named.text).value();
            for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
                relays.emplace(point.record.table, bit);
            }
        }
    }
    return relays.size();
}

}  // namespace

std::string summary_of(const SiteConfig& site) {
    std::string text = fmt::format("ok: {}\n", count_of(site.links.size(), "link"));
    if (!site.zones.empty()) {
        text += fmt::format("{}, {}\n", count_of(site.zones.size(), "zone"),
                            count_of(count_relays(site), "relay"));
    }
    for (const ZoneConfig& zone : site.zones) {
        text += fmt::format("  zone {}: {}, priority {}{}{}\n", zone.name,
                            count_of(zone.sources().size(), "source"),
                            rtio::base::priority_names[static_cast<std::size_t>(zone.priority)],
                            list_of("relays", zone.relays),
                            list_of("trouble relays", zone.trouble_relays));
    }
    return text;
}

std::vector<std::string> unused_sensors(const SiteConfig& site) {
    std::vector<std::string> warnings;
    std::set<std::uint32_t> used_links;
    for (const shm::Table& table : site.directory.tables) {
        if (site.sourced.contains(table.path)) {
            used_links.insert(table.link);
        }
    }
    for (const shm::Table& table : site.directory.tables) {
        if (site.zones.empty() || table.link == shm::no_link || table.pooled()) {
            continue;
        }
        const LinkConfig& link = *site.links[table.link];
        const std::vector<shm::Field>& fields = site.directory.schemas[table.schemas[0]].fields;
        // Where devices come and go, the link is what a zone names.
        const bool is_unused =
            link.members() ? table.path == link.name && link.outputs().empty() &&
                                 !used_links.contains(table.link)
                           : !site.sourced.contains(table.path) && table.path != link.name &&
                                 std::ranges::none_of(fields, &shm::Field::writable);
        if (is_unused && std::ranges::any_of(fields, &shm::Field::alarm)) {
            warnings.push_back(fmt::format(
                "{}: no zone uses {}, so its alarms move no relay and need no acknowledgement",
                site.name, table.path));
        }
    }
    return warnings;
}

}  // namespace rtiod
