// What the machine of one link may do.
#pragma once

#include "rtio/core/alarms/alarms.hpp"
#include "rtio/core/json.hpp"
#include "rtio/core/medium.hpp"
#include "rtio/core/signals.hpp"

namespace rtiod {

/// Gives each command its one outcome, in the event ring and to its sender.
class Outcomes {
public:
    Outcomes(Points& points, Io& io) : points_{points}, io_{io}, buffer_(shm::max_result_size) {}

    /// Starts a result in the one buffer, so it must be finished before the next is begun.
    Json result() { return Json{buffer_}; }

    void finish(const Ticket& ticket, Outcome outcome, std::string_view reason,
                std::string_view result = {}) {
        points_.audit(shm::EntryKind::outcome, {ticket.seq, ticket.uid, ticket.pid}, outcome,
                      reason, ticket.run);
        io_.reply(ticket, outcome, reason, result);
    }

private:
    Points& points_;
    Io& io_;
    std::vector<char> buffer_;
};

class Host : public Diagnostics {
public:
    /// What the links of a site share.
    struct Shared {
        Points& points;
        Signals& signals;
        Outcomes& outcomes;
        Io& io;
        std::map<std::string, Medium>& media;
        const Time& started;
        const bool& is_pausing;
        const Predecessor* const& predecessor;  ///< Only while the site is made after a reload.
    };

    Host(const Shared& site, LinkId id, Alarms& alarms);

    /// Takes all that the machine hears and doubts.
    Alarms& alarms() const { return alarms_; }
    /// The link's own record.
    RecordId record() const { return record_; }
    void set_up(bool up) const;
    /// Not just awaiting its first verdict.
    bool is_down() const;
    /// Publishes the keys that describe the wire. If they were `found` on it, logs them too.
    void set_dialect(std::string_view keys, bool found) const;

    void send(Bytes bytes) const;
    void suspect() const { io_.suspect(id_); }
    void set_baud(std::uint32_t baud) const { io_.set_baud(id_, baud); }
    bool server_takes_baud() const { return io_.server_takes_baud(id_); }
    std::uint64_t unacknowledged() const { return io_.unacknowledged(id_); }
    bool was_reset() const { return io_.was_reset(id_); }
    /// At start: has Machine::on_signal called with `index` for each change of a checked source.
    Signals::Id follow(std::string_view source, std::uint32_t index) const {
        return signals_.add(source, {id_, index});
    }
    void resume(Signals::Id signal, Truth truth) const { signals_.resume(signal, truth); }
    /// A reload is waiting for Machine::is_at_rest, so nothing should begin that prevents it.
    bool is_pausing() const { return is_pausing_; }
    /// At start: the one that all links share under that name.
    Medium& medium(const std::string& name) const { return media_[name]; }
    /// At start: what the point of that name held, if this is a reload and it had a value.
    std::optional<std::uint64_t> number_before_reload(RecordId record, unsigned field) const;
    Recalled recall(std::string_view name) const;
    void store(std::uint32_t cell, std::uint32_t value) const { io_.store(id_, cell, value); }

    Json result() const { return outcomes_.result(); }
    void finish(const Ticket& ticket, Outcome outcome, std::string_view reason = {},
                std::string_view result = {}) const {
        // Whoever gets the outcome finds the summaries as the command has left them.
        alarms_.flush();
        outcomes_.finish(ticket, outcome, reason, result);
    }
    void done(const Ticket& ticket, Json& result) const {
        finish(ticket, Outcome::done, {}, result.finish());
    }
    void reject(const Ticket& ticket, std::string_view reason) const {
        finish(ticket, Outcome::rejected, reason);
    }

    WallTime wall_time() const { return points_.time(); }
    Duration utc_offset() const { return io_.utc_offset(wall_time()); }
    CivilTime local_time() const { return CivilTime::of(wall_time() + utc_offset()); }
    /// This link's next moment in a round of `period`, so that the links do not all wake at once.
    Time staggered(Time earliest, Duration period) const;

private:
    const Points& points_;
    Signals& signals_;
    Outcomes& outcomes_;
    std::map<std::string, Medium>& media_;
    Alarms& alarms_;
    LinkId id_;
    const Time& started_;
    const bool& is_pausing_;
    const Predecessor* const& predecessor_;
    RecordId record_;
};

}  // namespace rtiod
