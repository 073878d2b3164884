// A protocol, as a state machine. It makes no system call, reads no clock and, once constructed,
// allocates nothing, so the same code runs under io_uring, on a virtual clock and in a fuzzer.
#pragma once

#include "rtio/core/arguments.hpp"
#include "rtio/core/host.hpp"

namespace rtiod {

/// A command whose target exists, whose arguments are valid, and which the site file allows.
struct Command {
    Ticket ticket;
    Time deadline;  ///< If it has not reached the wire by then, it never may.
    RecordId record;
    std::string_view name;
    Arguments arguments;
    unsigned bit = 0;  ///< For `set`: which bit of the record's writable point, from 1.
};

// The reasons that every protocol gives.
constexpr std::string_view reason_too_late = "its deadline passed before it could be sent";
constexpr std::string_view reason_queue_full = "the link's command queue is full";
constexpr std::string_view reason_link_down = "the link is down";
constexpr std::string_view reason_stopping = "the service is stopping";
constexpr std::string_view reason_no_reply = "no reply came";
constexpr std::string_view reason_reloaded = "a reload has changed or removed its target";

/// Rejects the waiting commands whose deadline has passed; all of them if there is a `reason`.
template <class Queue>
void reject_overdue(const Host& host, Queue& queue, Time now, std::string_view reason = {}) {
    remove_where(queue, [&](const auto& waiting) {
        const bool rejected = !reason.empty() || now >= waiting.deadline;
        if (rejected) {
            host.reject(waiting.ticket, reason.empty() ? reason_too_late : reason);
        }
        return rejected;
    });
}

/// Keeps those of the dialects that a search had left which the site file still allows. If there
/// are none, it keeps all that the site file allows, and returns false.
template <class Dialects>
bool keep_allowed(Dialects& left, const Dialects& allowed) {
    remove_where(left, [&](const auto& one) { return std::ranges::count(allowed, one) == 0; });
    const bool any = !left.empty();
    left = any ? left : allowed;
    return any;
}

/// A serial server whose devices have all been silent for this long is dialled anew.
constexpr Duration session_patience = 5s;

/// How long a doubt may wait for its repair to begin. After a stall this long, nothing is good
/// until it has been heard again.
constexpr Duration longest_doubt = 10s;
/// Bytes that are read this soon after a stall may have waited through all of it.
constexpr Duration stall_aftermath = 100ms;

class Machine {
public:
    virtual ~Machine() = default;

    virtual void on_open(Time now) = 0;
    /// The port has closed, or has failed to open.
    virtual void on_close(Time now) = 0;
    /// Bytes already received always come before the timer that they would have stopped.
    virtual void on_bytes(Time now, Bytes bytes) = 0;
    /// The kernel took the last byte given to Host::send, at `now` or a little before.
    virtual void on_sent(Time now) = 0;
    /// Called at or after deadline(), which it must move on. Work that grows with the site is done
    /// here, a Slice at a time, with a deadline in the past for as long as any is left.
    virtual void on_timer(Time now) = 0;
    virtual Time deadline() const = 0;
    /// Whether the next timer judges nothing that has come or failed to come. It may then be run
    /// some microseconds early, with its own time as `now`, and what it sends is held until then.
    virtual bool may_run_ahead() const { return false; }

    /// At start: the last run has left this member, which has its values from then.
    virtual void on_recalled(RecordId /*member*/) {}

    /// The service has just stood still for over a second, or the computer has slept. This comes
    /// before the bytes that have waited meanwhile, which prove nothing about the present.
    virtual void on_stall(Time /*now*/, Duration /*length*/) {}

    /// Must lead to exactly one outcome.
    virtual void on_command(Time now, const Command& command) = 0;
    /// `error` is an errno value, or 0.
    virtual void on_stored(Time /*now*/, std::uint32_t /*cell*/, int /*error*/) {}

    /// A source that it follows has changed; see Host::follow.
    virtual void on_signal(Time /*now*/, std::uint32_t /*index*/, Truth /*truth*/) {}
    /// Follows each of those: whether the source is a zone with anything bypassed or disarmed.
    virtual void on_out_of_service(std::uint32_t /*index*/, bool /*is_out*/) {}
    /// Its zones want a relay in alarm, or normal; or with nullopt, as it was at start.
    virtual void on_drive(Time /*now*/, RecordId /*record*/, unsigned /*bit*/,
                          std::optional<bool> /*alarm*/) {}

    /// Whether carry() would save all that is under way, and no device is waiting for an answer
    /// that could not take a tenth of a second longer.
    virtual bool is_at_rest() const { return true; }
    /// Saves its state for a reload, and changes nothing. Or loads that, as the first call of a new
    /// machine whose rows are back and whose port is as it was. The site file may have changed:
    /// Row::inherited tells which devices go on. A command that is not loaded ends as unconfirmed.
    virtual void carry(Archive& archive, Time now) = 0;

    /// The service is ending. It goes on for a few seconds at most, until stopped().
    virtual void on_stop(Time /*now*/) {}
    virtual bool stopped() const { return true; }
    /// The last call. Every command must have its outcome after it.
    virtual void on_end(Time now) = 0;
};

}  // namespace rtiod
