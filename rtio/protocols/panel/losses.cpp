#include "rtio/protocols/panel/losses.hpp"

namespace rtiod::panel {
namespace {

/// No less passes between the sound frames on either side of one that the panel has given up.
constexpr Duration shortest_loss = 2900ms;
/// One frame may be found damaged in several pieces.
constexpr Duration between_frames = 300ms;
/// Two frames in a row, each sent as often as the panel will.
constexpr unsigned repeats_of_the_deaf = 2 * max_resends;

/// How many numbers lie between; 0 for the same number again.
unsigned skipped(std::uint16_t last, std::uint16_t serial) {
    return serial == last ? 0 : static_cast<std::uint16_t>(serial - last - 1);
}

}  // namespace

Losses::Sign Losses::on_frame(Time now, const Frame& frame, bool repeated) {
    const Clues clues = take_clues(now, frame);
    if (!clues.is_poll && is_unheard(repeated)) {
        return Sign::unheard;
    }
    const bool may_be_known = is_made_up_for_ && (!clues.is_poll || clues.follows_repair);
    is_made_up_for_ = is_made_up_for_ && clues.is_poll && !shared_;
    // Until a frame of the report has had the time to be lost, only the old loss can show.
    const bool is_known = may_be_known && now < repaired_at_ + shortest_loss;
    const bool shows_loss = clues.missing > 0 || (!clues.has_number && clues.late);
    if (is_known || (may_be_known && shows_loss && !clues.gave_up)) {
        first_out_of_step_ = false;
        return is_known ? Sign::none : Sign::unsure;
    }
    return judge(clues);
}

Losses::Clues Losses::take_clues(Time now, const Frame& frame) {
    const bool is_poll = frame.type == FrameType::poll;
    const Duration pause = now - std::min(last_sound_, now);
    const Duration silence = std::min(pause, now - last_ack_);
    Clues clues{.is_poll = is_poll};
    clues.has_number = is_poll ? shared_ : last_information_.has_value();
    clues.gave_up = has_given_up();
    clues.damaged = std::exchange(damaged_, 0);
    clues.in_time = last_sound_ != never && pause < shortest_loss;
    clues.late = is_late(silence);
    clues.knows_period = poll_period_.has_value();
    clues.was_away = silence - 1500ms > longest_pause();
    clues.follows_repair = last_sound_ < repaired_at_;
    const bool skips_echo = is_poll && breaks_echo(frame.serial);
    clues.missing = std::max(missing_before(frame), skips_echo ? 1U : 0U);
    is_vouched_for_ = clues.in_time || shared_ || !can_hide_loss();
    if (is_poll) {
        if (clues.missing == 0 && silence == pause) {
            learn_period(pause);
        }
        learn_lateness(clues.late && clues.missing + clues.damaged == 0, silence);
        clues.missing -= std::min(clues.missing, std::exchange(damaged_polls_, 0));
    } else {
        first_damage_ = never;
        damaged_polls_ = shared_ ? 0 : damaged_polls_ + clues.damaged;
    }
    last_sound_ = now;
    after_poll_ = is_poll;
    return clues;
}

/// For an information frame.
bool Losses::is_unheard(bool repeated) {
    if (repeated) {
        ++repeats_;
    } else if (repeats_ % max_resends != 0) {
        // The panel went on before it had to give up, so it heard our acknowledgement.
        repeats_ = 0;
    }
    if (repeats_ < repeats_of_the_deaf) {
        return false;
    }
    repeats_ = 0;
    return true;
}

Losses::Sign Losses::judge(const Clues& clues) {
    if (clues.missing > 0) {
        unnumbered_loss_ = unnumbered_loss_ || (clues.is_poll && !shared_);
        // What is missing may be no more than the polls that were seen damaged.
        const Sign lesser = clues.in_time ? Sign::slight : Sign::unsure;
        return clues.missing <= clues.damaged && !clues.gave_up ? lesser : Sign::gap;
    }
    if (!clues.has_number && (clues.gave_up || clues.late)) {
        if (clues.damaged == 0 && !clues.knows_period) {
            return Sign::pause;
        }
        unnumbered_loss_ = true;
        return clues.gave_up || clues.damaged == 0 ? Sign::gap : Sign::unsure;
    }
    // It may number only what has been acknowledged.
    if (clues.gave_up) {
        return Sign::unsure;
    }
    if (!clues.has_number && !clues.is_poll && can_hide_loss()) {
        return Sign::first;
    }
    // It may not have numbered what happened meanwhile.
    return clues.was_away ? Sign::slight : Sign::none;
}

/// 0 if there is no number to go by.
unsigned Losses::missing_before(const Frame& frame) {
    const bool is_poll = frame.type == FrameType::poll;
    const auto last_of_its_kind = is_poll ? last_poll_ : last_information_;
    unsigned missing = 0;
    if (last_of_its_kind) {
        missing = skipped(*last_of_its_kind, frame.serial);
        if (is_poll || frame.serial != last_) {
            missing = std::min(missing, skipped(*last_, frame.serial));
        }
        // The units of a frame may each have a number, or share the first one's.
        if (!is_poll) {
            missing = std::min(missing, skipped(*last_first_unit_, frame.serial));
        }
    }
    // The first information frame can only be judged once a poll shows that the numbering is
    // shared.
    if (is_poll && last_information_ && !after_poll_ && frame.serial != last_poll_) {
        const bool follows_information =
            frame.serial == static_cast<std::uint16_t>(*last_information_ + 1);
        const bool follows_poll = last_poll_ && skipped(*last_poll_, frame.serial) == 0;
        shared_ = follows_information && !follows_poll;
        missing = shared_ && std::exchange(first_out_of_step_, false) ? 1 : missing;
    }
    if (!is_poll && !last_information_) {
        first_out_of_step_ = last_ && skipped(*last_, frame.serial) > 0;
    }
    last_ = frame.serial_of(frame.units() - 1);
    (is_poll ? last_poll_ : last_information_) = last_;
    last_first_unit_ = is_poll ? last_first_unit_ : frame.serial;
    return missing;
}

/// Where polls have the last information frame's number, a new one stands for a frame unheard.
bool Losses::breaks_echo(std::uint16_t serial) {
    const bool breaks = echoes_ && after_poll_ && serial != last_poll_;
    echoes_ = serial == last_information_ && (echoes_ || serial == last_poll_);
    return breaks;
}

/// A panel that resends does not poll meanwhile. So where numbers tell nothing, a pause may.
bool Losses::is_late(Duration pause) const {
    return pause >= shortest_loss &&
           (!poll_period_ || pause > *poll_period_ + std::max<Duration>(1500ms, *poll_period_ / 2));
}

/// Each late poll brings a report, and so there may never be two polls in a row to learn from.
void Losses::learn_lateness(bool is_late, Duration pause) {
    least_late_ = late_polls_ == 0 ? pause : std::min(least_late_, pause);
    late_polls_ = is_late ? late_polls_ + 1 : 0;
    if (late_polls_ == 3) {
        poll_period_ = least_late_;
        late_polls_ = 0;
    }
}

void Losses::on_ack(Time now) {
    if (!poll_period_ || !is_late(now - std::min(last_sound_, now))) {
        last_ack_ = now;
    }
}

bool Losses::can_hide_loss() const {
    return !poll_period_ || *poll_period_ > 2500ms;
}

/// One odd pause must not set the period: too short, it makes each poll late, and too long, it
/// hides a loss.
void Losses::learn_period(Duration pause) {
    // A pause that follows an information frame counts only until the period is known: while
    // report follows report, there is no other.
    if (pause < between_frames || (poll_period_ && !after_poll_)) {
        return;
    }
    const bool agrees = std::chrono::abs(pause - std::exchange(last_pause_, pause)) < 100ms;
    equal_pauses_ = agrees ? equal_pauses_ + 1 : 1;
    if (poll_period_ ? equal_pauses_ >= (pause < *poll_period_ ? 2 : 3)
                     : after_poll_ || equal_pauses_ >= 2) {
        poll_period_ = pause;
    }
}

Duration Losses::longest_pause() const {
    return poll_period_ ? *poll_period_ + resending_time : Duration::max();
}

void Losses::on_damage(Time now) {
    first_damage_ = std::min(first_damage_, now);
    if (now - last_damage_ >= between_frames || damaged_ == 0) {
        last_damage_ = now;
        ++damaged_;
    }
}

Losses::Sign Losses::on_timer() {
    first_damage_ = never;
    unnumbered_loss_ = true;
    return has_given_up() ? Sign::gap : Sign::slight;
}

void Losses::on_repair(Time now) {
    is_made_up_for_ =
        std::exchange(unnumbered_loss_, false) || first_damage_ != never || is_made_up_for_;
    repaired_at_ = now;
    damaged_polls_ = shared_ ? 0 : damaged_polls_ + damaged_;
    first_damage_ = never;
    first_out_of_step_ = false;
    damaged_ = repeats_ = 0;
}

}  // namespace rtiod::panel
