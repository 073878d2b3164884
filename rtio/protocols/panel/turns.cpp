// When our information frames go out: one at a time, each until it is acknowledged.
#include "rtio/protocols/panel/machine.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {
namespace {

/// An information frame gets its own ACK, unless a command has waited for longer than this.
constexpr Duration longest_wait = 1s;
/// The panel's polling period is unknown, so after this much silence a command goes unprompted.
constexpr Duration silence_before_speaking = 2s;
/// Nothing goes unprompted this close to a poll that is due, since the two could collide.
constexpr Duration around_poll = 500ms;
/// A frame of one unit, at its longest.
constexpr std::size_t usual_frame_size = 32;

}  // namespace

void Centre::answer(Time now, const Frame& frame) {
    reject_overdue(host_, jobs_, now);
    // One that has only just gone out has crossed this frame, and its ACK may still come.
    const bool may_resend =
        job_ && job_->sends_in_turn <= max_resends && now < job_->deadline && now >= job_sent_;
    const Time since = job_ ? (may_resend ? job_->waiting_since : never) : next_job_since();
    if (since <= now - (frame.type == FrameType::poll ? 0s : longest_wait)) {
        send_job(now, true);
    } else {
        send(FrameType::ack, frame.serial, s_frame_padding_);
    }
}

/// Since when one has been waiting, or from when one will be.
Time Centre::next_job_since() const {
    return std::min({confirmations_.empty() ? never : confirmations_.front().waiting_since,
                     inquiry_.due(), jobs_.empty() ? never : jobs_.front().waiting_since,
                     sync_due_});
}

void Centre::take_next_job(Time now) {
    // A report that the panel keeps ignoring takes turns with the clients' commands.
    if (now >= inquiry_.due() &&
        ((jobs_.empty() && confirmations_.empty()) || !inquiry_went_last_)) {
        job_ = Job::of(report_all, inquiry_.next_station());
        job_->is_inquiry = true;
    } else if (!confirmations_.empty()) {
        job_ = confirmations_.front();
        confirmations_.erase(confirmations_.begin());
    } else if (!jobs_.empty()) {
        job_ = jobs_.front();
        jobs_.erase(jobs_.begin());
    } else {
        job_ = Job::of(sync_time);
        sync_due_ = now + config_.sync_time_every;
    }
    inquiry_went_last_ = job_->is_inquiry;
    if (const auto station = job_->station_to_report();
        station && (job_->is_inquiry || inquiry_.can_adopt(*station))) {
        job_->is_inquiry = true;
        if (inquiry_.is_idle()) {
            losses_.on_repair(now);
        }
        inquiry_.on_asked(*station);
    }
    job_->waiting_since = std::min(job_->waiting_since, now);
    job_->stamp(host_);
    // The panel drops a frame with the number of our last, which may have been an earlier run's.
    job_->serial = next_serial_.value_or(
        static_cast<std::uint16_t>(host_.wall_time().time_since_epoch() / 1ms));
    next_serial_ = job_->serial + 1;
}

void Centre::send_job(Time now, bool in_turn) {
    host_.count(PanelCount::resends, job_ ? 1 : 0);
    if (!job_) {
        take_next_job(now);
    }
    ++(in_turn ? job_->sends_in_turn : job_->sends_unprompted);
    job_sent_ = never;
    job_unsent_ = true;
    host_.count(Count::requests);
    send(FrameType::information, job_->serial, job_->body);
}

void Centre::send(FrameType type, std::uint16_t serial, const Body& body) {
    // While the control bit is open, every other resend tries its other meaning.
    Dialect dialect = dialect_;
    dialect.s_frame_bit ^=
        type == FrameType::information && bit_is_open() && job_->sends() % 2 == 0 ? 1 : 0;
    const auto bytes = encode({true, type, config_.equipment, serial, body, dialect});
    unsent_size_ += bytes.size();
    host_.send(bytes);
}

void Centre::on_sent(Time now) {
    const Duration on_wire = wire_time(std::exchange(unsent_size_, 0), config_.baud);
    if (std::exchange(job_unsent_, false) && job_) {
        job_sent_ = now + on_wire;
    }
}

Time Centre::ack_overdue_at() const {
    // Its ACK may have to wait behind a frame that the panel is sending.
    return job_ && job_sent_ != never
               ? job_sent_ + config_.ack_timeout + wire_time(usual_frame_size, config_.baud)
               : never;
}

Time Centre::unprompted_at() const {
    if (up_ != true || !config_.unprompted) {
        return never;
    }
    const bool may_resend =
        job_ && job_->sends() <= max_resends && ack_overdue_at() < job_->deadline;
    Time at = std::max({last_bytes_ + silence_before_speaking, old_until_,
                        job_ ? (may_resend ? ack_overdue_at() : never) : next_job_since()});
    if (const Time poll = losses_.next_poll(); poll != never && at > poll - around_poll) {
        at = std::max(at, poll + around_poll);
    }
    return job_ && at >= job_->deadline ? never : at;
}

/// A panel that takes turns strictly ignores what comes unprompted, so only its turns count.
Time Centre::give_up_at() const {
    if (!job_) {
        return never;
    }
    return job_->sends_in_turn > max_resends ? ack_overdue_at()
                                             : std::max(ack_overdue_at(), job_->deadline);
}

void Centre::give_up_job(Time now) {
    host_.count(Count::no_response);
    if (job_->is_inquiry) {
        inquiry_.on_refused(now);
    } else if (job_->has_code(reset)) {
        inquiry_.on_doubt(now, why_unchecked);
    }
    end_job(Outcome::unconfirmed, "the panel did not acknowledge it");
}

void Centre::end_job(Outcome outcome, std::string_view reason) {
    if (const auto job = std::exchange(job_, std::nullopt); job && job->from_client) {
        host_.finish(job->ticket, outcome, reason);
    }
}

}  // namespace rtiod::panel
