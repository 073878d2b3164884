#include "rtio/protocols/panel/machine.hpp"

#include "rtio/protocols/panel/devices.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {
namespace {

constexpr unsigned frames_to_settle = 3;
/// A panel that spoke during a short stall gets this long to show that it is still there.
constexpr Duration grace_after_stall = 3s;

}  // namespace

Centre::Centre(const Config& config, const Host& host, Time now)
    : config_{config},
      host_{host},
      stations_{host.alarms().pool(config.name, station_schema_name)},
      decoder_{{config.dialects}},
      dialect_{config.dialects[0]},
      silent_at_{now + config.silence},
      inquiry_{config, host_, losses_} {
    // Empty, not unknown: most panels never send such a frame, and all is still current.
    host_.alarms().report(host_.record()).set_text(raw, "");
    take_given_dialect();
}

void Centre::take_given_dialect() {
    if (config_.dialects.size() == 1) {
        agreeing_frames_ = frames_to_settle;
        host_.set_dialect(dialect_.keys(), false);
    }
}

void Centre::on_open(Time now) {
    silent_at_ = now + config_.silence;
}

void Centre::on_close(Time now) {
    decoder_.clear();
    unsent_size_ = 0;
    go_down(now, why_port_closed);
    silent_at_ = never;
}

void Centre::go_down(Time now, Why why) {
    if (std::exchange(up_, false) != false) {
        host_.set_up(false);
        inquiry_.on_link_down(why);
    }
    sync_due_ = never;
    undecided_is_old_ = undecided_.empty() ? Why{} : why;
    // The panel may restart meanwhile, and then its numbering tells nothing.
    losses_ = {};
    last_information_.reset();
    confirmations_.clear();
    end_job(Outcome::unconfirmed, reason_link_down);
    reject_overdue(host_, jobs_, now, reason_link_down);
}

void Centre::on_stall(Time now, Duration length) {
    old_until_ = now + stall_aftermath;
    stalled_long_ = length >= longest_doubt;
    if (up_ != true) {
        return;
    }
    if (stalled_long_) {
        undecided_is_old_ = undecided_.empty() ? Why{} : why_stalled;
        // The report that it may have begun is too old to count.
        if (job_) {
            job_->is_inquiry = false;
        }
        inquiry_.on_link_down(why_stalled);
        inquiry_.on_link_up(now);
    } else {
        silent_at_ = std::max(silent_at_, old_until_);
        inquiry_.prolong(now);
        inquiry_.on_doubt(now, why_unchecked);
    }
}

void Centre::on_bytes(Time now, Bytes bytes) {
    // Nothing goes unprompted into a frame. An echo of our own only makes us wait a little longer.
    last_bytes_ = now > old_until_ ? now : last_bytes_;
    Frame frame;
    for (Found found; (found = decoder_.next(bytes, frame)) != Found::nothing;) {
        if (found == Found::frame && !frame.to_panel) {
            take_frame(now, frame);
        } else if (found == Found::damage) {
            host_.count(Count::frame_errors);
            if (up_ == true) {
                losses_.on_damage(now);
            }
            if (losses_.is_trying()) {
                inquiry_.prolong(now);
            }
        }
    }
}

void Centre::take_frame(Time now, const Frame& frame) {
    learn_dialect(frame);
    const bool is_old = now <= old_until_;
    if (!is_old) {
        silent_at_ = now + config_.silence;
        host_.set_up(true);
        if (std::exchange(up_, true) != true) {
            inquiry_.on_link_up(now);
            sync_due_ = config_.sync_time_every > 0s ? now : never;
        }
    } else if (!stalled_long_ && up_ == true) {
        silent_at_ = std::max(silent_at_, now + std::min(grace_after_stall, config_.silence));
    }
    decide_long_polls(now, frame);
    if (frame.type == FrameType::ack) {
        losses_.on_ack(now);
        take_ack(now, frame);
        return;
    }
    const bool repeated = frame.type == FrameType::information && last_information_ &&
                          last_information_->serial == frame.serial &&
                          last_information_->body == frame.body &&
                          last_information_->further_units == frame.further_units;
    // The panel went on repeating what a stall kept us from acknowledging, which is no news.
    const Losses::Sign sign = losses_.on_frame(now, frame, repeated && !is_old);
    take_sign(now, sign);
    if (frame.type == FrameType::poll) {
        inquiry_.on_poll(now);
    } else if (repeated) {
        host_.count(PanelCount::repeats);
        inquiry_.prolong(now);
    } else {
        last_information_ = frame;
        for (std::size_t unit = 0; unit < frame.units(); ++unit) {
            take_unit(now, frame.body_of(unit));
        }
        if (is_old && (stalled_long_ || up_ != true)) {
            // Its alarms have made their events. What it calls normal may no longer be.
            host_.alarms().lose(the_panel, why_stalled);
        }
    }
    // Only now: the panel gets no ACK for what clients cannot see yet.
    if (!is_old) {
        answer(now, frame);
    } else if (frame.type == FrameType::information) {
        send(FrameType::ack, frame.serial, s_frame_padding_);
    }
}

void Centre::learn_dialect(const Frame& frame) {
    if (frame.type != FrameType::information) {
        s_frame_padding_.assign(frame.body.size(), 0);
    }
    if (frame.equipment != config_.equipment && !std::exchange(equipment_differs_, true)) {
        host_.log("the panel's frames are for equipment type {}, not {} ({}); check `equipment`",
                  frame.equipment, config_.equipment, equipment_names[config_.equipment - 1]);
    }
    if (agreeing_frames_ == frames_to_settle) {
        return;
    }
    // A long poll and an information frame differ by the control bit alone, so neither proves it.
    if (!is_full(frame.body) || frame.type == FrameType::ack || frame.units() > 1) {
        remove_where(decoder_.framing.dialects,
                     [&](const Dialect& d) { return d.s_frame_bit != frame.dialect.s_frame_bit; });
    }
    // The panel repeats a frame whose ACK has the wrong CRC, which would count as agreement.
    if (frame.fits_two_crcs) {
        dialect_.s_frame_bit = frame.dialect.s_frame_bit;
        return;
    }
    const bool agrees = dialect_.has_crc_of(frame.dialect);
    dialect_ = frame.dialect;
    agreeing_frames_ =
        agrees ? std::min(agreeing_frames_ + 1, frames_to_settle - (bit_is_open() ? 1 : 0)) : 1;
    if (agreeing_frames_ == frames_to_settle) {
        decoder_.framing.dialects = {dialect_};
        host_.set_dialect(dialect_.keys(), true);
    }
}

bool Centre::bit_is_open() const {
    const Dialects& dialects = decoder_.framing.dialects;
    return dialects.size() > 1 && dialects[0].s_frame_bit != dialects[1].s_frame_bit;
}

void Centre::decide_long_polls(Time now, const Frame& frame) {
    if (bit_is_open()) {
        const bool is_new = undecided_.empty() || undecided_.back() != frame.body;
        if (frame.type == FrameType::poll && !is_blank(frame.body) && is_new &&
            !is_full(undecided_)) {
            undecided_.push_back(frame.body);
            undecided_is_old_ =
                now <= old_until_ && stalled_long_ ? why_stalled : undecided_is_old_;
        }
        return;
    }
    if (!undecided_.empty() && frame.dialect.s_frame_bit == 0) {
        // What they seemed to show of its polls was wrong.
        losses_ = {};
        for (const Body& body : undecided_) {
            take_unit(now, body);
        }
        if (!undecided_is_old_.empty()) {
            host_.alarms().lose(the_panel, undecided_is_old_);
        }
    }
    undecided_.clear();
}

void Centre::take_sign(Time now, Losses::Sign sign) {
    using Sign = Losses::Sign;
    using Weight = Inquiry::Weight;
    if (sign == Sign::none || up_ != true) {
        return;
    }
    if (sign == Sign::unheard) {
        inquiry_.on_doubt(now, why_unheard, Weight::grave);
    } else if (sign != Sign::first && sign != Sign::pause) {
        host_.count(PanelCount::gaps);
        const Weight lesser = sign == Sign::unsure ? Weight::unsure : Weight::slight;
        inquiry_.on_doubt(now, why_gap, sign == Sign::gap ? Weight::grave : lesser);
    } else if (sign == Sign::pause || inquiry_.is_idle()) {
        inquiry_.take_precaution(now);
    }
}

void Centre::take_unit(Time now, Bytes body) {
    const unsigned subtype = body[0] & 0x0FU;
    const bool is_notice = (subtype == device_status || subtype == device_mode) &&
                           body.size() == Body::static_capacity;
    bool keeps_others = false;
    if (is_notice) {
        keeps_others = report_notice(host_.alarms(), Notice::decode(body));
    } else if (subtype == bas_mode) {
        report_bas_mode(host_.alarms(), stations_, body[1], body[2]);
        if (!is_full(confirmations_)) {
            confirmations_.emplace_back(Job::confirming(body)).waiting_since = now;
        }
    } else {
        host_.alarms().report(host_.record()).set_text(raw, shm::as_text(body));
    }
    if (up_ == true) {
        inquiry_.on_notice(now, is_notice ? body[1] : 0, keeps_others);
    }
}

void Centre::take_ack(Time now, const Frame& frame) {
    if (!job_ || frame.serial != job_->serial) {
        host_.count(Count::overruns);
        return;
    }
    host_.count(Count::replies);
    host_.time(Timing::reply_time, now - std::min(job_sent_, now));
    if (job_->is_inquiry) {
        inquiry_.on_acknowledged(now);
    } else if (job_->has_code(reset)) {
        // It is not known whether the panel tells of each alarm that a reset has cleared.
        inquiry_.on_doubt(now, why_unchecked);
    }
    end_job(Outcome::done);
}

void Centre::on_timer(Time now) {
    if (now >= silent_at_) {
        go_down(now, why_silent);
        silent_at_ = now + config_.silence;
        host_.suspect();
    }
    if (now >= losses_.deadline()) {
        take_sign(now, losses_.on_timer());
    }
    if (now >= inquiry_.deadline()) {
        inquiry_.on_timer(now);
    }
    if (now >= give_up_at()) {
        give_up_job(now);
    }
    reject_overdue(host_, jobs_, now);
    if (now >= unprompted_at()) {
        send_job(now, false);
    }
}

Time Centre::deadline() const {
    Time next = std::min(
        {silent_at_, losses_.deadline(), inquiry_.deadline(), give_up_at(), unprompted_at()});
    for (const Job& job : jobs_) {
        next = std::min(next, job.deadline);
    }
    return next;
}

void Centre::on_command(Time now, const Command& given) {
    if (up_ == false || is_full(jobs_)) {
        host_.reject(given.ticket, up_ == false ? reason_link_down : reason_queue_full);
    } else {
        jobs_.emplace_back(Job::of(given, host_)).waiting_since = now;
    }
}

void Centre::on_stop(Time now) {
    reject_overdue(host_, jobs_, now, reason_stopping);
}

void Centre::on_end(Time /*now*/) {
    end_job(Outcome::unconfirmed, reason_stopping);
}

}  // namespace rtiod::panel
