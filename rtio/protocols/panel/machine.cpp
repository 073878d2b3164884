#include "rtio/protocols/panel/machine.hpp"

#include "rtio/protocols/panel/devices.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {
namespace {

constexpr unsigned frames_to_settle = 3;
constexpr unsigned max_resends = 3;
/// The panel's polling period is unknown, so a report also ends with this much quiet.
constexpr Duration report_quiet = 3s;
/// A gap may only be an unknown habit of numbering, and a report is a lot of traffic.
constexpr Duration between_gap_reports = 1min;

bool follows(std::uint16_t serial, std::optional<std::uint16_t> last) {
    return last && serial == static_cast<std::uint16_t>(*last + 1);
}

}  // namespace

Centre::Centre(const Config& config, const Host& host, Time now)
    : config_{config},
      host_{host},
      stations_{host.alarms().pool(config.name, station_schema_name)},
      decoder_{{config.dialects}},
      dialect_{config.dialects[0]},
      silent_at_{now + config.silence} {
    // Empty, not unknown: most panels never send such a frame, and all is still current.
    host_.alarms().report(host_.record()).set_text(raw, "");
    if (config.dialects.size() == 1) {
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
    go_down(now);
    silent_at_ = never;
}

void Centre::go_down(Time now) {
    if (std::exchange(up_, false) != false) {
        host_.set_up(false);
        host_.alarms().lose(the_panel);
    }
    report_ = Report::none;
    report_due_ = report_ends_ = sync_due_ = never;
    // The panel may restart meanwhile, and then its numbering tells nothing.
    last_serial_.reset();
    last_poll_serial_.reset();
    last_information_.reset();
    confirmations_.clear();
    end_job(Outcome::unconfirmed, reason_link_down);
    reject_overdue(host_, jobs_, now, reason_link_down);
}

void Centre::on_bytes(Time now, Bytes bytes) {
    Frame frame;
    for (Found found; (found = decoder_.next(bytes, frame)) != Found::nothing;) {
        if (found == Found::frame && !frame.to_panel) {
            take_frame(now, frame);
        } else if (found == Found::damage) {
            host_.count(Count::frame_errors);
            // The panel is still trying to say something.
            if (report_ == Report::running && ++damaged_in_a_row_ <= 2 * max_resends) {
                report_ends_ = now + report_quiet;
            }
        }
    }
    send_next(now);
}

void Centre::take_frame(Time now, const Frame& frame) {
    learn_dialect(frame);
    silent_at_ = now + config_.silence;
    host_.set_up(true);
    if (std::exchange(up_, true) != true) {
        report_due_ = now;
        sync_due_ = config_.sync_time_every > 0s ? now : never;
    }
    if (frame.type == FrameType::ack) {
        take_ack(now, frame);
        return;
    }
    check_serial(now, frame);
    if (frame.type == FrameType::information) {
        take_information(now, frame);
    } else if (report_ == Report::running && report_has_frames_) {
        complete_report(now);
    }
    // Only now: the panel gets no ACK for what clients cannot see yet.
    send(FrameType::ack, frame.serial, s_frame_padding_);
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
    if (!is_full(frame.body) || frame.type == FrameType::ack) {
        remove_where(decoder_.framing.dialects,
                     [&](const Dialect& d) { return d.s_frame_bit != frame.dialect.s_frame_bit; });
    }
    const bool agrees = dialect_.crc == frame.dialect.crc &&
                        dialect_.crc_from_start == frame.dialect.crc_from_start;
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

/// Polls may share the information frames' numbering, have their own, or have none.
void Centre::check_serial(Time now, const Frame& frame) {
    const bool is_poll = frame.type == FrameType::poll;
    const auto last_of_its_kind = is_poll             ? last_poll_serial_
                                  : last_information_ ? std::optional{last_information_->serial}
                                                      : std::nullopt;
    const bool in_step = !last_of_its_kind || frame.serial == last_of_its_kind ||
                         follows(frame.serial, last_of_its_kind) ||
                         follows(frame.serial, last_serial_) ||
                         (is_poll && frame.serial == last_serial_);
    // The first information frame can only be judged once a poll shows that the numbering is
    // shared.
    const bool shared =
        is_poll && last_information_ && follows(frame.serial, last_information_->serial);
    const bool first_was_ahead = shared && std::exchange(first_out_of_step_, false);
    if (!is_poll && !last_information_) {
        first_out_of_step_ =
            last_serial_ && frame.serial != last_serial_ && !follows(frame.serial, last_serial_);
    }
    last_serial_ = frame.serial;
    last_poll_serial_ = is_poll ? frame.serial : last_poll_serial_;
    if (!in_step || first_was_ahead) {
        note_gap(now);
    }
}

void Centre::note_gap(Time now) {
    host_.count(PanelCount::gaps);
    report_has_gaps_ = true;
    if (report_due_ == never) {
        report_due_ = std::max(now, next_gap_report_);
        report_is_for_gap_ = true;
    }
}

void Centre::take_information(Time now, const Frame& frame) {
    damaged_in_a_row_ = 0;
    if (report_ == Report::running) {
        report_has_frames_ = true;
        report_ends_ = now + report_quiet;
    }
    const auto last = std::exchange(last_information_, frame);
    if (last && last->serial == frame.serial && last->body == frame.body) {
        host_.count(PanelCount::repeats);
        return;
    }
    const unsigned subtype = frame.body[0] & 0x0FU;
    if (subtype == bas_mode) {
        report_bas_mode(host_.alarms(), stations_, frame.body[1], frame.body[2]);
        if (!is_full(confirmations_)) {
            confirmations_.push_back(Job::confirming(frame.body));
        }
    } else if ((subtype == device_status || subtype == device_mode) && is_full(frame.body)) {
        report_notice(host_.alarms(), Notice::decode(frame.body));
    } else {
        host_.alarms().report(host_.record()).set_text(raw, shm::as_text(frame.body));
    }
}

void Centre::take_ack(Time now, const Frame& frame) {
    if (!job_ || frame.serial != job_->serial) {
        host_.count(Count::overruns);
        return;
    }
    host_.count(Count::replies);
    host_.time(Timing::reply_time, now - std::min(job_sent_, now));
    if (job_->asks_for_full_report()) {
        report_ = Report::running;
        report_has_frames_ = false;
        report_ends_ = now + report_quiet;
    }
    end_job(Outcome::done);
}

void Centre::complete_report(Time now) {
    // The panel may have given up on its last frame, and no later one shows the gap.
    if (std::exchange(damaged_in_a_row_, 0) > max_resends) {
        note_gap(now);
    }
    report_ = Report::none;
    report_ends_ = never;
    host_.count(PanelCount::reports);
    host_.alarms().end_roll_call(report_has_gaps_);
}

void Centre::on_sent(Time now) {
    const Duration on_wire = wire_time(std::exchange(unsent_size_, 0), config_.baud);
    if (std::exchange(job_unsent_, false) && job_) {
        job_sent_ = now + on_wire;
    }
}

void Centre::on_timer(Time now) {
    if (now >= silent_at_) {
        go_down(now);
        silent_at_ = now + config_.silence;
        host_.suspect();
    }
    if (now >= report_ends_) {
        complete_report(now);
    }
    if (now >= resend_at() && job_->sends <= max_resends) {
        host_.count(PanelCount::resends);
        send_job();
    } else if (now >= resend_at()) {
        host_.count(Count::no_response);
        if (job_->asks_for_full_report()) {
            // It may have heard, and be reporting; only an acknowledged report can be complete.
            report_ = Report::none;
            report_due_ = report_is_owed_ ? now : report_due_;
            host_.alarms().give_up(the_panel);
        }
        end_job(Outcome::unconfirmed, "the panel did not acknowledge it");
    }
    reject_overdue(host_, jobs_, now);
    send_next(now);
}

Time Centre::resend_at() const {
    // Its ACK may have to wait behind a frame that the panel is sending.
    return job_ && job_sent_ != never
               ? job_sent_ + config_.ack_timeout + wire_time(Framing::max_size / 2, config_.baud)
               : never;
}

Time Centre::deadline() const {
    Time next = std::min({silent_at_, report_ends_, resend_at()});
    if (up_ == true && !job_) {
        next = std::min({next, sync_due_, report_ == Report::none ? report_due_ : never});
    }
    for (const Job& job : jobs_) {
        next = std::min(next, job.deadline);
    }
    return next;
}

void Centre::on_command(Time now, const Command& given) {
    if (up_ == false || is_full(jobs_)) {
        host_.reject(given.ticket, up_ == false ? reason_link_down : reason_queue_full);
    } else {
        jobs_.push_back(Job::of(given, host_));
        send_next(now);
    }
}

void Centre::on_stop(Time now) {
    reject_overdue(host_, jobs_, now, reason_stopping);
}

void Centre::on_end(Time /*now*/) {
    end_job(Outcome::unconfirmed, reason_stopping);
}

void Centre::send(FrameType type, std::uint16_t serial, const Body& body) {
    // While the control bit is open, every other resend tries its other meaning.
    Dialect dialect = dialect_;
    dialect.s_frame_bit ^=
        type == FrameType::information && bit_is_open() && job_->sends % 2 == 0 ? 1 : 0;
    const auto bytes = encode({true, type, config_.equipment, serial, body, dialect});
    unsent_size_ += bytes.size();
    host_.send(bytes);
}

void Centre::send_next(Time now) {
    if (up_ != true || job_) {
        return;
    }
    reject_overdue(host_, jobs_, now);
    // A report that the panel keeps ignoring takes turns with the clients' commands.
    const bool report_ready = now >= report_due_ && report_ == Report::none;
    if (!confirmations_.empty()) {
        job_ = confirmations_.front();
        confirmations_.erase(confirmations_.begin());
    } else if (report_ready && (jobs_.empty() || !std::exchange(report_went_last_, false))) {
        job_ = Job::of(report_all);
        report_went_last_ = true;
    } else if (!jobs_.empty()) {
        job_ = jobs_.front();
        jobs_.erase(jobs_.begin());
    } else if (now >= sync_due_) {
        job_ = Job::of(sync_time);
        sync_due_ = now + config_.sync_time_every;
    } else {
        return;
    }
    if (job_->asks_for_full_report()) {
        begin_report(now);
    }
    job_->stamp(host_);
    job_->serial = next_serial_++;
    send_job();
}

void Centre::begin_report(Time now) {
    // One that is cut short by another is still owed.
    report_is_owed_ = report_due_ != never || report_ != Report::none;
    if (std::exchange(report_is_for_gap_, false)) {
        next_gap_report_ = now + between_gap_reports;
    }
    report_ = Report::asked;
    report_due_ = report_ends_ = never;
    report_has_gaps_ = false;
    host_.alarms().begin_roll_call();
}

void Centre::send_job() {
    ++job_->sends;
    job_sent_ = never;
    job_unsent_ = true;
    host_.count(Count::requests);
    send(FrameType::information, job_->serial, job_->body);
}

void Centre::end_job(Outcome outcome, std::string_view reason) {
    if (const auto job = std::exchange(job_, std::nullopt); job && job->from_client) {
        host_.finish(job->ticket, outcome, reason);
    }
}

}  // namespace rtiod::panel
