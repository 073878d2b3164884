// What operators do to zones. Each action changes the zone within the call, and the next round
// carries that on to the image, the relays and the memory.
#include "base/path_parts.hpp"
#include "rtio/core/machine.hpp"
#include "rtio/zones/zones.hpp"

namespace rtiod {

void Zones::on_request(Time now, const Ticket& ticket, const shm::Request& request) {
    clock_.set(now);
    const Message problem = pending_.full()
                                ? Message{"too many actions are waiting for the disk; try again"}
                            : Time{Duration{request.deadline_ns}} <= now ? Message{reason_too_late}
                                                                         : carry_out(request);
    problem.empty() ? pending_.add(ticket, clock_.now())
                    : host_.finish(ticket, Outcome::rejected, problem);
}

/// Returns why not; empty if it has.
Message Zones::carry_out(const shm::Request& request) {
    const Arguments arguments{request.arguments()};
    if (request.target.empty()) {
        const Message problem = arguments.check(trust_clock_, Arguments::TextFor::people);
        if (problem.empty()) {
            clock_.trust();
        }
        return problem;
    }
    std::string_view name = request.target;
    shm::take_segment(name);
    const auto zone = by_name_.find(name);
    if (zone == by_name_.end()) {
        return Message::of("there is no zone {:.100}; `rtioctl zones` lists their names", name);
    }
    const auto spec = std::ranges::find(actions_, request.command, &shm::CommandSpec::name);
    if (spec == actions_.end()) {
        return Message::of(
            "a zone has no command {:.40}; it takes ack, silence, bypass and restore",
            request.command);
    }
    const auto action = static_cast<Action>(spec - actions_.begin());
    const ZoneConfig& config = zones_[zone->second].zone.config();
    if ((action == Action::silence && !config.may_silence) ||
        (action == Action::bypass && !config.may_bypass)) {
        const bool ignores_defaults =
            action == Action::bypass && config.priority == rtio::base::Priority::life;
        return Message::of(
            R"({0} is not allowed; add "{0}" to `allow` of zone {1} in the site file{2})",
            spec->name, config.name,
            ignores_defaults ? ", since a life zone does not take it from [zone_defaults]" : "");
    }
    const Message problem = arguments.check(*spec, Arguments::TextFor::people);
    return problem.empty() ? act(zone->second, action, arguments) : problem;
}

Message Zones::act(std::uint32_t zone, Action action, const Arguments& arguments) {
    Zone& state = zones_[zone].zone;
    if (const auto seen = arguments.number("count"); seen && *seen != state.life().count) {
        return Message::of("its count is {}, not {}; look at the zone again", state.life().count,
                           *seen);
    }
    const auto source = arguments.text("source");
    // A script whose variable is empty must not bypass the whole zone.
    if (source && path_of_source(*source).empty()) {
        return Message{"source is empty; name one, or leave it out for the whole zone"};
    }
    const Bypass meant{
        .zone = zone, .source = Cause{path_of_source(source.value_or(""))}, .began = clock_.wall()};
    stir(zone);
    switch (action) {
        case Action::ack:
            state.acknowledge();
            return {};
        case Action::silence:
            state.silence();
            return {};
        case Action::restore:
            return restore(meant);
        case Action::bypass:
            break;
    }
    const Duration length = 1s * *arguments.number("for_s");
    if (length > state.config().max_bypass) {
        return Message::of("for_s={} is longer than max_bypass_s of zone {}, which is {}",
                           length / 1s, state.config().name, state.config().max_bypass / 1s);
    }
    if (arguments.text("reason")->find_first_not_of(" \t\r\n") == std::string_view::npos) {
        return Message{"reason is empty; tell the next shift why"};
    }
    Bypass bypass = meant;
    bypass.ends = clock_.in(length);
    return begin_bypass(bypass);
}

Message Zones::locate(Bypass& bypass) const {
    const Entry& entry = zones_[bypass.zone];
    const std::string_view source = bypass.source;
    if (source.empty()) {
        bypass.bits.set();
        return {};
    }
    const auto named = points_.paths().find_point(source);
    const bool names_bits = named && named->first_bit != 0;
    const auto found = entry.by_point.find(names_bits ? rtio::base::parent_of(source) : source);
    BitMask followed;
    if (found != entry.by_point.end()) {
        bypass.point = found->first;
        for (const std::uint32_t index : found->second) {
            followed |= sources_[index].bits;
        }
    }
    // One that is remembered does not grow with its zone.
    const BitMask of_point = bypass.bits.any() ? bypass.bits & followed : followed;
    bypass.bits = names_bits ? mask_from(named->first_bit, named->last_bit) : of_point;
    if (of_point.any() && (bypass.bits & ~followed).none()) {
        return {};
    }
    const auto summary =
        Message::of("{}/{}", rtio::base::link_of(source), rtio::base::last_of(source));
    if (named && entry.by_point.contains(summary.view())) {
        return Message::of(
            "it is behind the source {}, and a bypass of that would hide all the others too; only "
            "what the zone lists by name can be bypassed alone",
            summary.view());
    }
    auto problem = Message::of("{} is not among the sources of zone {}, which are", source,
                               entry.zone.config().name);
    constexpr std::uint32_t most = 4;
    const std::size_t count = entry.zone.config().any.size() + entry.zone.config().all.size();
    for (std::uint32_t index = 0; index < std::min<std::size_t>(count, most); ++index) {
        problem.add("{} {}", index > 0 ? "," : "", sources_[entry.first_source + index].path());
    }
    return count > most ? problem.add(" and {} more", count - most) : problem;
}

Message Zones::begin_bypass(Bypass bypass, std::optional<Bypasses::Id> wanted) {
    Message problem = locate(bypass);
    if (problem.empty()) {
        problem = bypasses_.begin(bypass, wanted);
    }
    if (Slice slice; problem.empty()) {
        apply_bypasses(bypass.zone, bypass.point, slice);
    }
    return problem;
}

/// With no source, it ends all that the zone has.
Message Zones::restore(Bypass meant) {
    if (const Message problem = locate(meant); !problem.empty()) {
        return problem;
    }
    Bypasses::OfZone ending;
    for (const Bypasses::Id id : bypasses_.of(meant.zone)) {
        const Bypass& bypass = bypasses_[id];
        const bool overlaps = bypass.point == meant.point && (bypass.bits & meant.bits).any();
        if (meant.point.empty() || (overlaps && (bypass.bits & ~meant.bits).none())) {
            ending.push_back(id);
        } else if (overlaps || bypass.point.empty()) {
            // "done" must mean that it is in service.
            return Message::of("{} is bypassed as a whole; restore that",
                               bypass.point.empty() ? "the zone" : bypass.source.view());
        }
    }
    if (ending.empty() && !meant.point.empty()) {
        return Message::of("{} is not bypassed; `rtioctl alarms` lists what is",
                           meant.source.view());
    }
    for (const Bypasses::Id id : ending) {
        bypasses_.end_soon(id);
    }
    return {};
}

void Zones::apply_bypasses(std::uint32_t zone, std::string_view point, Slice& slice) {
    Entry& entry = zones_[zone];
    const BitMask bypassed = bypasses_.bits_of(zone, point);
    stir(zone);
    if (point.empty()) {
        entry.zone.set_bypassed(bypassed.any());
        return;
    }
    for (const std::uint32_t index : entry.by_point.find(point)->second) {
        Source& source = sources_[index];
        entry.zone.count(source, -1);
        const BitMask before = std::exchange(source.in_service, source.bits & ~bypassed);
        entry.zone.count(source, +1);
        if (source.in_service != before) {
            look_at(index, nullptr, slice);
        }
    }
}

}  // namespace rtiod
