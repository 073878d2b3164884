#include "clients/lib/sources_in_alarm.hpp"

#include "base/path_parts.hpp"

namespace rtio::detail {

std::string summary_of(std::string_view point) {
    return shm::join_path(base::link_of(point), base::last_of(point));
}

NamedSource::NamedSource(const SiteView& site, std::string_view source)
    : is_inverted{source.starts_with('!')}, point{source.substr(is_inverted ? 1 : 0)} {
    const auto place = site.paths.find_point(point);
    if (!place) {
        return;
    }
    const shm::Field& field = site.image.directory().schemas[place->schema].fields[place->field];
    if (place->first_bit != 0) {
        point = base::parent_of(point);
        first_bit = place->first_bit;
        last_bit = place->last_bit;
    } else if (field.type == shm::FieldType::bits) {
        first_bit = 1;
        last_bit = field.width;
    }
}

Bits NamedSource::in_service(const ZoneStatus& zone, const SiteView& site) const {
    Bits bits;
    for (unsigned bit = first_bit; bit <= last_bit; ++bit) {
        bits.push_back(bit);
    }
    for (const Bypass& bypass : zone.bypasses) {
        const NamedSource out{site, bypass.source};
        std::erase_if(bits, [&](unsigned bit) {
            return bypass.source.empty() ||
                   (out.point == point && out.first_bit <= bit && bit <= out.last_bit);
        });
    }
    return bits;
}

SourcesInAlarm::SourcesInAlarm(const SiteView& site, const std::vector<Reading>& readings)
    : site_{site} {
    for (const Reading& reading : readings) {
        points_.emplace(reading.point, &reading);
        if (reading.in_alarm() && summary_of(reading.point) != reading.point) {
            behind_summaries_.emplace(summary_of(reading.point), reading.point);
        }
    }
}

std::vector<Source> SourcesInAlarm::of(const ZoneStatus& zone) const {
    std::vector<Source> found;
    for (const std::string& source : zone.sources) {
        add({site_, source}, zone, found);
    }
    return found;
}

void SourcesInAlarm::add(const NamedSource& source, const ZoneStatus& zone,
                         std::vector<Source>& found) const {
    const auto known = points_.find(source.point);
    if (known == points_.end() || known->second->value.is_null()) {
        return;
    }
    const Value& value = known->second->value;
    Bits raised = source.in_service(zone, site_);
    std::erase_if(raised, [&](unsigned bit) {
        const Bits* const set = value.get_if<Bits>();
        return source.is_inverted ==
               (set != nullptr ? std::ranges::binary_search(*set, bit) : value.is_set());
    });
    const auto name = [&](std::string_view path, const std::string& more = "") {
        found.push_back({std::string{path} + more, std::string{site_.labels.of(path)}});
    };
    if (raised == Bits{0}) {
        const auto [first, last] = behind_summaries_.equal_range(source.point);
        std::for_each(first, last, [&](const auto& member) { name(member.second); });
        return first == last ? name(source.point) : void();
    }
    // Neighbours are one stretch.
    for (auto first = raised.begin(); first != raised.end();) {
        const auto gap = std::adjacent_find(first, raised.end(),
                                            [](unsigned a, unsigned b) { return b != a + 1; });
        const auto last = gap == raised.end() ? gap - 1 : gap;
        name(shm::join_path(source.point, std::to_string(*first)),
             first == last ? "" : "-" + std::to_string(*last));
        first = last + 1;
    }
}

}  // namespace rtio::detail
