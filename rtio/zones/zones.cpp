#include "rtio/zones/zones.hpp"

namespace rtiod {
namespace {

/// Marks a listener's index as that of a relay, not a source.
constexpr std::uint32_t relay_mark = 1U << 31U;

bool has_schedules(const std::vector<ZoneConfig>& zones) {
    return std::ranges::any_of(
        zones, [](const ZoneConfig& zone) { return !zone.disarmed_during.empty(); });
}

}  // namespace

Zones::Zones(const std::vector<ZoneConfig>& config, Points& points, Signals& signals,
             ZoneHost& host, memory::Memory* memory)
    : points_{points},
      signals_{signals},
      host_{host},
      alarms_{points, std::nullopt, nullptr},
      clock_{points, host, memory, has_schedules(config)},
      relays_{config,
              points,
              clock_,
              host,
              memory,
              [&signals](const std::string& relay, ZoneRelays::RelayId id) {
                  signals.add(relay, {shm::no_link, relay_mark | id});
              }},
      bypasses_{config, points, clock_, memory},
      pending_{host, memory},
      zone_timers_{config.size()},
      relay_is_stirred_(relays_.size()) {
    std::size_t longest_zone = 0;
    for (const ZoneConfig& zone : config) {
        add_zone(zone);
        longest_zone = std::max(longest_zone, zone.path().size());
    }
    std::size_t longest_source = 0;
    for (const Source& source : sources_) {
        longest_source = std::max(longest_source, source.kept_path.size());
    }
    zone_lines_ = {memory, zones_.size(), longest_zone + Zone::kept_size};
    source_lines_ = {memory, sources_.size(), longest_source + Source::kept_size};
    source_timers_ = Deadlines{sources_.size()};
    stirred_.reserve(zones_.size() + relays_.size());
}

void Zones::add_zone(const ZoneConfig& config) {
    const auto index = static_cast<std::uint32_t>(zones_.size());
    const RecordId record = alarms_.record(config.path());
    const auto alarms = points_.paths().find_record(config.alarms_path());
    const bool has_alarms = alarms && alarms->table->link == shm::no_link;
    zones_.push_back({Zone{config}, record, has_alarms ? points_.find(*alarms) : std::nullopt,
                      &points_.details(record, 0), static_cast<std::uint32_t>(sources_.size())});
    by_name_[config.name] = index;
    for (const auto& [list, role] : {std::pair{&config.any, Source::Role::any},
                                     {&config.all, Source::Role::all},
                                     {&config.disarmed_by, Source::Role::disarms}}) {
        for (const Located& named : *list) {
            add_source(named, role);
        }
    }
    if (!config.disarmed_during.empty()) {
        scheduled_.push_back(index);
    }
}

/// To the last zone.
void Zones::add_source(const Located& named, Source::Role role) {
    const auto index = static_cast<std::uint32_t>(sources_.size());
    Entry& entry = zones_.back();
    Source& source = sources_.emplace_back();
    source.zone = zones_.size() - 1;
    source.role = role;
    source.named = &named;
    const std::string_view path = source.path();
    const shm::PointPath point = points_.paths().find_point(path).value();
    source.point = point.first_bit != 0 ? path.substr(0, path.rfind('/')) : path;
    source.is_bit_set =
        points_.image().directory().schemas[point.schema].fields[point.field].type ==
        shm::FieldType::bits;
    source.in_service = source.bits =
        signals_.bits_of(signals_.add(named.text, {shm::no_link, index}));
    source.kept_path = fmt::format(
        "{}/{}/{}", entry.zone.config().path(),
        std::array{"any", "all", "disarmed_by"}[static_cast<std::size_t>(role)], named.text);
    if (role != Source::Role::disarms) {
        source.reason = points_.reason(reason_of(named));
        entry.by_point[source.point].push_back(index);
    }
    entry.zone.count(source, +1);
}

std::uint32_t Zones::end_of_sources(std::uint32_t zone) const {
    return zone + 1 < zones_.size() ? zones_[zone + 1].first_source : sources_.size();
}

void Zones::recall(Time now) {
    clock_.set(now);
    clock_.look(false);
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        Zone& zone = zones_[index].zone;
        zone.set_minute(clock_.minute());
        const bool was_in_service = zone.recall(zone_lines_, clock_);
        *zones_[index].shown_details = zone.details();
        for (std::uint32_t id = zones_[index].first_source; id < end_of_sources(index); ++id) {
            zone.count(sources_[id], -1);
            sources_[id].recall(source_lines_, zone.serial(), was_in_service, clock_,
                                zone.config().within);
            zone.count(sources_[id], +1);
            source_timers_.set(id, sources_[id].deadline());
        }
        zone.leave_to_sources();
        relays_.recall(index, zone);
        stir(index);
    }
    for (std::uint32_t index = 0; index < zones_.size(); ++index) {
        for (const auto& [bypass, id] : bypasses_.recall(index)) {
            if (const Message problem = begin_bypass(bypass, id); !problem.empty()) {
                host_.log(Message::of("a bypass has ended: {}", problem.view()));
            }
        }
    }
}

void Zones::on_stall(Time now) {
    clock_.set(now);
    clock_.on_stall();
}

Time Zones::deadline() const {
    return clock_.to_monotonic(std::min(
        {zone_timers_.earliest().time, source_timers_.earliest().time, relays_.next_timer().time,
         bypasses_.next_timer().time, clock_.next_look(), pending_.deadline()}));
}

void Zones::begin_round(Time now) {
    clock_.set(now);
    const auto minute = clock_.minute();
    clock_.look(bypasses_.any());
    if (clock_.minute() != minute) {
        to_reschedule_ = scheduled_;
    }
    round_began_ = clock_.now();
    pending_.begin_round();
}

void Zones::on_signal(const Signals::Change& change, Slice& slice) {
    if (const std::uint32_t index = change.listener.index; (index & relay_mark) != 0) {
        relays_.on_shown(index & ~relay_mark, change.evidence);
        slice.spend(Slice::write);
    } else {
        look_at(index, &change, slice);
    }
}

void Zones::look_at(std::uint32_t source, const Signals::Change* change, Slice& slice) {
    Source& state = sources_[source];
    Zone& zone = zones_[state.zone].zone;
    const auto outline = [&state] {
        return std::tuple{
            state.live.truth,      state.whole.truth,         state.live.is_recent,
            state.whole.is_recent, state.trouble(),           state.disarms(),
            state.is_unsent(),     state.details.is_bypassed, state.details.is_out_of_service};
    };
    const auto before = outline();
    const Source::Kept kept = state.kept;
    zone.count(state, -1);
    const Source::News news = state.look(change, clock_, zone.config().within);
    zone.count(state, +1);
    zone.take(state, news);
    slice.spend(Slice::look);
    if (state.role == Source::Role::all) {
        source_timers_.set(source, state.deadline());
    }
    const bool has_new_line = state.kept != kept && state.role != Source::Role::disarms;
    if (has_new_line) {
        state.remember(source_lines_, zone.next_serial(), clock_.wall());
        slice.spend(Slice::write);
    }
    // Many zones may share a cable, and each change of it concerns few of them.
    if (has_new_line || outline() != before || news.alarms > 0 || news.lapses > 0 ||
        news.pulsed_in_any_bit) {
        stir(state.zone);
    }
}

void Zones::stir(std::uint32_t zone) {
    if (!std::exchange(zones_[zone].stirred, true)) {
        stirred_.emplace_back(zone, 0);
        std::ranges::push_heap(stirred_, std::greater{});
    }
}

void Zones::update_wire(ZoneRelays::WireId wire, bool pulsed) {
    const std::uint32_t index = relays_.zone_of(wire);
    const Zone& zone = zones_[index].zone;
    const bool had_cut_off = relays_.has_cut_off(index, zone);
    const ZoneRelays::RelayId relay = relays_.update(wire, zone, pulsed);
    if (!relay_is_stirred_[relay]) {
        relay_is_stirred_[relay] = true;
        stirred_.emplace_back(relays_.last_zone_of(relay), relay + 1);
        std::ranges::push_heap(stirred_, std::greater{});
    }
    if (relays_.has_cut_off(index, zone) != had_cut_off) {
        stir(index);
    }
}

bool Zones::step(Time now, Slice& slice) {
    clock_.set(now);
    if (spread_.next < spread_.end) {
        update_wire(spread_.next++, spread_.pulsed);
        slice.spend(Slice::lookup);
    } else if (!to_reschedule_.empty()) {
        if (zones_[to_reschedule_.front()].zone.set_minute(clock_.minute())) {
            stir(to_reschedule_.front());
        }
        to_reschedule_ = to_reschedule_.subspan(1);
        slice.spend(Slice::glance);
    } else if (run_timer(slice)) {
        slice.spend(Slice::lookup);
    } else if (!stirred_.empty()) {
        std::ranges::pop_heap(stirred_, std::greater{});
        const auto [zone, relay] = stirred_.back();
        stirred_.pop_back();
        if (relay == 0) {
            evaluate(zone);
        } else {
            relay_is_stirred_[relay - 1] = false;
            relays_.drive(relay - 1);
        }
        slice.spend(relay == 0 ? Slice::evaluation : Slice::write);
    } else if (pending_.step(clock_.now())) {
        slice.spend(Slice::write);
    } else {
        return false;
    }
    return true;
}

bool Zones::run_timer(Slice& slice) {
    if (const auto [due, zone] = zone_timers_.earliest(); due <= round_began_) {
        zone_timers_.set(zone, never);
        stir(zone);
    } else if (const auto [ends, source] = source_timers_.earliest(); ends <= round_began_) {
        look_at(source, nullptr, slice);
    } else if (const auto [cut, wire] = relays_.next_timer(); cut <= round_began_) {
        update_wire(wire, false);
    } else if (const auto [over, id] = bypasses_.next_timer(); over <= round_began_) {
        const Bypass ended = bypasses_[id];
        bypasses_.end(id);
        slice.spend(Slice::removal);
        apply_bypasses(ended.zone, ended.point, slice);
    } else {
        return false;
    }
    return true;
}

void Zones::evaluate(std::uint32_t index) {
    Entry& entry = zones_[index];
    Zone& zone = entry.zone;
    entry.stirred = false;
    const bool pulsed = zone.evaluate(clock_, [&] { publish(index); });
    zone.remember(zone_lines_, clock_);
    publish(index);
    zone_timers_.set(index, zone.deadline(clock_.now()));
    const auto [first, end] = relays_.wires_of(index);
    spread_ = {first, end, pulsed};
}

void Zones::publish(std::uint32_t index) {
    const Entry& entry = zones_[index];
    const Zone::Verdict& verdict = entry.zone.verdict();
    // Whoever sees the zone in alarm finds the count that goes with it.
    if (entry.alarms_record) {
        publish_alarms(index);
    }
    const bool has_new_details =
        std::exchange(*entry.shown_details, entry.zone.details()) != entry.zone.details();
    {
        Report report = alarms_.report(entry.record);
        report.derive(0, verdict.truth, verdict.why);
        if (verdict.truth.is_good()) {
            report.seen();
        }
    }
    if (has_new_details) {
        points_.announce_details(entry.record);
    }
}

void Zones::publish_alarms(std::uint32_t index) {
    using enum AlarmField;
    const Zone& zone = zones_[index].zone;
    const Zone::Life& life = zone.life();
    const Zone::Verdict& verdict = zone.verdict();
    const std::uint32_t why =
        verdict.why != 0
            ? verdict.why
            : points_.reason(verdict.truth.is_awaited() ? why_recalled : why_member_stale);
    Report report = alarms_.report(*zones_[index].alarms_record);
    report
        .set_text(unsigned(priority),
                  rtio::base::priority_names[std::size_t(zone.config().priority)])
        .set_text(unsigned(cause), zone.cause())
        .set_flag(unsigned(cause_stale), life.cause_is_stale)
        .set_number(unsigned(count), life.count)
        .derive(unsigned(detected), verdict.detected, why)
        .derive(unsigned(trouble), verdict.trouble, why)
        .set_flag(unsigned(out_of_service), zone.details().is_out_of_service)
        .set_flag(unsigned(disarmed), zone.is_disarmed())
        .set_flag(unsigned(silenced), life.silenced)
        .set_flag(unsigned(cut_off), is_active(life.state) && relays_.has_cut_off(index, zone))
        .derive_text(unsigned(state), name_of(life.state), verdict.state_quality, why)
        .seen();
    if (life.count != 0) {
        report.changed_at(unsigned(count), life.last_alarm.wall);
    }
}

std::string_view Zones::driver_of(RecordId record, unsigned bit) const {
    const auto zone = relays_.driver_of(record, bit);
    return zone ? std::string_view{zones_[*zone].zone.config().name} : std::string_view{};
}

}  // namespace rtiod
