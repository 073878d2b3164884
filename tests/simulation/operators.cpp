#include "tests/simulation/operators.hpp"

#include "tests/simulation/violation.hpp"

namespace test {
namespace {

using rtiod::never;

constexpr std::size_t whole_zone = 2;
constexpr int longest_bypass_s = 40;
/// Zones take in a reader's Verify only once all of it has been reported.
constexpr Duration zone_delay = 1s;

}  // namespace

Operators::Operators(World& world, const Plan& plan) : world_{world}, plan_{plan} {
    for (const Plan::OperatedZone& zone : plan.operated_zones) {
        zones_.push_back({zone.name, &zone});
    }
}

bool Operators::is_off_duty(const Zone& zone) const {
    const rtiod::CivilTime time = rtiod::CivilTime::of(world_.clocks().wall);
    return zone.plan->has_schedule && time.hour == 8 && time.minute >= 2 && time.minute < 4;
}

std::string Operators::act(Dice& dice) {
    Zone& zone = zones_.at(dice.pick(0, static_cast<int>(zones_.size()) - 1));
    std::string action = dice.among(std::array{"ack", "ack", "silence", "bypass", "restore"});
    if (action == "ack") {
        zone.may_stop_asking = true;
        action += fmt::format(" count={}", zone.count);
    } else if (action == "restore") {
        zone.bypass_ends.fill(rtiod::long_ago);
    } else if (action == "bypass") {
        const std::size_t which = dice.pick(0, whole_zone);
        const int seconds = dice.pick(1, longest_bypass_s);
        zone.bypass_ends.at(which) = world_.now() + 1s * seconds;
        zone.may_stop_asking = which == whole_zone ||
                               zone.bypass_ends.at(1 - which) > world_.now() ||
                               zone.in_doubt_until > world_.now();
        zone.owed_by = never;
        action += fmt::format(" for_s={} reason=work", seconds);
        action += which != whole_zone
                      ? " source=" + plan_.sources[zone.plan->sources.at(which)].path
                      : "";
    }
    std::string command = fmt::format("zone/{} {}", zone.name, action);
    const World::Answer& answer = world_.queue(command);
    require(answer.outcome != "rejected", "{} is rejected: {}", command, answer.reason);
    zone.may_stop_asking = false;
    return command;
}

void Operators::on_rise(std::size_t source) {
    const Time now = world_.now();
    for (Zone& zone : zones_) {
        for (std::size_t which = 0; which < whole_zone; ++which) {
            const bool is_on_guard =
                std::max({zone.bypass_ends[which], zone.bypass_ends[whole_zone],
                          zone.in_doubt_until}) < now &&
                !is_off_duty(zone);
            if (zone.plan->sources[which] == source && is_on_guard) {
                zone.owed_by = std::min(zone.owed_by, now + zone_delay);
            }
        }
    }
}

void Operators::observe() {
    for (const rtio::Event& event : world_.events) {
        std::string_view rest = event.point();
        if (rtio::shm::take_segment(rest) != "alarms") {
            continue;
        }
        if (const auto zone = std::ranges::find(zones_, rtio::shm::take_segment(rest), &Zone::name);
            zone != zones_.end()) {
            take(*zone, rest, event.value());
        }
    }
    for (Zone& zone : zones_) {
        require(!zone.has_counted || zone.is_unacknowledged,
                "{} has counted an alarm, and is not unacknowledged", zone.name);
        zone.has_counted = false;
    }
}

void Operators::take(Zone& zone, std::string_view point, const rtio::Value& value) {
    if (point == "count") {
        const std::int64_t count = *value.get_if<std::int64_t>();
        require(count >= zone.count, "the count of {} has gone back", zone.name);
        if (std::exchange(zone.count, count) < count) {
            zone.owed_by = never;
            zone.has_counted = !zone.is_unacknowledged && zone.in_doubt_until < world_.now();
        }
    } else if (point == "state") {
        // One that is normal reads as unknown until its first verdict.
        const auto state =
            rtio::base::zone_state_named(value.is_null() ? "normal" : *value.get_if<std::string>());
        require(awaits_ack(state) || !zone.asks || zone.may_stop_asking,
                "{} has become {}, and nobody has acted", zone.name, name_of(state));
        zone.asks = awaits_ack(state);
        zone.is_unacknowledged = state == rtio::base::ZoneState::unacknowledged;
        zone.has_counted = zone.has_counted && !zone.is_unacknowledged;
    }
}

void Operators::check() {
    const Time now = world_.now();
    for (const Zone& zone : zones_) {
        require(now <= zone.owed_by,
                "a source of {} has gone into alarm, and the zone has not counted it", zone.name);
        const bool is_out = std::ranges::max(zone.bypass_ends) > now || is_off_duty(zone);
        require(zone.in_doubt_until >= now || world_.has_timer_due() ||
                    world_.read("alarms/" + zone.name + "/out_of_service").value.is_set() == is_out,
                "{} is {} service", zone.name, is_out ? "in" : "out of");
    }
}

void Operators::on_restart(bool may_forget) {
    for (Zone& zone : zones_) {
        zone.owed_by = never;
        if (may_forget) {
            zone = {zone.name, zone.plan, zone.bypass_ends, world_.now() + 1s * longest_bypass_s};
        }
    }
}

void Operators::on_stall() {
    for (Zone& zone : zones_) {
        zone.owed_by = zone.owed_by != never ? world_.now() + zone_delay : never;
    }
}

}  // namespace test
