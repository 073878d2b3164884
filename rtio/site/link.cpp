#include "rtio/site/link.hpp"

namespace rtiod {
namespace {

/// A peer that floods is read no faster than this, with each read counted as some bytes more. It is
/// above what 115200 baud delivers, even one byte at a time.
constexpr std::uint64_t bytes_at_once = std::uint64_t{128} * 1024;
constexpr std::uint64_t bytes_per_second = 10 * bytes_at_once;
constexpr std::uint64_t cost_of_a_read = 64;

/// Above what a fire panel makes at 115200 baud, when each frame tells of a new device.
constexpr std::uint64_t least_entries = 4096;

/// Bytes that have waited for this long may hold an alarm that others would have heard by now.
constexpr Duration longest_backlog = 10s;

/// A quarter of the ring at once, and 12 s for the rest: a slow client has that long to read what
/// the other links have put there.
Budget share_of(const shm::EventRing& ring) {
    return {std::max<std::uint64_t>(ring.capacity() / 4, least_entries),
            std::max<std::uint64_t>(ring.capacity() / 16, least_entries)};
}

}  // namespace

Link::Link(const Host::Shared& site, const Stall& stall, LinkId id, const LinkConfig& config)
    : stall_{stall},
      reads_{bytes_at_once, bytes_per_second},
      entries_{share_of(site.points.image().events())},
      alarms_{
          site.points,
          Alarms::Link{
              id, {site.io, site.points.image(), id}, config.members(), config.outputs(), entries_},
          site.io.memory()},
      host_{site, id, alarms_} {
    alarms_.set_time(site.started);
    machine_ = config.make_machine(host_, site.started);
    after_call(site.started);
}

void Link::recall(Time now) {
    run(now, [this](Machine& machine) {
        alarms_.recall_members([&machine](RecordId member) { machine.on_recalled(member); });
    });
}

void Link::carry(Archive& archive, Time now) {
    RTIO_CARRY(archive, reads_, entries_, backlog_since_);
    archive.group("machine", [&] {
        archive.is_loading() ? run(now, [&](Machine& machine) { machine.carry(archive, now); })
                             : machine_->carry(archive, now);
    });
}

void Link::after_call(Time now) {
    if (!alarms_.is_in_batch()) {
        alarms_.flush();
    }
    // A deadline already past means "at once", and is late only from now.
    machine_due_ = std::max(machine_->deadline(), now);
    deadline_ = std::min(machine_due_, std::max(std::min(alarms_.deadline(), purge_due()), now));
}

void Link::on_bytes(Time now, Bytes bytes) {
    host_.count(Count::bytes_in, bytes.size());
    reads_.spend(now, cost_of_a_read + bytes.size());
    run(now, [&](Machine& machine) {
        if (backlog_since_ <= now - longest_backlog && !alarms_.is_behind()) {
            host_.log(
                "it sends more than its budget lets rtiod read, so its points are stale until "
                "all has been read; raise `events` if that is no fault");
            alarms_.set_behind(true);
        }
        machine.on_bytes(now, bytes);
    });
    host_.count(Count::throttled, readable_at() > now ? 1 : 0);
}

void Link::set_backlog(Time now, bool waiting) {
    backlog_since_ = waiting ? std::min(backlog_since_, now) : never;
    if (!waiting && alarms_.is_behind()) {
        host_.log("nothing waits to be read any longer");
        run(now, [this](Machine& /*machine*/) { alarms_.set_behind(false); });
    }
}

void Link::on_command(Time now, const Command& command) {
    run(now, [&](Machine& machine) {
        if (command.name == forget_command && command.record == host_.record()) {
            begin_purge(command);
        } else if (command.name == forget_command) {
            const Message refusal = alarms_.forget(command.record);
            host_.finish(command.ticket, refusal.empty() ? Outcome::done : Outcome::rejected,
                         refusal);
        } else if (command.name == forget_overflow_command) {
            alarms_.forget_overflow();
            host_.finish(command.ticket, Outcome::done);
        } else {
            machine.on_command(now, command);
        }
    });
}

void Link::begin_purge(const Command& command) {
    const auto purge = alarms_.plan_purge(command.arguments);
    if (!purge || purge_) {
        host_.reject(command.ticket, !purge ? purge.error().view() : "another forget is under way");
    } else {
        purge_.emplace(command.ticket, *purge);
    }
}

void Link::end() {
    if (const auto purge = std::exchange(purge_, std::nullopt)) {
        host_.finish(purge->first, Outcome::unconfirmed, reason_stopping);
    }
}

void Link::on_timer(Time now) {
    run(now, [&](Machine& machine) {
        if (machine_due_ <= now) {
            machine.on_timer(now);
        }
        if (alarms_.deadline() <= now) {
            alarms_.work();
        } else if (purge_due() <= now && alarms_.purge(purge_->second)) {
            const auto [ticket, purge] = *std::exchange(purge_, std::nullopt);
            host_.done(ticket, host_.result().number("forgotten", purge.forgotten));
        }
    });
}

}  // namespace rtiod
