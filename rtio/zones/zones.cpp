#include "rtio/zones/zones.hpp"

namespace rtiod {

Zones::Zones(const std::vector<ZoneConfig>& config, Points& points, Signals& signals,
             Outputs& outputs)
    : points_{points}, signals_{signals}, outputs_{outputs}, holds_{config.size()} {
    stirred_.reserve(config.size());
    for (const ZoneConfig& described : config) {
        const auto index = static_cast<std::uint32_t>(zones_.size());
        Zone& zone = zones_.emplace_back(Zone{&described, points.record(described.path())});
        for (const Located& source : described.sources) {
            zone.sources.push_back(signals.add(source.text, {shm::no_link, index}));
        }
        for (const Located& relays : described.relays) {
            const shm::PointPath point = points.paths().find_point(relays.text).value();
            const shm::Table& table = *point.record.table;
            for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
                Relay& relay = relays_
                                   .try_emplace({table.first_record, bit},
                                                Relay{table.link, table.first_record, bit})
                                   .first->second;
                relay.zones.push_back(index);
                zone.relays.push_back(&relay);
            }
        }
    }
}

void Zones::on_signal(const Signals::Change& change) {
    Zone& zone = zones_[change.listener.index];
    zone.pulsed = zone.pulsed || change.pulsed;
    stir(change.listener.index);
}

void Zones::on_timer() {
    const std::uint32_t index = holds_.earliest().owner;
    holds_.set(index, never);
    stir(index);
}

void Zones::stir(std::size_t index) {
    if (!std::exchange(zones_[index].stirred, true)) {
        stirred_.push_back(index);
        std::ranges::push_heap(stirred_, std::greater{});
    }
}

bool Zones::evaluate_next(Time now) {
    if (stirred_.empty()) {
        return false;
    }
    std::ranges::pop_heap(stirred_, std::greater{});
    const std::size_t index = stirred_.back();
    stirred_.pop_back();
    Zone& zone = zones_[index];
    zone.stirred = false;
    if (std::exchange(zone.pulsed, false)) {
        apply(now, index, {true, Quality::good});
    }
    AnyOf any;
    for (const SignalId source : zone.sources) {
        any.add(signals_.truth(source));
    }
    apply(now, index, any.result());
    return true;
}

void Zones::apply(Time now, std::size_t index, Truth sources) {
    Zone& zone = zones_[index];
    if (std::exchange(zone.sources_in_alarm, sources.is_alarm()) && !sources.is_alarm() &&
        zone.config->hold > 0s) {
        zone.held_until = now + zone.config->hold;
        holds_.set(index, zone.held_until);
    }
    const Truth truth = now < zone.held_until ? Truth{true, Quality::good} : sources;
    {
        Edit edit = points_.edit(zone.record);
        publish(edit, 0, truth);
        if (truth.quality == Quality::good) {
            edit.seen();
        }
    }
    std::optional<bool> demand = zone.demand;
    if (truth.quality != Quality::stale) {
        demand = truth.quality == Quality::good ? std::optional{truth.value} : std::nullopt;
    } else if (zone.config->alarm_on_stale) {
        demand = true;
    }
    if (std::exchange(zone.demand, demand) == demand) {
        return;
    }
    for (const Relay* relay : zone.relays) {
        const auto any_demands = [&](std::optional<bool> wanted) {
            return std::ranges::any_of(relay->zones,
                                       [&](std::size_t z) { return zones_[z].demand == wanted; });
        };
        const bool alarm = any_demands(true);
        outputs_.drive(now, *relay,
                       alarm || !any_demands(std::nullopt) ? std::optional{alarm} : std::nullopt);
    }
}

std::string_view Zones::driver_of(RecordId record, unsigned bit) const {
    const auto relay = relays_.find({record, bit});
    return relay == relays_.end() ? std::string_view{}
                                  : zones_[relay->second.zones[0]].config->name;
}

}  // namespace rtiod
