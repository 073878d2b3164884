#include "rtio/protocols/ipp/relays.hpp"

#include "rtio/protocols/ipp/schema.hpp"

namespace rtiod::ipp {
namespace {

constexpr Duration store_retry = 5s;
/// How long a client waits for its `set` to be taken off a disk that has stalled.
constexpr Duration withdrawal_patience = 5s;
/// A relay that will not go to alarm must not block its way back to normal for ever.
constexpr unsigned max_refusals = 3;

using memory::owed_key;

}  // namespace

Relays::Relays(const DeviceConfig& config, const Host& host, RecordId record)
    : config_{config},
      host_{host},
      record_{record},
      all_{(1U << config.type->relays()) - 1},
      heartbeat_{(1U << config.heartbeat_relay) >> 1U},
      unconfirmed_{host.alarms().owed(record)} {
    const Recalled recalled = host_.recall(config.name + ".relays");
    const bool damaged = recalled.state == Recalled::State::damaged;
    cell_ = recalled.cell;
    std::uint32_t start = config.on_start == OnStart::alarm ? all_ : 0;
    if (config.on_start == OnStart::last) {
        start = damaged ? all_ : recalled.value;
    }
    if (damaged) {
        host_.log("{}: {}; {}", config.name, recalled.problem,
                  config.on_start == OnStart::last ? "its relays go to alarm, as after a power loss"
                                                   : "its relays follow on_start");
    } else {
        on_disk_ = recalled.value;
    }
    // A reload moves none, even of a module that it has changed.
    start = host_.number_before_reload(record, relays_wanted_field(*config.type)).value_or(start);
    want(start & all_ & ~heartbeat_);
    at_start_ = sent_ = wanted_;
    retry_store_at_ = on_disk_ == wanted_ ? never : long_ago;
    remembered_ = recalled_ = host_.alarms().recall(record).number(owed_key) & all_ & ~heartbeat_;
    host_.alarms().remember(record_, {{owed_key, remembered_}});
}

void Relays::on_set(Time now, const Command& command, Time earliest_poll) {
    const std::uint32_t mask = 1U << (command.bit - 1);
    if (mask == heartbeat_) {
        host_.reject(command.ticket, "that relay is the module's heartbeat_relay");
    } else if (command.deadline <= earliest_poll) {
        host_.reject(command.ticket, "its deadline comes before the module's next poll may");
    } else if (is_full(sets_)) {
        host_.reject(command.ticket, reason_queue_full);
    } else {
        sets_.push_back({command.ticket, command.deadline, mask, *command.arguments.flag("value")});
        advance(now);
    }
}

void Relays::on_drive(Time now, unsigned relay, std::optional<bool> alarm) {
    const std::uint32_t mask = 1U << (relay - 1);
    // Only now is it known that a zone still drives it.
    unconfirmed_ |= recalled_ & mask;
    recalled_ &= ~mask;
    // If a reload has left its zones without a verdict, it stays where it is.
    if (!alarm && (driven_ & mask) == 0) {
        at_start_ = (at_start_ & ~mask) | (wanted_ & mask);
    }
    driven_ |= mask;
    // Only a reload can give a zone a relay that a client is moving.
    remove_where(sets_, [&](const Set& set) {
        if (set.mask == mask) {
            host_.finish(set.ticket, Outcome::unconfirmed, reason_reloaded);
        }
        return set.mask == mask;
    });
    want(alarm.value_or((at_start_ & mask) != 0) ? wanted_ | mask : wanted_ & ~mask);
    advance(now);
}

void Relays::on_stored(Time now, std::uint32_t cell, int error) {
    if (cell != cell_) {
        return;
    }
    const std::uint32_t value = *std::exchange(storing_, std::nullopt);
    if (error == 0) {
        on_disk_ = value;
        retry_store_at_ = never;
        advance(now);
        return;
    }
    const auto why = Message::of("cannot store the relays' state: {}", strerrordesc_np(error));
    if (retry_store_at_ == never) {
        host_.log("{}: {}; check state_dir", config_.name, why.view());
    }
    retry_store_at_ = now + store_retry;
    // A failed store leaves the file as it was.
    remove_where(sets_, [&](const Set& set) {
        if (set.step == Step::withdrawn && on_disk_ && ((*on_disk_ ^ wanted_) & set.mask) != 0) {
            want(set.applied_to(wanted_));
            host_.finish(set.ticket, Outcome::unconfirmed,
                         "it was stored and cannot be taken back");
            return true;
        }
        if (set.step == Step::storing || set.step == Step::withdrawn) {
            host_.reject(set.ticket, set.step == Step::storing ? why.view() : set.reason);
            return true;
        }
        return false;
    });
    advance(now);
}

void Relays::on_timer(Time now) {
    give_up(now, now, reason_too_late);
    advance(now);
}

Time Relays::deadline() const {
    Time next = storing_ ? never : retry_store_at_;
    for (const Set& set : sets_) {
        next = std::min(next, set.deadline);
    }
    return next;
}

bool Relays::has_waiting_set() const {
    return std::ranges::find(sets_, Step::stored, &Set::step) != sets_.end();
}

Duration Relays::poll_period() const {
    const bool is_idle = !has_news() && sets_.empty() && sent_ == last_answered_ &&
                         (unconfirmed_ | last_wrong_ | forced_) == 0;
    return is_idle ? config_.idle_poll : poll_floor;
}

std::uint32_t Relays::begin_poll(Time now) {
    recalled_ = 0;  // No zone drives these any longer.
    give_up(now, now, reason_too_late);
    for (Set& set : sets_) {
        if (set.step == Step::stored) {
            set.step = Step::sent;
            want(set.applied_to(wanted_));
        }
    }
    sent_ = next_demand() | (beat_ ? heartbeat_ : 0);
    advance(now);
    return sent_;
}

void Relays::on_reply(Time now, std::uint32_t reported) {
    beat_ = !beat_;
    if ((sent_ & forced_) == forced_) {
        forced_ = 0;
    }
    unconfirmed_ &= ~(sent_ & reported);
    refusals_ = (unconfirmed_ & sent_) != 0 ? refusals_ + 1 : 0;
    if (refusals_ >= max_refusals) {
        unconfirmed_ &= ~sent_;
    }
    const std::uint32_t stuck = find_stuck(reported);
    remove_where(sets_, [&](const Set& set) {
        const bool obeyed = set.applied_to(reported) == reported;
        if (set.step != Step::sent || (!obeyed && (stuck & set.mask) == 0)) {
            return false;
        }
        host_.finish(set.ticket, obeyed ? Outcome::done : Outcome::failed,
                     obeyed ? "" : "the module answered with the relay in the other position");
        return true;
    });
    advance(now);
}

/// The relays that two replies in a row have shown in the wrong position. One alone may be the
/// reply to an earlier poll that a network has held up.
std::uint32_t Relays::find_stuck(std::uint32_t reported) {
    const std::uint32_t wrong = (sent_ ^ reported) & ~heartbeat_;
    const std::uint32_t stuck =
        wrong & std::exchange(last_wrong_, wrong) & ~(sent_ ^ last_answered_);
    last_answered_ = sent_;
    const unsigned field = relay_fault_field(*config_.type);
    Report module = host_.alarms().report(record_);
    if (stuck != 0 && !module.is_raised(field)) {
        host_.log("{}: relay {} has not followed; check the module", config_.name,
                  std::countr_zero(stuck) + 1);
    }
    module.set_flag(field, stuck != 0 || (wrong != 0 && module.is_raised(field)));
    return stuck;
}

void Relays::abandon(Time now, std::string_view reason) {
    give_up(now, never, reason);
    advance(now);
}

void Relays::on_stop(Time now) {
    abandon(now, reason_stopping);
    stopping_ = config_.alarm_on_stop;
    forced_ = stopping_ ? all_ : 0;
}

void Relays::on_end() {
    for (const Set& set : sets_) {
        host_.finish(set.ticket, Outcome::unconfirmed,
                     "it may have been stored for the next start");
    }
    sets_.clear();
    if (forced_ != 0) {
        host_.log("{} did not answer, so its relays may not be in alarm as on_stop asks",
                  config_.name);
    }
}

void Relays::carry(Archive& archive) {
    std::uint32_t driven = driven_;
    RTIO_CARRY(archive, beat_, at_start_, driven, recalled_, refusals_, sent_, last_answered_,
               last_wrong_, sets_, on_disk_, retry_store_at_);
    if (archive.is_loading()) {
        at_start_ = (at_start_ & driven) | (wanted_ & ~driven);
    }
}

std::uint32_t Relays::next_demand() const {
    return stopping_ ? all_ : with_sets(false) | unconfirmed_;
}

std::uint32_t Relays::with_sets(bool storing_too) const {
    std::uint32_t relays = wanted_;
    for (const Set& set : sets_) {
        if (set.step == Step::stored || (storing_too && set.step == Step::storing)) {
            relays = set.applied_to(relays);
        }
    }
    return relays;
}

bool Relays::is_on_disk(std::uint32_t relays, std::uint32_t mask) const {
    return on_disk_ && ((*on_disk_ ^ relays) & mask) == 0;
}

void Relays::want(std::uint32_t wanted) {
    unconfirmed_ |= wanted & ~wanted_;
    wanted_ = wanted;
    host_.alarms().report(record_).set_number(relays_wanted_field(*config_.type), wanted_);
}

/// Ends, or begins to withdraw, each `set` whose deadline is no later than `by`.
void Relays::give_up(Time now, Time by, std::string_view reason) {
    remove_where(sets_, [&](Set& set) {
        if (set.deadline > (set.step == Step::withdrawn ? now : by)) {
            return false;
        }
        const bool off_disk = config_.on_start != OnStart::last ||
                              (is_on_disk(wanted_, set.mask) &&
                               ((storing_.value_or(wanted_) ^ wanted_) & set.mask) == 0);
        if (set.step == Step::sent) {
            host_.finish(set.ticket, Outcome::unconfirmed,
                         "the module has not confirmed it; it stays in relays_wanted");
        } else if (set.step == Step::queued || off_disk) {
            host_.reject(set.ticket, set.step == Step::withdrawn ? set.reason : reason);
        } else if (set.step == Step::withdrawn) {
            host_.finish(set.ticket, Outcome::unconfirmed,
                         "the disk has stalled while storing it, so a restart may carry it out");
        } else {
            set.step = Step::withdrawn;
            set.reason = reason;
            set.deadline = now + withdrawal_patience;
            return false;
        }
        return true;
    });
}

/// Moves each `set` on as far as it can go, and keeps the disk in step.
void Relays::advance(Time now) {
    // What is remembered stays so, since after a reload no zone has claimed its relays yet.
    if (const std::uint32_t owed = (unconfirmed_ & (driven_ | remembered_)) | recalled_;
        std::exchange(remembered_, owed) != owed) {
        host_.alarms().remember(record_, {{owed_key, owed}});
    }
    std::uint32_t busy = 0;
    for (Set& set : sets_) {
        if (set.step == Step::queued && (busy & set.mask) == 0 &&
            (set.alarm || (unconfirmed_ & set.mask) == 0)) {
            // Only `on_start = "last"` ever reads it back.
            set.step = config_.on_start == OnStart::last ? Step::storing : Step::stored;
        }
        busy |= set.mask;
    }
    if (storing_) {
        return;
    }
    const std::uint32_t desired = with_sets(true);
    bool awaited = false;
    bool freed = false;
    remove_where(sets_, [&](Set& set) {
        const bool on_disk = is_on_disk(desired, set.mask);
        if (set.step == Step::storing && on_disk) {
            set.step = Step::stored;
        } else if (set.step == Step::withdrawn && on_disk) {
            host_.reject(set.ticket, set.reason);
            freed = true;
            return true;
        }
        awaited = awaited || set.step == Step::storing || set.step == Step::withdrawn;
        return false;
    });
    if (freed) {
        advance(now);
    } else if (on_disk_ == desired) {
        retry_store_at_ = never;
    } else if (awaited || retry_store_at_ == never || now >= retry_store_at_) {
        storing_ = desired;
        host_.store(cell_, desired);
    }
}

}  // namespace rtiod::ipp
