#include "rtio/site/site.hpp"

#include "rtio/site/dispatch.hpp"

namespace rtiod {

Site::Site(const SiteConfig& config, const shm::Image& image, Io& io, Now now)
    : points_{image},
      signals_{points_},
      zones_{config.zones, points_, signals_, *this},
      outcomes_{points_, io},
      deadlines_{config.links.size()} {
    points_.set_time(now.wall);
    for (LinkId id = 0; id < config.links.size(); ++id) {
        const Host host{points_, signals_, outcomes_, io, id, now.time};
        links_.push_back({host, config.links[id]->make_machine(host, now.time)});
        reschedule(id, now.time);
    }
    propagate(now.time);
}

template <class Call>
void Site::run(LinkId link, Now now, Call call) {
    points_.set_time(now.wall);
    call(*links_[link].machine);
    reschedule(link, now.time);
    propagate(now.time);
}

void Site::reschedule(LinkId link, Time now) {
    // A deadline already past means "at once", and is late only from now.
    deadlines_.set(link, std::max(links_[link].machine->deadline(), now));
}

/// Carries changes on to the zones and links that follow them. It ends, since zones form no cycle.
void Site::propagate(Time now) {
    do {
        while (const auto change = signals_.take_change()) {
            const auto [link, index] = change->listener;
            if (link == shm::no_link) {
                zones_.on_signal(*change);
                continue;
            }
            if (change->pulsed) {
                links_[link].machine->on_signal(now, index, {true, Quality::good});
            }
            links_[link].machine->on_signal(now, index, change->truth);
            reschedule(link, now);
        }
    } while (zones_.evaluate_next(now));
}

void Site::drive(Time now, const Zones::Relay& relay, std::optional<bool> alarm) {
    links_[relay.link].machine->on_drive(now, relay.record, relay.bit, alarm);
    reschedule(relay.link, now);
}

void Site::on_open(LinkId link, Now now) {
    links_[link].host.count(Count::opens);
    run(link, now, [&](Machine& machine) { machine.on_open(now.time); });
}

void Site::on_close(LinkId link, Now now) {
    run(link, now, [&](Machine& machine) { machine.on_close(now.time); });
}

void Site::on_bytes(LinkId link, Now now, Bytes bytes) {
    links_[link].host.count(Count::bytes_in, bytes.size());
    run(link, now, [&](Machine& machine) { machine.on_bytes(now.time, bytes); });
}

void Site::on_sent(LinkId link, Now now) {
    run(link, now, [&](Machine& machine) { machine.on_sent(now.time); });
}

void Site::on_stored(LinkId link, Now now, std::uint32_t cell, int error) {
    run(link, now, [&](Machine& machine) { machine.on_stored(now.time, cell, error); });
}

void Site::on_request(Now now, Ticket ticket, std::span<const char> message) {
    points_.set_time(now.wall);
    const auto request = shm::decode_request(message);
    ticket.request_id = request ? request->id : 0;
    ticket.seq = points_.audit(shm::EntryKind::command, {0, ticket.uid, ticket.pid}, {},
                               request ? describe(*request) : Message{"(malformed)"});
    if (!request || stopping_) {
        outcomes_.finish(ticket, Outcome::rejected,
                         request ? reason_stopping : "the request is malformed");
        return;
    }
    const auto routed = route(points_, *request, ticket, now.time);
    if (!routed) {
        outcomes_.finish(ticket, Outcome::rejected, routed.error());
        return;
    }
    if (const auto zone = zones_.driver_of(routed->command.record, routed->command.bit);
        !zone.empty()) {
        outcomes_.finish(ticket, Outcome::rejected,
                         Message::of("that relay is driven by zone/{}", zone));
        return;
    }
    run(routed->link, now,
        [&](Machine& machine) { machine.on_command(now.time, routed->command); });
}

void Site::on_timer(Now now) {
    const auto [due, link] = deadlines_.earliest();
    if (zones_.deadline() < due) {
        points_.set_time(now.wall);
        zones_.on_timer();
        propagate(now.time);
        return;
    }
    links_[link].host.time(Timing::timer_lateness, now.time - due);
    run(link, now, [&](Machine& machine) { machine.on_timer(now.time); });
}

void Site::stop(Now now) {
    stopping_ = true;
    for (LinkId link = 0; link < links_.size(); ++link) {
        run(link, now, [&](Machine& machine) { machine.on_stop(now.time); });
    }
}

void Site::end(Now now) {
    for (LinkId link = 0; link < links_.size(); ++link) {
        run(link, now, [&](Machine& machine) { machine.on_end(now.time); });
    }
}

bool Site::stopped() const {
    return stopping_ &&
           std::ranges::all_of(links_, [](const Link& link) { return link.machine->stopped(); });
}

}  // namespace rtiod
