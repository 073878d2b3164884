// The zones across a reload. Each is told its sources as it last knew them, so the first round
// changes only what the new site file has changed.
#include "rtio/zones/zones.hpp"

namespace rtiod {

void Zones::save(Archive& archive) {
    alarms_.save(archive);
    std::vector<std::string> relays;
    for (const Zone& zone : zones_) {
        for (const Located& range : zone.config->relays) {
            relays.push_back(range.text);
        }
    }
    RTIO_CARRY(archive, relays);
    for (Zone& zone : zones_) {
        archive.group(zone.config->path(), [&] {
            RTIO_CARRY(archive, zone.sources_in_alarm, zone.hold_ends, zone.was_true,
                       zone.was_in_alarm);
            Source* source = &sources_[zone.first_source];
            for (const Located& named : zone.config->sources) {
                archive.group(named.text,
                              [&] { RTIO_CARRY(archive, source->truth, source->was_read); });
                ++source;
            }
        });
    }
}

void Zones::inherit(Archive& archive, const Predecessor& old, Now now) {
    alarms_.inherit(archive, old);
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        Zone& zone = zones_[index];
        archive.group(zone.config->path(), [&] {
            RTIO_CARRY(archive, zone.sources_in_alarm, zone.hold_ends);
            // Else what stood stands until the new sources have been read, as after a restart.
            if (inherit_sources(archive, old, zone)) {
                RTIO_CARRY(archive, zone.was_true, zone.was_in_alarm);
            }
            // A hold that has begun runs to its end, whatever `hold_s` says now.
            const Time held_until = alarms_.held_until(zone.record);
            holds_.set(index, held_until > now.time ? held_until : never);
            stir(zone.stirred, {index, 0});
            for (const std::uint32_t relay : zone.relays) {
                Driven& driven = relays_[relay];
                count_demand(driven, std::nullopt, alarms_.demand(zone.record));
                stir(driven.stirred, {driven.last_zone, relay + 1});
            }
        });
    }
}

void Zones::release_former_relays(Archive& archive, Time now) {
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
            if (!relay_at_.contains({table.first_record, bit})) {
                outputs_.drive(now, {table.link, table.first_record, bit}, false);
            }
        }
    }
}

/// Returns whether all of them go on.
bool Zones::inherit_sources(Archive& archive, const Predecessor& old, const Zone& zone) {
    bool all = true;
    std::uint32_t index = zone.first_source;
    for (const Located& named : zone.config->sources) {
        const std::string_view path =
            std::string_view{named.text}.substr(named.text[0] == '!' ? 1 : 0);
        Source* const source = &sources_[index];
        const bool goes_on = old.continues(points_.paths().find_point(path)->record.table->path) &&
                             archive.group(named.text, [&] {
                                 RTIO_CARRY(archive, source->truth, source->was_read);
                             });
        if (goes_on) {
            zones_[source->zone].unread -= source->was_read ? 1 : 0;
            signals_.resume(source->signal, source->truth);
            on_signal({{shm::no_link, index}, {}, source->truth, false});
        }
        all = all && goes_on;
        ++index;
    }
    return all;
}

}  // namespace rtiod
