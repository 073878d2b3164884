#include "rtio/zones/relays.hpp"

namespace rtiod {
namespace {

constexpr std::string_view confirmed_key = "+since";
constexpr std::string_view cut_key = "+cut";

}  // namespace

ZoneRelays::ZoneRelays(const std::vector<ZoneConfig>& zones, const Points& points,
                       const ZoneClock& clock, ZoneHost& host, memory::Memory* memory,
                       const std::function<void(const std::string&, RelayId)>& follow)
    : points_{points}, clock_{clock}, host_{host}, first_wires_{0}, cut_at_count_(zones.size()) {
    for (std::uint32_t zone = 0; zone < zones.size(); ++zone) {
        for (const Located& range : zones[zone].relays) {
            add_wires(zone, zones[zone], range, false);
        }
        for (const Located& range : zones[zone].trouble_relays) {
            add_wires(zone, zones[zone], range, true);
        }
        first_wires_.push_back(wires_.size());
    }
    timers_ = Deadlines{wires_.size()};
    std::size_t lines = 0;
    std::size_t longest = 0;
    for (const Wire& wire : wires_) {
        lines += wire.kept_path.empty() ? 0 : 2;
        longest = std::max(longest, wire.kept_path.size());
    }
    lines_ = {memory, lines, longest + ZoneClock::moment_size};
    for (RelayId id = 0; id < relays_.size(); ++id) {
        if (!relays_[id].kept_path.empty()) {
            follow(relays_[id].kept_path, id);
        }
    }
}

void ZoneRelays::add_wires(std::uint32_t zone, const ZoneConfig& config, const Located& range,
                           bool is_for_trouble) {
    const shm::PointPath point = points_.paths().find_point(range.text).value();
    for (unsigned bit = point.first_bit; bit <= point.last_bit; ++bit) {
        const Relay relay{point.record.table->link, point.record.table->first_record, bit};
        const auto [place, is_new] = relay_at_.try_emplace({relay.record, bit}, relays_.size());
        Driven& driven =
            is_new ? relays_.emplace_back(Driven{relay, zone}) : relays_[place->second];
        const bool is_repeated =
            !is_new && driven.last_zone == zone &&
            std::any_of(wires_.begin() + first_wires_.back(), wires_.end(),
                        [&, id = place->second](const Wire& wire) {
                            return wire.relay == id && wire.is_for_trouble == is_for_trouble;
                        });
        if (is_repeated) {
            continue;
        }
        driven.last_zone = zone;
        ++driven.undecided;
        Wire& wire = wires_.emplace_back(Wire{zone, place->second, is_for_trouble});
        if (!is_for_trouble && config.relays_max > 0s) {
            driven.kept_path =
                fmt::format("{}/{}", range.text.substr(0, range.text.rfind('/')), bit);
            wire.kept_path = config.path() + "/relays/" + driven.kept_path;
        }
    }
}

std::optional<std::uint32_t> ZoneRelays::driver_of(RecordId record, unsigned bit) const {
    const auto place = relay_at_.find({record, bit});
    return place != relay_at_.end() ? std::optional{relays_[place->second].first_zone}
                                    : std::nullopt;
}

ZoneRelays::RelayId ZoneRelays::update(WireId wire, const Zone& zone, bool pulsed) {
    Wire& state = wires_[wire];
    Driven& driven = relays_[state.relay];
    std::optional<bool> demand = zone.verdict().demand;
    if (const Truth trouble = zone.verdict().trouble; state.is_for_trouble) {
        demand = trouble.is_good() || trouble.value ? std::optional{trouble.value} : std::nullopt;
    } else if (is_cut_off(wire, zone, demand == true && !zone.life().silenced) ||
               zone.life().silenced) {
        demand = false;
    } else {
        driven.pulsed = driven.pulsed || pulsed;
    }
    // A siren that has been stopped does not go back to where it was at start.
    demand = !demand && state.demand == false ? state.demand : demand;
    for (const auto& [counted, sign] :
         {std::pair{std::exchange(state.demand, demand), -1}, {demand, +1}}) {
        driven.undecided += counted ? 0 : sign;
        driven.alarms += counted == true ? sign : 0;
    }
    return state.relay;
}

/// Also sets the wire's timer. Many zones may share a siren, so its module's confirmation wakes
/// none of them: each looks again when its time could be up at the earliest.
bool ZoneRelays::is_cut_off(WireId id, const Zone& zone, bool is_wanted) {
    Wire& wire = wires_[id];
    if (wire.kept_path.empty()) {
        return false;
    }
    const std::uint32_t count = zone.life().count;
    const std::optional<Moment>& confirmed = relays_[wire.relay].confirmed;
    const Time due =
        std::max(confirmed ? confirmed->time : clock_.now(), zone.life().last_alarm.time) +
        zone.config().relays_max;
    if (is_wanted && wire.cut_at_count != count && due <= clock_.now()) {
        cut_at_count_[wire.zone] = wire.cut_at_count = count;
        remember(wire);
    }
    const bool is_cut = count != 0 && wire.cut_at_count == count;
    timers_.set(id, is_wanted && !is_cut ? due : never);
    return is_cut;
}

void ZoneRelays::drive(RelayId relay) {
    Driven& driven = relays_[relay];
    const auto tell = [&](std::optional<bool> alarm) {
        if (std::exchange(driven.told, alarm) != alarm) {
            host_.drive(driven.relay, alarm);
        }
    };
    if (std::exchange(driven.pulsed, false)) {
        tell(true);
    }
    tell(driven.alarms > 0 || driven.undecided == 0 ? std::optional{driven.alarms > 0}
                                                    : std::nullopt);
}

void ZoneRelays::claim() {
    for (const Driven& driven : relays_) {
        if (!driven.told) {
            host_.drive(driven.relay, std::nullopt);
        }
    }
}

void ZoneRelays::on_shown(RelayId relay, const Evidence& evidence) {
    Driven& driven = relays_[relay];
    const Truth shown = evidence.truth_of(mask_from(driven.relay.bit, driven.relay.bit), {});
    if (!shown.is_awaited() && shown.is_alarm() != driven.confirmed.has_value()) {
        driven.confirmed = shown.is_alarm() ? std::optional{clock_.in(0s)} : std::nullopt;
        remember(driven);
    }
}

void ZoneRelays::remember(Driven& driven) {
    memory::Line line{driven.kept_path, {}};
    if (driven.confirmed) {
        clock_.add(line, confirmed_key, *driven.confirmed);
    }
    lines_.write(driven.cell, line, clock_.wall());
}

void ZoneRelays::remember(Wire& wire) {
    lines_.write(wire.cell,
                 memory::Line{wire.kept_path, {}}.add_unless_zero(cut_key, wire.cut_at_count),
                 clock_.wall());
}

void ZoneRelays::recall(std::uint32_t zone, const Zone& state) {
    for (auto [id, end] = wires_of(zone); id < end; ++id) {
        Wire& wire = wires_[id];
        if (wire.kept_path.empty()) {
            continue;
        }
        if (const std::uint32_t count = state.life().count;
            lines_.recall(wire.kept_path).number(cut_key) == count) {
            cut_at_count_[zone] = wire.cut_at_count = count;
            remember(wire);
        }
        // A power cut may have stopped the siren too, so then it has all its time again.
        Driven& driven = relays_[wire.relay];
        if (const memory::Entry entry = lines_.recall(driven.kept_path);
            clock_.is_of_this_boot(entry, confirmed_key)) {
            driven.confirmed = clock_.recall(entry, confirmed_key, 0s);
            remember(driven);
        }
    }
}

}  // namespace rtiod
