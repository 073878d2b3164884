#include "rtio/zones/config.hpp"

#include "rtio/core/directory_builder.hpp"

namespace rtiod {

std::vector<ZoneConfig> read_zones(const Section& root, DirectoryBuilder& builder) {
    std::vector<ZoneConfig> zones;
    Unique names;
    for (const Section& section : root.tables("zone")) {
        section.only({"name", "label", "any", "relays", "on_stale", "hold_s"});
        if (zones.size() == max_zones) {
            section.place("name").fail(fmt::format("a site has at most {} zones", max_zones));
        }
        const ZoneConfig& zone = zones.emplace_back(
            ZoneConfig{section.name(), section.texts("any"), section.texts("relays"),
                       section.choice("on_stale", {"alarm", "hold"}, 0) == 0,
                       section.seconds("hold_s", 0, 86400, 0)});
        names.claim(zone.name, section.place("name"));
        if (zone.sources.empty()) {
            section.place("any").fail("a zone needs at least one source");
        }
        for (const Located& source : zone.sources) {
            builder.add_reasons(std::array<Why, 1>{reason_of(source)});
        }
        builder.add_record(zone.path(), {"zone", {alarm(flag_field(""))}},
                           section.text("label", ""));
    }
    return zones;
}

}  // namespace rtiod
