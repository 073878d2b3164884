// What the machine of one link may do.
#pragma once

#include "rtio/core/directory_builder.hpp"
#include "rtio/core/io.hpp"
#include "rtio/core/json.hpp"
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
                      reason);
        io_.reply(ticket, outcome, reason, result);
    }

private:
    Points& points_;
    Io& io_;
    std::vector<char> buffer_;
};

class Host {
public:
    Host(Points& points, Signals& signals, Outcomes& outcomes, Io& io, LinkId id, Time started);

    Points& points() const { return points_; }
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
    std::uint64_t unacknowledged() const { return io_.unacknowledged(id_); }
    /// At start: has Machine::on_signal called with `index` for each change of a checked source.
    void follow(std::string_view source, std::uint32_t index) const {
        signals_.add(source, {id_, index});
    }
    Recalled recall(std::string_view name) const;
    void store(std::uint32_t cell, std::uint32_t value) const { io_.store(id_, cell, value); }

    template <class... Args>
    void log(fmt::format_string<Args...> format, Args&&... args) const {
        io_.log(Message::of("{}: ", link_.name).add(format, std::forward<Args>(args)...));
    }

    template <class Which>
    void count(Which counter, std::uint64_t amount = 1) const {
        counters_[static_cast<unsigned>(counter)].add(amount);
    }
    template <class Which>
    void time(Which histogram, Duration duration) const {
        histograms_[static_cast<unsigned>(histogram)].record(duration);
    }

    Json result() const { return outcomes_.result(); }
    void finish(const Ticket& ticket, Outcome outcome, std::string_view reason = {},
                std::string_view result = {}) const {
        outcomes_.finish(ticket, outcome, reason, result);
    }
    void done(const Ticket& ticket, Json& result) const {
        finish(ticket, Outcome::done, {}, result.finish());
    }
    void reject(const Ticket& ticket, std::string_view reason) const {
        finish(ticket, Outcome::rejected, reason);
    }

    Duration utc_offset() const { return io_.utc_offset(); }
    CivilTime local_time() const { return CivilTime::of(points_.time() + utc_offset()); }
    /// This link's next moment in a round of `period`, so that the links do not all wake at once.
    Time staggered(Time earliest, Duration period) const;

private:
    Points& points_;
    Signals& signals_;
    Outcomes& outcomes_;
    Io& io_;
    LinkId id_;
    Time started_;
    const shm::Link& link_;
    RecordId record_;
    std::span<shm::Counter> counters_;
    std::span<shm::Histogram> histograms_;
};

}  // namespace rtiod
