// The zones across a reload. The memory has most of their state. With the rest, the first round
// changes only what the new site file has changed.
#include "rtio/zones/zones.hpp"

namespace rtiod {

void Zones::save(Archive& archive) {
    alarms_.save(archive);
    std::vector<std::string> relays;
    for (const Entry& entry : zones_) {
        for (const Located& range : entry.zone.config().all_relays()) {
            relays.push_back(range.text);
        }
    }
    RTIO_CARRY(archive, relays);
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        archive.group(zones_[index].zone.config().path(), [&] {
            for (std::uint32_t id = zones_[index].first_source; id < end_of_sources(index); ++id) {
                archive.carry(sources_[id].kept_path, sources_[id]);
            }
            zones_[index].zone.carry(archive, true);
        });
    }
}

void Zones::inherit(Archive& archive, const Predecessor& old) {
    alarms_.inherit(archive, old);
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        Zone& zone = zones_[index].zone;
        archive.group(zone.config().path(), [&] {
            bool keeps_sources = true;
            for (std::uint32_t id = zones_[index].first_source; id < end_of_sources(index); ++id) {
                Source& source = sources_[id];
                zone.count(source, -1);
                const bool goes_on =
                    old.continues(points_.paths().find_point(source.path())->record.table->path) &&
                    archive.carry(source.kept_path, source);
                zone.count(source, +1);
                keeps_sources = keeps_sources && (goes_on || source.role == Source::Role::disarms);
            }
            zone.carry(archive, keeps_sources);
            *zones_[index].shown_details = zone.details();
        });
    }
}

void Zones::release_former_relays(Archive& archive) {
    std::vector<std::string> relays;
    RTIO_CARRY(archive, relays);
    for (const std::string& range : relays) {
        // The module may have gone, or have fewer relays now.
        const auto point = points_.paths().find_point(range.substr(0, range.rfind('/')));
        if (!point || point->record.table->pooled()) {
            continue;
        }
        const shm::Table& table = *point->record.table;
        const shm::Field& field =
            points_.image().directory().schemas[point->schema].fields[point->field];
        shm::PointPath bits;
        shm::read_bits(range.substr(range.rfind('/') + 1),
                       {.type = field.type, .width = UINT16_MAX}, bits);
        for (unsigned bit = bits.first_bit;
             field.writable && bit <= std::min<unsigned>(bits.last_bit, field.width); ++bit) {
            if (!relays_.driver_of(table.first_record, bit)) {
                host_.drive({table.link, table.first_record, bit}, false);
            }
        }
    }
}

void Zones::assume_actions_in(const Predecessor& running,
                              const std::vector<ZoneConfig>& its_zones) {
    const auto text_in = [](const RecordView& record, std::string_view point) {
        const auto field = record.schema().find_field(point);
        return field ? shm::as_text(shm::content_of(record.value(*field))) : "";
    };
    for (const shm::Table& table : running.image().directory().tables) {
        if (table.link == shm::no_link && table.pooled()) {
            each_record(running.image(), table, [&](const RecordView& record) {
                const auto zone = by_name_.find(text_in(record, "zone"));
                if (zone != by_name_.end() && zones_[zone->second].zone.config().may_bypass) {
                    begin_bypass({.zone = zone->second,
                                  .source = Cause{text_in(record, "source")},
                                  .ends = clock_.in(1h)});
                }
            });
        }
    }
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        // A source that is bypassed may have latched it just now.
        zones_[index].zone.acknowledge();
        stir(index);
    }
    for (const ZoneConfig& old : its_zones) {
        const auto zone = by_name_.find(old.name);
        const auto path = running.paths().find_record(old.alarms_path());
        if (zone == by_name_.end() || !path || path->table->link != shm::no_link) {
            continue;
        }
        const RecordView record{running.image(), path->table->first_record};
        const auto is_set = [&](std::string_view point) {
            return record.flag(record.schema().find_field(point).value());
        };
        if (is_set("silenced") || is_set("cut_off")) {
            zones_[zone->second].zone.silence();
        }
        if (old.latches && text_in(record, "state") == name_of(ZoneState::unacknowledged) &&
            !is_set("cause_stale")) {
            zones_[zone->second].zone.latch();
        }
    }
}

}  // namespace rtiod
