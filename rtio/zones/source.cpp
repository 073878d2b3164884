#include "rtio/zones/source.hpp"

namespace rtiod {
namespace {

constexpr std::string_view bits_key = "+bits";
constexpr std::string_view lapsed_key = "+stale";
constexpr std::string_view fingerprint_key = "+behind";
constexpr std::string_view recent_key = "+recent";
constexpr std::string_view bypassed_key = "+bypass";
constexpr std::string_view serial_key = "+serial";

}  // namespace

Source::News Source::look(const Signals::Change* latest, const ZoneClock& clock, Duration within) {
    if (latest != nullptr) {
        evidence = latest->evidence;
    }
    const Details& now = latest != nullptr ? latest->details : details;
    News news;
    const bool stood = kept.standing.any();
    count_alarms(now, news);

    const Time recent_until = live.recent_until;
    news.pulsed = look_through(live, in_service, (stood && kept.standing.none()) || news.alarms > 0,
                               clock, within);
    news.pulsed_in_any_bit = look_through(whole, bits, false, clock, within);
    if (live.recent_until != recent_until || !live.is_recent) {
        kept.recent_until = live.is_recent && within > 0s ? clock.wall() + within : WallTime{};
    }

    count_lapses(now, news);
    was_read = was_read || live.truth.is_good();

    evidence.was_raised.reset();
    evidence.was_clear.reset();
    details = now;
    return news;
}

void Source::count_alarms(const Details& latest, News& news) {
    const BitMask sure = evidence.raised & ~evidence.blind & in_service;
    const BitMask fresh = ((sure | evidence.was_raised) & in_service & ~kept.standing) |
                          (sure & kept.standing & evidence.was_clear);
    news.alarms = fresh.count();
    if (fresh.any()) {
        news.cause = cause_in(fresh);
    }
    if (in_service.any() && !named->text.starts_with('!')) {
        // The last run may have ended between an alarm behind it and our look at that.
        if (!has_looked && (sure & kept.standing).any() && latest.fingerprint != kept.fingerprint) {
            news.alarms = 1;
            news.cause = Cause{path()};
        }
        if (const std::uint32_t behind = latest.alarms - details.alarms; behind > 0) {
            news.alarms = behind;
            news.cause = latest.last_alarm.empty() ? Cause{path()} : latest.last_alarm;
        }
    }
    kept.standing =
        (evidence.has_value ? sure | (kept.standing & evidence.hidden) : kept.standing) &
        in_service;
    if (evidence.has_value || kept.standing.none()) {
        kept.fingerprint = kept.standing.any() ? latest.fingerprint : 0;
    }
    has_looked = has_looked || evidence.has_value;
}

void Source::count_lapses(const Details& latest, News& news) {
    const bool was_bypassed = std::exchange(kept.bypassed, in_service != bits);
    if (live.truth.is_awaited()) {
        kept.bypassed = kept.bypassed || was_bypassed;
        return;
    }
    // An alarm that a restart has left stale is still the one that the operator knows of.
    const bool is_blind = live.truth.is_stale() && !(evidence.is_unrepeated && live.truth.value);
    const BitMask blind_now =
        evidence.quality == Quality::good ? evidence.blind & in_service : in_service;
    const bool is_blinder = (blind_now & ~std::exchange(blind_bits, blind_now)).any();
    if (is_blind) {
        news.lapses =
            std::max(latest.lapses - details.lapses, !kept.lapsed || is_blinder ? 1U : 0U);
        news.is_back_stale = was_bypassed && (!kept.bypassed || is_blinder);
    }
    kept.lapsed = is_blind || (kept.lapsed && !live.truth.is_good());
}

/// Returns whether it has pulsed.
bool Source::look_through(View& view, const BitMask& some, bool has_ended, const ZoneClock& clock,
                          Duration within) const {
    const Truth was = view.truth;
    view.truth = evidence.truth_of(some, was);
    // Until it has been read, it is as the last run has left it.
    view.truth.value = view.truth.value || (!evidence.has_value && (kept.standing & some).any());
    const bool pulsed = evidence.has_pulsed(some, was, view.truth);
    if (role == Role::all && !view.truth.is_alarm() && (pulsed || has_ended || was.is_alarm())) {
        // An alarm that has come and gone since the last round counts in this one.
        view.recent_until = clock.now() + std::max<Duration>(within, pulsed ? 1ns : 0ns);
    }
    view.is_recent = clock.now() < view.recent_until;
    return pulsed;
}

Cause Source::cause_in(const BitMask& some) const {
    Cause cause{is_bit_set && some.any() ? point : path()};
    return is_bit_set && some.any() ? cause.add("/{}", lowest_bit(some)) : cause;
}

AllOf::Part Source::part_of(const View& view) const {
    using Part = AllOf::Part;
    if (&view == &live &&
        (in_service.none() || (details.is_bypassed && !named->text.starts_with('!')))) {
        return Part::bypassed;
    }
    if (view.truth.is_stale() || (view.truth.is_awaited() && kept.lapsed)) {
        return Part::stale;
    }
    if (view.truth.is_alarm() || view.is_recent) {
        return Part::recent;
    }
    return view.truth.is_awaited() ? Part::awaited : Part::quiet;
}

Truth Source::trouble() const {
    if (live.truth.is_awaited()) {
        return {kept.lapsed, Quality::unknown};
    }
    const bool is_faulted =
        evidence.is_faulted || details.has_trouble || (evidence.blind & in_service).any();
    return {live.truth.is_stale() || (is_faulted && in_service.any()), Quality::good};
}

Time Source::deadline() const {
    return std::min(live.is_recent ? live.recent_until : never,
                    whole.is_recent ? whole.recent_until : never);
}

void Source::remember(const KeptLines& lines, std::uint32_t serial, WallTime now) {
    memory::Line line{kept_path, {}};
    if (kept.standing.any()) {
        line.add(bits_key, bytes_in(kept.standing));
    }
    line.add_unless_zero(lapsed_key, kept.lapsed ? 1 : 0)
        .add_unless_zero(bypassed_key, kept.bypassed ? 1 : 0)
        .add_unless_zero(fingerprint_key, kept.fingerprint)
        .add_unless_zero(recent_key, to_number(kept.recent_until));
    lines.write(cell, line.has_values() ? line.add(serial_key, serial) : line, now);
}

void Source::recall(const KeptLines& lines, std::uint32_t zone_serial, bool was_in_service,
                    const ZoneClock& clock, Duration within) {
    const memory::Entry entry = lines.recall(kept_path);
    const auto serial = static_cast<std::uint32_t>(entry.number(serial_key));
    if (entry.values.empty() || static_cast<std::int32_t>(zone_serial - serial) < 0) {
        return;
    }
    kept = {was_in_service ? mask_of(entry.bytes(bits_key)) & bits : BitMask{},
            entry.number(lapsed_key) != 0,
            static_cast<std::uint32_t>(entry.number(fingerprint_key)),
            WallTime{from_number(entry.number(recent_key))}, entry.number(bypassed_key) != 0};
    if (kept.recent_until > clock.wall()) {
        live.recent_until = whole.recent_until =
            clock.now() + std::min<Duration>(kept.recent_until - clock.wall(), within);
    }
    look(nullptr, clock, within);
    remember(lines, serial, clock.wall());
}

}  // namespace rtiod
