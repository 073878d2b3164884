#include "rtio/protocols/panel/inquiry.hpp"

#include <bit>

#include "rtio/protocols/panel/devices.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {
namespace {

/// The panel's polling period is unknown, so a report also ends with this much quiet.
constexpr Duration report_quiet = 3s;
/// Where frames have just been lost, so much quiet may be more of them.
constexpr Duration quiet_after_loss = 10s;
/// A gap may only be an unknown habit of numbering, and a report is a lot of traffic.
constexpr Duration after_gaps = 5s;

}  // namespace

void Inquiry::on_link_up(Time now) {
    due_ = now;
    is_repair_ = true;
}

void Inquiry::on_link_down(Why why) {
    host_.alarms().lose(the_panel, why);
    phase_ = Phase::idle;
    due_ = ends_ = never;
    again_ = {};
    only_refusals_stand_ = last_was_unsure_ = last_had_open_end_ = false;
}

void Inquiry::on_doubt(Time now, Why why, Weight weight) {
    only_refusals_stand_ = last_had_open_end_ = false;
    follows_loss_ = follows_loss_ || weight != Weight::slight;
    if (phase_ != Phase::idle && (is_repair_ || phase_ == Phase::asking)) {
        again_ = why;
        is_unsure_ = is_unsure_ || weight != Weight::slight;
        // Until a station has answered, there may be no report for it to be a gap of.
        if (weight == Weight::grave && is_repair_ && any_answered_) {
            fail(why == why_gap ? why_report_gap : why);
        }
        return;
    }
    // A report that nobody depends on gives way.
    phase_ = Phase::idle;
    ends_ = never;
    due_ = is_repair_ ? std::min(due_, now + after_gaps) : now;
    is_repair_ = true;
    host_.alarms().suspect_witness(why, longest_doubt);
}

void Inquiry::take_precaution(Time now) {
    wants_another_ = true;
    if (phase_ == Phase::idle && !is_repair_) {
        due_ = now;
    }
}

void Inquiry::fail(Why why) {
    failed_ = true;
    host_.alarms().lose(the_panel, why);
}

Stations Inquiry::wanted() const {
    return (config_.stations != 0 ? config_.stations : station_bit(1)) | heard_;
}

std::uint8_t Inquiry::next_station() const {
    Stations left = phase_ == Phase::idle ? wanted() : left_;
    // A refusal makes stale what others have reported, so one that is expected comes first. A
    // station that may not be there comes last, since it takes seconds to find that out.
    for (const Stations sooner : {required() & refusing_, ~refusing_, answering_ | heard_}) {
        left = (left & sooner) != 0 ? left & sooner : left;
    }
    return 1 + std::countr_zero(left);
}

bool Inquiry::can_adopt(std::uint8_t station) const {
    return phase_ == Phase::idle && (wanted() & ~refusing_ & station_bit(station)) != 0;
}

void Inquiry::on_asked(std::uint8_t station) {
    if (std::exchange(phase_, Phase::asking) == Phase::idle) {
        left_ = wanted();
        ask_again_ = 0;
        any_answered_ = failed_ = is_unsure_ = may_clear_ = has_open_end_ = wants_another_ = false;
        is_complete_ = true;
        host_.alarms().begin_roll_call();
    }
    current_ = station_bit(station);
    left_ &= ~current_;
    due_ = never;
}

void Inquiry::on_acknowledged(Time now) {
    phase_ = Phase::running;
    answering_ |= current_;
    refusing_ &= ~current_;
    left_ |= std::exchange(ask_again_, 0);
    if (!std::exchange(any_answered_, true)) {
        last_loss_ = host_.alarms().last_loss_of(the_panel);
    }
    has_frames_ = false;
    prolong(now);
    host_.alarms().on_asking();
}

/// It may have heard, and be reporting; only an acknowledged report can be complete.
void Inquiry::on_refused(Time now) {
    if (!is_repair_ && (current_ & refusing_) == 0) {
        // A client's request, which is a sign of trouble only now.
        phase_ = Phase::idle;
        on_doubt(now, why_unheard);
        return;
    }
    if ((current_ & required()) != 0) {
        refuse_required();
    } else if (any_answered_) {
        pass_over();
    } else if (left_ != 0) {
        ask_again_ |= current_;
    } else {
        fail(why_report_refused);
    }
    end_station(now);
}

void Inquiry::refuse_required() {
    if (only_refusals_stand_ && (current_ & refusing_) != 0) {
        failed_ = true;
        left_ &= refusing_ & required();
    } else {
        fail(why_report_refused);
    }
    refusing_ |= current_;
}

void Inquiry::pass_over() {
    is_complete_ = is_complete_ && (current_ & heard_) == 0;
    if ((std::exchange(refusing_, refusing_ | current_) & current_) == 0) {
        host_.log(
            "station {} does not acknowledge Report All Events, and is passed over; if it "
            "should be there, list it in `stations`",
            1 + std::countr_zero(current_));
    }
}

void Inquiry::on_notice(Time now, unsigned station, bool keeps_others) {
    may_clear_ = may_clear_ || keeps_others;
    has_open_end_ = follows_notice_ = true;
    // Before the ACK it may be news, and say nothing of the device's other statuses.
    if (keeps_others && phase_ != Phase::idle && !is_running()) {
        is_complete_ = false;
        wants_another_ = true;
    }
    if (is_running()) {
        has_frames_ = true;
        prolong(now);
    }
    const Stations asked = wanted();
    heard_ |= station_bit(station);
    if (wanted() == asked) {
        return;
    }
    // Nothing is known of its other devices.
    only_refusals_stand_ = false;
    if (phase_ == Phase::idle) {
        on_doubt(now, why_unchecked);
    } else {
        left_ |= station_bit(station);
    }
}

/// Quiet may also be a frame that is being lost. So a poll that is known to come is waited for.
bool Inquiry::awaits_poll() const {
    return has_frames_ && losses_.longest_pause() <= longest_doubt;
}

void Inquiry::prolong(Time now) {
    if (is_running()) {
        const Duration quiet = follows_loss_ ? quiet_after_loss : report_quiet;
        ends_ = now + (awaits_poll() ? losses_.longest_pause() + 500ms : quiet);
    }
}

void Inquiry::on_poll(Time now) {
    // A poll vouches only for the time since the frame before it.
    if (std::exchange(follows_notice_, false) && losses_.is_vouched_for()) {
        has_open_end_ = false;
    }
    if (is_running() && has_frames_) {
        missed_poll_ = false;
        end_station(now);
    } else if (is_running()) {
        ends_ = std::min(ends_, now + report_quiet);
    }
}

void Inquiry::on_timer(Time now) {
    // A missed poll counts only once, or a panel that has come to poll less often would never
    // finish a report.
    if ((awaits_poll() && !std::exchange(missed_poll_, true)) || losses_.ends_in_damage()) {
        on_doubt(now, why_gap, Weight::unsure);
    }
    if (is_running()) {
        end_station(now);
    }
}

void Inquiry::end_station(Time now) {
    const bool was_running = is_running();
    ends_ = never;
    // A frame has been damaged, and it is too early to say whether it was lost.
    is_complete_ = is_complete_ && !(was_running && losses_.deadline() != never);
    if (left_ == 0) {
        end(now, was_running);
        return;
    }
    phase_ = Phase::between;
    due_ = now;
    if (is_repair_ && host_.alarms().sight_of(the_panel) == Sight::clear &&
        (left_ & ~refusing_) != 0) {
        host_.alarms().suspect_witness(why_report_refused, longest_doubt);
    }
}

void Inquiry::end(Time now, bool was_running) {
    Alarms& alarms = host_.alarms();
    phase_ = Phase::idle;
    host_.count(PanelCount::reports, any_answered_ ? 1 : 0);
    const Why again = std::exchange(again_, {});
    // What was reported before a loss of sight has turned stale since.
    const bool is_undone = any_answered_ && last_loss_ != alarms.last_loss_of(the_panel);
    only_refusals_stand_ = (refusing_ & required()) != 0 && again.empty() && !is_undone;
    if (std::exchange(last_was_unsure_, is_unsure_) && is_unsure_ && !failed_) {
        fail(why_report_gap);
    }
    // If its last frame has vanished, the first of the next report will show that.
    const bool is_confirmed = std::exchange(last_had_open_end_, false);
    const bool needs_another = may_clear_ && has_open_end_ && !is_confirmed;
    is_repair_ = failed_ || is_undone;
    if (is_repair_) {
        due_ = was_running && failed_ ? now + after_gaps : now;
        return;
    }
    alarms.on_asking();
    if (!is_unsure_) {
        alarms.end_roll_call(!is_complete_ || needs_another);
        last_had_open_end_ = needs_another && is_complete_;
        follows_loss_ = false;
    }
    if (!again.empty()) {
        on_doubt(now, again);
    } else if (needs_another || wants_another_) {
        take_precaution(now);
    }
}

}  // namespace rtiod::panel
