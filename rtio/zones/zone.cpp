#include "rtio/zones/zone.hpp"

#include <climits>

namespace rtiod {
namespace {

/// A host sends its inputs as soon as it has connected, if it ever does.
constexpr Duration resend_patience = 1s;

template <class List>
void keep_in(List& list, Source& source, Source::Hook& hook, bool belongs) {
    if (belongs != hook.is_linked()) {
        belongs ? list.push_back(source) : hook.unlink();
    }
}

}  // namespace

void Zone::count(Source& source, int sign) {
    const auto tally = [sign](int& counter, bool counts) { counter += counts ? sign : 0; };
    if (source.role == Source::Role::disarms) {
        tally(disarming_, source.disarms());
        tally(keys_awaited_, source.live.truth.is_awaited());
        tally(keys_unsent_, source.is_unsent());
        return;
    }
    const bool is_in_service = source.in_service.any();
    tally(in_service_, is_in_service);
    tally(out_of_service_, source.in_service != source.bits || source.details.is_out_of_service);
    tally(unread_, !source.was_read);
    trouble_.add(source.trouble(), sign);
    if (source.role == Source::Role::all) {
        live_.all.add(source.part_of(source.live), sign);
        whole_.all.add(source.part_of(source.whole), sign);
        stale_member_ = source.live.truth.is_stale() && sign > 0 ? &source : stale_member_;
        raised_member_ = source.live.truth.value && sign > 0 ? &source : raised_member_;
        return;
    }
    live_.any.add(source.live.truth, sign);
    whole_.any.add(source.whole.truth, sign);
    const bool is_blind = source.kept.lapsed && source.live.truth.is_stale();
    tally(lapsed_, source.kept.lapsed);
    tally(blind_, is_blind);
    if (sign > 0) {
        keep_in(raised_, source, source.among_raised, source.live.truth.value);
        keep_in(stale_, source, source.among_stale, source.live.truth.is_stale());
    }
}

void Zone::take(const Source& source, const Source::News& news) {
    news_.is_impatient = news_.is_impatient || news.is_back_stale;
    if (source.role == Source::Role::all && news.alarms > 0) {
        news_.member_alarms += news.alarms;
        member_cause_ = news.cause;
    } else if (source.role == Source::Role::any) {
        news_.alarms += news.alarms;
        news_cause_ = news.alarms > 0 ? news.cause : news_cause_;
        news_.lapses += news.lapses;
        news_.pulsed = news_.pulsed || news.pulsed;
        news_.detected_pulsed = news_.detected_pulsed || news.pulsed_in_any_bit;
    }
}

bool Zone::set_minute(std::optional<MinuteOfWeek> minute) {
    const bool is_off_duty = minute && config_->disarmed_during.covers(*minute);
    return std::exchange(is_off_duty_, is_off_duty) != is_off_duty;
}

void Zone::acknowledge() {
    apply(ZoneEvent::ack);
    life_.latched = false;
}

Cause Zone::standing_cause() const {
    const Source* const source = raised_.empty() ? raised_member_ : &raised_.front();
    return source != nullptr ? source->cause_in(source->evidence.raised & source->in_service)
                             : cause_;
}

/// A door that is read before its key switch must not sound the siren at each restart. Meanwhile
/// the zone has no verdict, and keeps its news.
bool Zone::waits_for_key(const ZoneClock& clock) {
    if (keys_awaited_ == 0) {
        key_due_ = std::min(key_due_, keys_unsent_ > 0 ? clock.now() + resend_patience : long_ago);
    }
    if (disarming_ > 0 || is_off_duty_ || is_bypassed_whole_ || key_due_ <= clock.now()) {
        key_due_ = long_ago;
    }
    return key_due_ != long_ago;
}

/// Counts the new alarms, and leaves those of staleness to judge().
Zone::News Zone::take_news(const ZoneClock& clock) {
    if (waits_for_key(clock)) {
        return {};
    }
    News news = std::exchange(news_, {});
    take_news_of_all(news);
    const bool was_in_service = is_in_service();
    life_.bypassed = is_bypassed_whole_ || in_service_ == 0;
    life_.keyed = disarming_ > 0;
    life_.disarmed = is_off_duty_ || life_.keyed;
    const bool has_returned = is_in_service() && !was_in_service;

    const Truth truth = sources();
    patience_.update(clock, has_lapsed(), truth.is_good());
    if (life_.blind ? has_lapsed()
                    : (is_returning_ || has_returned || news.is_impatient) && blind_sources() > 0) {
        patience_.spend();
    }
    is_returning_ = (is_returning_ || has_returned) && live_.any.has_awaited();

    // What has come in the same round as the change counts, whichever was first.
    if (!(std::exchange(has_been_evaluated_, true) && was_in_service) && !is_in_service()) {
        return {.detected_pulsed = news.detected_pulsed};
    }
    if (has_returned && news.alarms == 0 && truth.value && !truth.is_awaited()) {
        news.alarms = 1;
        news_cause_ = standing_cause();
    }
    news.pulsed = news.pulsed || (news.alarms > 0 && !(is_in_service() && truth.value));
    if (news.alarms > 0) {
        raise(clock, news.alarms, news_cause_, false);
        life_.latched = config_->latches;
    }
    return news;
}

void Zone::take_news_of_all(News& news) {
    const Truth all = live_.all.result();
    const int stale = live_.all.count(AllOf::Part::stale);
    if (all.is_alarm() && (!life_.all_stands || news.member_alarms > 0)) {
        news.alarms += life_.all_stands ? news.member_alarms : 1;
        news_cause_ = news.member_alarms > 0 || raised_member_ == nullptr
                          ? member_cause_
                          : raised_member_->cause_in(raised_member_->kept.standing);
    } else if (all.is_awaited()) {
        // The other members may yet turn out to make it true.
        news_.member_alarms = news.member_alarms;
    } else if (!all.is_alarm() && stale >= stale_members_for_alarm_.value_or(INT_MAX)) {
        ++news.alarms;
        news_cause_ = member_cause_;
    }
    if (!all.is_awaited()) {
        stale_members_for_alarm_.reset();
    } else if (live_.all.may_prove_true() && news.member_alarms > 0) {
        stale_members_for_alarm_ = stale + live_.all.count(AllOf::Part::awaited);
    }
    news.lapses += all.is_stale() && !life_.all_lapsed ? 1 : 0;
    life_.all_stands = all.is_alarm() || (life_.all_stands && all.is_awaited());
    life_.all_lapsed = all.is_stale() || (life_.all_lapsed && all.is_awaited());
}

void Zone::raise(const ZoneClock& clock, std::uint32_t alarms, const Cause& cause, bool is_stale) {
    for (const ZoneEvent event : {ZoneEvent::restore, ZoneEvent::arm, ZoneEvent::alarm}) {
        apply(event);
    }
    life_.count += alarms;
    life_.last_alarm = clock.in(0s);
    life_.cause_is_stale = is_stale;
    life_.silenced = false;
    cause_ = cause;
    (is_stale && !verdict_.truth.is_alarm() ? details_.lapses : details_.alarms) += alarms;
}

void Zone::judge(const ZoneClock& clock, Truth sources, bool is_pulse, const News& news) {
    const bool in_service = is_pulse || is_in_service();
    life_.latched = life_.latched && (is_pulse || !life_.bypassed);
    const Truth at_rest{false, key_due_ != long_ago ? Quality::unknown : Quality::good};
    verdict_.truth = find_truth(clock, in_service ? sources : at_rest, in_service);
    if (!is_pulse) {
        raise_for_staleness(clock, news.lapses);
    }
    verdict_.demand = find_demand();
    has_decided_ = has_decided_ || verdict_.demand.has_value();
    move_on(clock, is_pulse);
    describe();
}

/// Adds the hold, the latch, and what the last run has left.
Truth Zone::find_truth(const ZoneClock& clock, Truth sources, bool in_service) {
    if (std::exchange(sources_in_alarm_, sources.is_alarm()) && !sources.is_alarm() &&
        config_->hold > 0s) {
        held_until_ = clock.now() + config_->hold;
        hold_ends_ = clock.wall() + config_->hold;
    }
    held_until_ = in_service ? held_until_ : long_ago;
    // What the last run has left stands while a source that may have caused it is unread. If it is
    // known which that was, no other keeps it beyond the first verdict.
    if (unread_ == 0 || sources.is_good() || (sources_know_why_ && sources.is_stale())) {
        was_true_ = was_in_alarm_ = false;
    }
    sources.value = sources.value || was_true_;
    return life_.latched || clock.now() < held_until_ ? Truth::alarm() : sources;
}

std::optional<bool> Zone::find_demand() const {
    const Truth truth = verdict_.truth;
    if (truth.is_good()) {
        return truth.value;
    }
    if (truth.value || was_in_alarm_ || life_.blind) {
        return true;
    }
    // Each stale source counts with its last value. But until the first verdict, one that has not
    // been read in this run may be why its relays were in alarm at start.
    const bool lacks_verdict =
        truth.is_awaited() || (!has_decided_ && (live_.any.has_awaited() || unread_ > 0));
    return lacks_verdict ? std::nullopt : std::optional{false};
}

void Zone::raise_for_staleness(const ZoneClock& clock, std::uint32_t lapses) {
    const bool was_blind = life_.blind;
    // After a restart it stays so until those that were stale have their verdicts.
    life_.blind = config_->alarm_on_stale && is_in_service() && patience_.is_spent() &&
                  has_lapsed() && (was_blind || blind_sources() > 0);
    const std::uint32_t alarms = was_blind ? lapses : lapsed_ + (life_.all_lapsed ? 1 : 0);
    const Source* const newest = stale_.empty() ? stale_member_ : &stale_.back();
    if (life_.blind && alarms > 0 && newest != nullptr) {
        raise(clock, alarms, Cause{newest->path()}, true);
    }
}

/// Applies the events that hold for as long as their conditions do.
void Zone::move_on(const ZoneClock& clock, bool is_pulse) {
    const bool is_active = verdict_.truth.value || life_.blind || verdict_.demand == true;
    // However it has come to be true, a person is told.
    if (is_active && (is_pulse || is_in_service()) && !rtio::base::is_active(life_.state)) {
        raise(clock, 1, standing_cause(), !verdict_.truth.value);
        life_.latched = config_->latches && sources_in_alarm_;
    }
    if (is_pulse) {
        return;
    }
    if (!is_active) {
        apply(ZoneEvent::end);
        life_.silenced = false;
    }
    apply(life_.bypassed ? ZoneEvent::bypass : ZoneEvent::restore);
    apply(life_.disarmed ? ZoneEvent::disarm : ZoneEvent::arm);
}

void Zone::describe() {
    const Truth truth = verdict_.truth;
    // Being blind is an alarm that rtio knows of at first hand. What is remembered is shown.
    verdict_.state_quality = truth.is_good() || (truth.is_stale() && life_.blind) ? Quality::good
                             : truth.is_awaited() && life_.state == ZoneState::normal
                                 ? Quality::unknown
                                 : Quality::stale;
    verdict_.why = truth.is_stale() && oldest_stale() != nullptr ? oldest_stale()->reason : 0;
    verdict_.detected = whole_.result();
    verdict_.trouble = life_.bypassed ? Truth{false, Quality::good} : trouble_.result();
    details_.fingerprint = life_.count;
    details_.is_bypassed = life_.bypassed;
    details_.has_trouble = verdict_.trouble.is_alarm();
    details_.is_out_of_service = !is_in_service() || out_of_service_ > 0;
    details_.is_patient = truth.is_stale() && has_lapsed() && !patience_.is_spent();
    details_.is_unrepeated = truth.is_stale() && !has_lapsed();
}

}  // namespace rtiod
