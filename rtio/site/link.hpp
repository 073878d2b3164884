// One link of a site: its machine, its alarm table, and its share of the thread and the event ring.
#pragma once

#include <memory>

#include "rtio/core/link_config.hpp"
#include "rtio/core/machine.hpp"

namespace rtiod {

/// The site's last stall. Each link learns of it before its next call.
struct Stall {
    std::uint32_t number = 0;
    Duration length{};
};

class Link {
public:
    Link(const Host::Shared& site, const Stall& stall, LinkId id, const LinkConfig& config);

    const Host& host() const { return host_; }

    /// Makes one call of the machine.
    template <class Call>
    void run(Time now, Call call) {
        note_lateness(machine_due_, now);
        alarms_.set_time(now);
        if (std::exchange(stalls_known_, stall_.number) != stall_.number) {
            machine_->on_stall(now, stall_.length);
        }
        call(*machine_);
        after_call(now);
    }
    /// Once all links are made: takes in the members that the last run has left.
    void recall(Time now);
    bool is_at_rest() const { return machine_->is_at_rest() && !alarms_.is_in_batch() && !purge_; }
    /// For a reload. The table is inherited before recall(), and the rest is carried after it.
    Alarms& alarms() { return alarms_; }
    void carry(Archive& archive, Time now);
    void on_bytes(Time now, Bytes bytes);
    void on_command(Time now, const Command& command);
    /// Calls the machine if it is due, and does a slice of what the alarm table has left.
    void on_timer(Time now);
    /// Never before the last call.
    Time deadline() const { return deadline_; }
    bool may_run_ahead() const { return deadline_ == machine_due_ && machine_->may_run_ahead(); }
    /// Once for each wait, and before any call can move the deadline that has passed.
    void note_lateness(Time due, Time now) {
        const bool is_measured = due <= late_until_ && due + shm::heartbeat_period >= late_since_;
        if (due <= now && !is_measured) {
            host_.time(Timing::timer_lateness, now - due);
            late_since_ = due;
            late_until_ = now;
        }
    }
    void skip_lateness(Time due) { late_since_ = late_until_ = due; }
    bool stopped() const { return machine_->stopped() && !alarms_.owes_events(); }
    /// The last call: gives a `forget` that is under way its outcome.
    void end();

    /// From when its budgets allow another read.
    Time readable_at() const { return std::max(reads_.open_at(), entries_.open_at()); }
    /// Whether the last read has left bytes waiting.
    void set_backlog(Time now, bool waiting);

private:
    void after_call(Time now);
    void begin_purge(const Command& command);
    Time purge_due() const { return purge_ ? entries_.spare_at() : never; }

    const Stall& stall_;
    std::uint32_t stalls_known_ = 0;
    Budget reads_;
    Budget entries_;
    Alarms alarms_;
    Host host_;
    std::unique_ptr<Machine> machine_;
    Time machine_due_ = never;
    Time late_since_ = long_ago;  ///< The last wait that was measured.
    Time late_until_ = long_ago;
    Time deadline_ = never;
    Time backlog_since_ = never;
    std::optional<std::pair<Ticket, Alarms::Purge>> purge_;
};

}  // namespace rtiod
