#include "rtio/zones/zones.hpp"

namespace rtiod {
namespace {

constexpr std::string_view alarm_key = "+alarm";
constexpr std::string_view demand_key = "+demand";
constexpr std::string_view hold_key = "+hold";

}  // namespace

Zones::Zones(const std::vector<ZoneConfig>& config, Points& points, Signals& signals,
             Outputs& outputs, memory::Memory* memory)
    : points_{points},
      signals_{signals},
      alarms_{points, std::nullopt, memory},
      outputs_{outputs},
      holds_{config.size()} {
    for (const ZoneConfig& described : config) {
        const auto index = static_cast<std::uint32_t>(zones_.size());
        Zone& zone = zones_.emplace_back(Zone{&described, alarms_.record(described.path())});
        zone.first_source = sources_.size();
        for (const Located& source : described.sources) {
            const Listener listener{shm::no_link, static_cast<std::uint32_t>(sources_.size())};
            sources_.push_back({index,
                                current_.insert(current_.end(), points.reason(reason_of(source))),
                                signals.add(source.text, listener)});
            zone.sources.add(Truth{});
            ++zone.unread;
        }
        for (const Located& relays : described.relays) {
            const shm::PointPath point = points.paths().find_point(relays.text).value();
            for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
                add_relay(index, {point.record.table->link, point.record.table->first_record, bit});
            }
        }
    }
    stirred_.reserve(zones_.size() + relays_.size());
}

void Zones::recall(Now now) {
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        Zone& zone = zones_[index];
        const memory::Entry entry = alarms_.recall(zone.record);
        // Whatever the clock has done, no more than a whole hold is left.
        const std::uint64_t ends_ms = std::min<std::uint64_t>(
            entry.number(hold_key), (now.wall + zone.config->hold).time_since_epoch() / 1ms);
        zone.hold_ends = WallTime{1ms * static_cast<std::int64_t>(ends_ms)};
        if (zone.hold_ends > now.wall) {
            alarms_.held_until(zone.record) = now.time + (zone.hold_ends - now.wall);
            holds_.set(index, alarms_.held_until(zone.record));
        }
        zone.was_true = entry.number(alarm_key) != 0;
        zone.was_in_alarm = entry.number(demand_key) != 0;
        if (!entry.values.empty()) {
            stir(zone.stirred, {index, 0});
        }
    }
}

void Zones::claim_relays(Time now) {
    for (const Driven& driven : relays_) {
        if (!driven.told) {
            outputs_.drive(now, driven.relay, std::nullopt);
        }
    }
}

void Zones::remember(Zone& zone, Time now) {
    // While its sources are in alarm, all of the hold is yet to come.
    const bool will_hold = zone.sources_in_alarm && zone.config->hold > 0s;
    const bool holds = now < alarms_.held_until(zone.record);
    const WallTime hold_ends = will_hold ? WallTime::max() : (holds ? zone.hold_ends : WallTime{});
    // What the hold alone demands ends with it, so this is what its sources demand.
    const Truth sources = zone.sources.result();
    const bool is_true = sources.value || zone.was_true;
    const bool demands = !zone.relays.empty() && !is_true &&
                         (zone.was_in_alarm || (sources.is_stale() && zone.config->alarm_on_stale));
    const Zone::Kept kept{is_true, demands, hold_ends};
    if (std::exchange(zone.kept, kept) != kept) {
        alarms_.remember(
            zone.record,
            {{alarm_key, is_true ? 1U : 0U},
             {demand_key, demands ? 1U : 0U},
             {hold_key, static_cast<std::uint64_t>(hold_ends.time_since_epoch() / 1ms)}});
    }
}

void Zones::add_relay(std::uint32_t zone, const Relay& relay) {
    const auto [place, is_new] = relay_at_.try_emplace({relay.record, relay.bit}, relays_.size());
    if (is_new) {
        relays_.push_back({relay, zone});
    }
    relays_[place->second].last_zone = zone;
    ++relays_[place->second].undecided;
    zones_[zone].relays.push_back(place->second);
}

void Zones::on_signal(const Signals::Change& change) {
    Source& source = sources_[change.listener.index];
    Zone& zone = zones_[source.zone];
    if (change.truth.is_good() && !std::exchange(source.was_read, true)) {
        --zone.unread;
    }
    if (change.truth.is_stale() && !change.was.is_stale()) {
        zone.stale.splice(zone.stale.end(), current_, source.reason);
    } else if (change.was.is_stale() && !change.truth.is_stale()) {
        current_.splice(current_.end(), zone.stale, source.reason);
    }
    source.truth = change.truth;
    zone.sources.replace(change.was, change.truth);
    zone.pulsed = zone.pulsed || change.pulsed;
    stir(zone.stirred, {source.zone, 0});
}

void Zones::stir(bool& stirred, Turn turn) {
    if (!std::exchange(stirred, true)) {
        stirred_.push_back(turn);
        std::ranges::push_heap(stirred_, std::greater{});
    }
}

bool Zones::step(Time now, Slice& slice) {
    if (!spread_.relays.empty()) {
        spread();
        slice.spend(Slice::glance);
    } else if (const auto [ends, index] = holds_.earliest(); ends <= round_began_) {
        holds_.set(index, never);
        stir(zones_[index].stirred, {index, 0});
        slice.spend(Slice::lookup);
    } else if (!stirred_.empty()) {
        std::ranges::pop_heap(stirred_, std::greater{});
        const auto [zone, relay] = stirred_.back();
        stirred_.pop_back();
        relay == 0 ? evaluate(now, zone) : drive(now, relays_[relay - 1]);
        slice.spend(Slice::write);
    } else {
        return false;
    }
    return true;
}

void Zones::evaluate(Time now, std::uint32_t index) {
    Zone& zone = zones_[index];
    zone.stirred = false;
    const std::optional<bool>& demand = alarms_.demand(zone.record);
    const std::optional<bool> was = demand;
    const bool pulsed = std::exchange(zone.pulsed, false);
    if (pulsed) {
        apply(now, index, Truth::alarm());
    }
    apply(now, index, zone.sources.result());
    remember(zone, now);
    if (pulsed || demand != was) {
        spread_ = {zone.relays, was, demand, pulsed};
    }
}

void Zones::apply(Time now, std::uint32_t index, Truth sources) {
    Zone& zone = zones_[index];
    Time& held_until = alarms_.held_until(zone.record);
    if (std::exchange(zone.sources_in_alarm, sources.is_alarm()) && !sources.is_alarm() &&
        zone.config->hold > 0s) {
        held_until = now + zone.config->hold;
        zone.hold_ends = points_.time() + zone.config->hold;
        holds_.set(index, held_until);
    }
    // What the last run has left stands while a source that may have caused it is unread.
    if (zone.unread == 0 || sources.is_good()) {
        zone.was_true = zone.was_in_alarm = false;
    }
    sources.value = sources.value || zone.was_true;
    const Truth truth = now < held_until ? Truth::alarm() : sources;
    Report report = alarms_.report(zone.record);
    report.derive(0, truth, zone.stale.empty() ? 0 : zone.stale.front());
    std::optional<bool>& demand = alarms_.demand(zone.record);
    if (truth.is_good()) {
        report.seen();
        demand = truth.value;
    } else if (truth.is_awaited()) {
        demand = zone.was_in_alarm || truth.value ? std::optional{true} : std::nullopt;
    } else {
        demand = zone.config->alarm_on_stale ? true : held_demand(zone, demand);
    }
}

/// With `on_stale = "hold"`, each source that is stale counts with its last value.
std::optional<bool> Zones::held_demand(const Zone& zone, std::optional<bool> demand) {
    if (zone.sources.result().value || zone.was_true || zone.was_in_alarm) {
        return true;
    }
    // A source that has not been read in this run may be why its relays were in alarm at start.
    const bool lacks_verdict = zone.sources.has_awaited() || zone.unread > 0;
    return !demand && lacks_verdict ? std::nullopt : std::optional{false};
}

void Zones::count_demand(Driven& driven, std::optional<bool> was, std::optional<bool> demand) {
    for (const auto& [counted, sign] : {std::pair{was, -1}, {demand, +1}}) {
        driven.undecided += counted ? 0 : sign;
        driven.alarms += counted == true ? sign : 0;
    }
}

void Zones::spread() {
    const std::uint32_t index = spread_.relays.front();
    spread_.relays = spread_.relays.subspan(1);
    Driven& driven = relays_[index];
    count_demand(driven, spread_.was, spread_.demand);
    driven.pulsed = driven.pulsed || spread_.pulsed;
    stir(driven.stirred, {driven.last_zone, index + 1});
}

void Zones::drive(Time now, Driven& driven) {
    driven.stirred = false;
    const auto tell = [&](std::optional<bool> alarm) {
        if (std::exchange(driven.told, alarm) != alarm) {
            outputs_.drive(now, driven.relay, alarm);
        }
    };
    if (std::exchange(driven.pulsed, false)) {
        tell(true);
    }
    tell(driven.alarms > 0 || driven.undecided == 0 ? std::optional{driven.alarms > 0}
                                                    : std::nullopt);
}

std::string_view Zones::driver_of(RecordId record, unsigned bit) const {
    const auto place = relay_at_.find({record, bit});
    return place == relay_at_.end() ? std::string_view{}
                                    : zones_[relays_[place->second].first_zone].config->name;
}

}  // namespace rtiod
