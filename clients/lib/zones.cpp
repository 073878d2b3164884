#include <ctime>

#include "clients/lib/alarms.hpp"
#include "clients/lib/readings.hpp"

namespace rtio::detail {
namespace {

/// The points of one record, by their names. One that it lacks reads as unknown.
class Fields {
public:
    Fields(const SiteView& site, const shm::Table& table, std::uint32_t id)
        : site_{site}, table_{table} {
        site.image.slot(table, id).read(record_);
        schema_ = schema_in(site.image, table, record_.schema);
    }

    Reading operator[](std::string_view name) const {
        const auto field = schema_ != nullptr ? schema_->find_field(name) : std::nullopt;
        return field ? Shown{table_, *schema_, record_, {}, site_.alive}.reading(*field)
                     : Reading{};
    }
    bool flag(std::string_view name) const { return (*this)[name].value.is_set(); }
    std::string text(std::string_view name) const {
        const Value value = (*this)[name].value;
        return value.get_if<std::string>() != nullptr ? *value.get_if<std::string>() : "";
    }
    Timestamp time(std::string_view name) const {
        std::tm utc{};
        return strptime(text(name).c_str(), "%FT%TZ", &utc) != nullptr
                   ? std::chrono::system_clock::from_time_t(timegm(&utc))
                   : Timestamp{};
    }

private:
    const SiteView& site_;
    const shm::Table& table_;
    shm::Record record_;
    const shm::Schema* schema_;
};

void read_life(const SiteView& site, const Fields& fields, ZoneStatus& zone) {
    const Reading count = fields["count"];
    zone.priority = fields.text("priority");
    zone.state = fields.text("state");
    zone.quality = fields["state"].quality;
    if (const auto* number = count.value.get_if<std::int64_t>();
        number != nullptr && *number != 0) {
        zone.count = static_cast<std::uint32_t>(*number);
        zone.last_alarm = count.time;
    }
    zone.cause = fields.text("cause");
    zone.cause_label = site.labels.of(zone.cause);
    zone.cause_stale = fields.flag("cause_stale");
    zone.trouble = fields.flag("trouble");
    zone.silenced = fields.flag("silenced");
    zone.cut_off = fields.flag("cut_off");
    zone.disarmed = fields.flag("disarmed");
    zone.out_of_service = fields.flag("out_of_service");
}

}  // namespace

std::vector<ZoneStatus> read_zones(const SiteView& site) {
    std::vector<ZoneStatus> zones;
    std::unordered_map<std::string, std::size_t> by_name;
    // The zones' own tables come first, and the bypasses last.
    for (const shm::Table& table : site.image.directory().tables) {
        std::string_view name = table.path;
        if (table.link != shm::no_link) {
            continue;
        }
        if (shm::take_segment(name) == "zone") {
            by_name.emplace(name, zones.size());
            zones.push_back({std::string{name}, std::string{site.labels.at(table.path)}, "high"});
            continue;
        }
        for (std::uint32_t id = table.first_record; id < site.image.end_of(table); ++id) {
            const Fields fields{site, table, id};
            const auto zone =
                by_name.find(table.pooled() ? fields.text("zone") : std::string{name});
            if (zone == by_name.end()) {
                continue;
            }
            if (table.pooled()) {
                const std::string source = fields.text("source");
                zones[zone->second].bypasses.push_back({source, std::string{site.labels.of(source)},
                                                        fields.time("began"), fields.time("ends")});
            } else {
                read_life(site, fields, zones[zone->second]);
            }
        }
    }
    for (const shm::Zone& listed : site.image.directory().zones) {
        if (const auto zone = by_name.find(listed.name); zone != by_name.end()) {
            zones[zone->second].sources = listed.sources;
            zones[zone->second].disarmed_by = listed.disarmed_by;
            zones[zone->second].allow = listed.allow;
        }
    }
    return zones;
}

}  // namespace rtio::detail
