#include "rtio/protocols/starcom/machine.hpp"

#include "rtio/protocols/starcom/schema.hpp"

namespace rtiod::starcom {
namespace {

/// It answers for all the inputs.
constexpr WitnessId the_host = 0;
/// How long the first connection may take before the link is called down.
constexpr Duration first_verdict = 10s;
/// An alarm is safe one such period after TCP was found to have acknowledged it. A host that dies
/// at once may not have read what its kernel took.
constexpr Duration check_period = 1s;
/// After a reset, what was sent this recently goes out again.
constexpr Duration reset_reach = 10min;
/// No more is left unacknowledged, so the socket never fills and changes wait here, where they
/// merge.
constexpr std::uint64_t max_unacknowledged = 4096;
constexpr Duration blocked_pause = 10ms;
/// Garbage that looks like the start of a frame must not hold up the real ones behind it for ever.
constexpr Duration frame_patience = 3s;

/// If there is none, the frame that has begun may be a real one whose end TCP is still resending.
bool has_frame_behind(Decoder trial) {
    Bytes nothing;
    Bytes messages;
    while (trial.in_frame()) {
        trial.abandon();
        for (Found found; (found = trial.next(nothing, messages)) != Found::nothing;) {
            if (found == Found::frame) {
                return true;
            }
        }
    }
    return false;
}

}  // namespace

Device::Device(const Config& config, const Host& host, Time now)
    : config_{config}, host_{host}, outbox_{config, host_}, verdict_at_{now + first_verdict} {
    show_values();
    host_.alarms().report(host_.record()).set_text(raw, "");
}

void Device::show_values() const {
    const Values& values = config_.values;
    host_.set_dialect(
        Text<80>::of("alarm_value = {}, normal_value = {}, stale_value = {}", values.alarm,
                     values.normal, values.stale.value_or(values.alarm)),
        false);
}

void Device::on_open(Time now) {
    forget_connection(now);
    if (std::exchange(connected_, true)) {
        host_.alarms().lose(the_host, why_disconnected);
    }
    verdict_at_ = never;
    host_.set_up(true);
    // As on a panel: what was last normal, or never sent, is normal. An alarm stays stale.
    host_.alarms().regain(the_host);
}

void Device::on_close(Time now) {
    forget_connection(now);
    if (std::exchange(connected_, false)) {
        go_down();
        reject_overdue(host_, jobs_, now, reason_link_down);
    }
}

void Device::forget_connection(Time now) {
    if (connected_) {
        // A reset says that the host's kernel held bytes which no program there had read.
        outbox_.start_over(host_.was_reset() ? now - reset_reach : never);
    }
    if (const auto ticket = std::exchange(job_on_wire_, std::nullopt)) {
        host_.finish(*ticket, Outcome::unconfirmed,
                     "the connection was lost while it was being sent");
    }
    decoder_.clear();
    selected_.reset();
    written_ = acknowledged_ = acknowledged_at_check_ = safe_ = 0;
    writing_ = told_of_damage_ = false;
    next_check_ = frame_expires_ = never;
}

void Device::go_down() {
    verdict_at_ = never;
    host_.set_up(false);
    host_.alarms().lose(the_host, why_disconnected);
}

void Device::on_bytes(Time now, Bytes bytes) {
    Bytes messages;
    for (Found found; (found = decoder_.next(bytes, messages)) != Found::nothing;) {
        frame_expires_ = never;
        host_.count(found == Found::frame ? Count::replies : Count::frame_errors);
        if (found == Found::frame) {
            host_.set_up(true);
            take_messages(messages);
        } else {
            // What was lost may have selected another point.
            selected_.reset();
            if (!std::exchange(told_of_damage_, true)) {
                host_.log("an input's value may have been lost: {}", decoder_.problem());
            }
        }
    }
    frame_expires_ = decoder_.in_frame()
                         ? std::min(frame_expires_, now + frame_patience + config_.extra_delay)
                         : never;
}

void Device::take_messages(Bytes rest) {
    while (!rest.empty()) {
        const Item item = take_item(rest);
        if (item.code() == select_point) {
            // After one that makes no sense, no value may go to the point selected before.
            selected_ = item.value && item.value->size() == 2 ? item.number() : std::nullopt;
        }
        if (selected_ && item.number() &&
            std::ranges::count(config_.value_codes, item.code()) > 0) {
            host_.alarms()
                .report(Text<8>::of("{}", *selected_))
                .seen()
                .set_flag(0, item.number() != config_.values.normal);
        } else if (item.code() != select_point || !selected_) {
            host_.alarms().report(host_.record()).set_text(raw, shm::as_text(item.whole));
        }
    }
}

void Device::on_signal(Time /*now*/, std::uint32_t index, Truth truth) {
    outbox_.on_signal(index, truth);
}

void Device::on_sent(Time /*now*/) {
    writing_ = false;
    if (const auto ticket = std::exchange(job_on_wire_, std::nullopt)) {
        host_.finish(*ticket, Outcome::sent);
    }
}

void Device::on_timer(Time now) {
    if (now >= verdict_at_) {
        go_down();
    }
    if (now >= frame_expires_) {
        frame_expires_ = never;
        if (has_frame_behind(decoder_)) {
            decoder_.abandon();
            on_bytes(now, {});
        }
    }
    if (now >= next_check_) {
        acknowledged_ = written_ - std::min(host_.unacknowledged(), written_);
        safe_ = std::exchange(acknowledged_at_check_, acknowledged_);
        next_check_ = safe_ < written_ ? now + check_period : never;
    }
    outbox_.settle(safe_);
    reject_overdue(host_, jobs_, now, host_.is_down() ? reason_link_down : "");
    pump(now);
}

Time Device::deadline() const {
    const bool has_work = connected_ && !writing_ && (outbox_.has_news() || !jobs_.empty());
    Time next =
        std::min({verdict_at_, frame_expires_, next_check_, has_work ? blocked_until_ : never,
                  outbox_.can_settle(safe_) ? long_ago : never});
    for (const Job& waiting : jobs_) {
        next = std::min(next, waiting.deadline);
    }
    return next;
}

void Device::pump(Time now) {
    if (!connected_ || writing_ || now < blocked_until_) {
        return;
    }
    if (written_ - acknowledged_ >= max_unacknowledged) {
        acknowledged_ = written_ - std::min(host_.unacknowledged(), written_);
    }
    if (written_ - acknowledged_ >= max_unacknowledged) {
        blocked_until_ = now + blocked_pause;
        return;
    }
    Batch batch;
    outbox_.fill(now, batch, written_);
    if (!jobs_.empty()) {
        batch.add(encode(jobs_.front().data));
        job_on_wire_ = jobs_.front().ticket;
        jobs_.erase(jobs_.begin());
        host_.count(Count::requests);
    }
    if (!batch.empty()) {
        written_ += batch.size();
        writing_ = true;
        next_check_ = std::min(next_check_, now + check_period);
        host_.send(batch);
    }
}

void Device::on_command(Time /*now*/, const Command& command) {
    if (host_.is_down() || is_full(jobs_)) {
        host_.reject(command.ticket, host_.is_down() ? reason_link_down : reason_queue_full);
    } else {
        jobs_.push_back({command.ticket, command.deadline,
                         Buffer<max_sent_size>{command.arguments.hex("hex")}});
    }
}

void Device::carry(Archive& archive, Time /*now*/) {
    RTIO_CARRY(archive, outbox_, jobs_, connected_, verdict_at_, decoder_, frame_expires_,
               selected_, told_of_damage_, written_, acknowledged_, acknowledged_at_check_, safe_,
               next_check_, blocked_until_);
    if (archive.is_loading()) {
        show_values();
    }
}

void Device::on_stop(Time now) {
    reject_overdue(host_, jobs_, now, reason_stopping);
}

void Device::on_end(Time now) {
    forget_connection(now);
}

}  // namespace rtiod::starcom
