#include "rtio/zones/warnings.hpp"

#include "base/path_parts.hpp"

namespace rtiod {
namespace {

bool lists(const std::vector<Located>& list, const Located& wanted) {
    return std::ranges::count(list, wanted.text, &Located::text) > 0;
}

bool is_mishap(std::string_view point) {
    constexpr auto mishaps = std::to_array<std::string_view>(
        {"tamper", "tampered", "missing", "trouble", "supervisory", "service"});
    const std::string_view name = rtio::base::last_of(point);
    return std::ranges::count(mishaps, name) > 0 || name.ends_with("_fault") ||
           name.ends_with("_corrupt");
}

}  // namespace

std::vector<std::string> warnings_of(const ZoneConfig& zone) {
    std::vector<std::string> warnings;
    for (const Located& key : zone.disarmed_by) {
        if (lists(zone.sources(), key) || is_mishap(key.text)) {
            warnings.push_back(key.place.say(fmt::format(
                "an intruder who sets off {} would disarm zone {}; name the input of a key switch",
                key.text, zone.name)));
        }
    }
    for (const Located& relay : zone.trouble_relays) {
        if (lists(zone.relays, relay)) {
            warnings.push_back(relay.place.say(fmt::format(
                "{} is in `relays` too, so `silence` does not release it while zone {} has trouble",
                relay.text, zone.name)));
        }
    }
    return warnings;
}

}  // namespace rtiod
