#include "rtio/site/site.hpp"

#include "rtio/site/dispatch.hpp"

namespace rtiod {

Site::Site(const SiteConfig& config, const shm::Image& image, Io& io, Now now,
           std::optional<Inheritance> inheritance)
    : io_{io},
      started_{now.time},
      predecessor_{inheritance ? &inheritance->predecessor : nullptr},
      points_{image},
      signals_{points_},
      zones_{config.zones, points_, signals_, *this, io.memory()},
      outcomes_{points_, io},
      deadlines_{config.links.size()},
      has_stopped_(config.links.size()),
      running_{config.links.size()} {
    points_.set_time(now.wall);
    for (LinkId id = 0; id < config.links.size(); ++id) {
        links_.emplace_back(Host::Shared{points_, signals_, outcomes_, io, media_, started_,
                                         is_pausing_, predecessor_},
                            stall_, id, *config.links[id]);
    }
    if (inheritance) {
        inherit(*inheritance, now);
        predecessor_ = nullptr;
        return;
    }
    recall(now);
    zones_.claim_relays();
    settle(now);
}

void Site::recall(Now now) {
    for (LinkId id = 0; id < links_.size(); ++id) {
        links_[id].recall(now.time);
        reschedule(id);
    }
    zones_.recall(now.time);
}

void Site::settle(Now now) {
    for (news_since_ = now.time; has_work();) {
        work(now);
    }
}

/// Every call of a link from outside goes through here.
template <class Call>
void Site::enter(LinkId link, Now now, Call call) {
    points_.set_time(now.wall);
    const std::uint64_t pulses = signals_.pulses();
    call(links_[link]);
    // The wire comes before the zones, unless it would acknowledge what a kill could still undo.
    if (signals_.pulses() != pulses) {
        io_.hold(link, rounds_ + (round_ == Round::running ? 2 : 1));
    }
    io_.flush(rounds_);
    reschedule(link);
    note_news(now.time);
    // As a rule one slice takes an alarm all the way to its relay.
    if (round_ == Round::none && !signals_.has_lookups()) {
        propagate(now.time);
    }
}

template <class Call>
void Site::run(LinkId link, Now now, Call call) {
    enter(link, now, [&](Link& entered) { entered.run(now.time, call); });
}

void Site::reschedule(LinkId link) {
    deadlines_.set(link, links_[link].deadline());
    if (link < told_to_stop_ && has_stopped_[link] != links_[link].stopped()) {
        has_stopped_[link].flip();
        running_ = has_stopped_[link] ? running_ - 1 : running_ + 1;
    }
}

void Site::note_news(Time now) {
    news_since_ = signals_.has_news() ? std::min(news_since_, now) : news_since_;
}

void Site::work(Now now) {
    points_.set_time(now.wall);
    if (stalled_since_ != never) {
        const LinkId link = told_of_stall_++;
        run(link, now, [](Machine& /*machine*/) {});
        // What it has made stale is as overdue as the stall.
        news_since_ = news_since_ != never ? std::min(news_since_, stalled_since_) : never;
        stalled_since_ = told_of_stall_ < links_.size() ? stalled_since_ : never;
        return;
    }
    // What came before the stop reaches its relays first.
    if (is_telling_stop() && std::min(news_since_, round_since_) > stopping_at_) {
        run(told_to_stop_++, now, [&](Machine& machine) { machine.on_stop(now.time); });
    } else {
        propagate(now.time);
    }
}

/// Carries changes on to the zones and links that follow them, as far as one slice goes. A round
/// ends, since zones form no cycle.
void Site::propagate(Time now) {
    zones_now_ = now;
    if (round_ == Round::none && news_since_ != never) {
        round_ = Round::beginning;
    }
    Slice slice;
    if (round_ == Round::beginning && signals_.begin_round(slice)) {
        round_ = Round::running;
        round_since_ = std::exchange(news_since_, never);
        zones_.begin_round(now);
    }
    while (round_ == Round::running && slice.has_room()) {
        if (signals_.has_more_in_round()) {
            slice.spend(Slice::glance);
            if (const auto change = signals_.take_next()) {
                hand_on(now, *change, slice);
            }
            continue;
        }
        signals_.set_feedback(true);
        if (!zones_.step(now, slice)) {
            round_ = Round::none;
            round_since_ = never;
            ++rounds_;
        }
        signals_.set_feedback(false);
    }
    note_news(now);
}

void Site::hand_on(Time now, const Signals::Change& change, Slice& slice) {
    const Listener listener = change.listener;
    if (listener.link == shm::no_link) {
        zones_.on_signal(change, slice);
        return;
    }
    links_[listener.link].run(now, [&](Machine& machine) {
        if (change.pulsed) {
            machine.on_signal(now, listener.index, Truth::alarm());
        }
        machine.on_signal(now, listener.index, change.truth);
        machine.on_out_of_service(listener.index, change.details.is_out_of_service);
    });
    reschedule(listener.link);
    slice.spend(Slice::lookup);
}

void Site::ask_for_round(Time now) {
    news_since_ = std::min(news_since_, now);
    if (round_ == Round::none) {
        propagate(now);
    }
}

void Site::drive(const Relay& relay, std::optional<bool> alarm) {
    links_[relay.link].run(zones_now_, [&](Machine& machine) {
        machine.on_drive(zones_now_, relay.record, relay.bit, alarm);
    });
    reschedule(relay.link);
}

void Site::on_open(LinkId link, Now now) {
    links_[link].host().count(Count::opens);
    run(link, now, [&](Machine& machine) { machine.on_open(now.time); });
}

void Site::on_close(LinkId link, Now now) {
    run(link, now, [&](Machine& machine) { machine.on_close(now.time); });
}

void Site::on_bytes(LinkId link, Now now, Bytes bytes) {
    enter(link, now, [&](Link& entered) { entered.on_bytes(now.time, bytes); });
}

void Site::on_backlog(LinkId link, Now now, bool waiting) {
    enter(link, now, [&](Link& entered) { entered.set_backlog(now.time, waiting); });
}

void Site::on_sent(LinkId link, Now now) {
    run(link, now, [&](Machine& machine) { machine.on_sent(now.time); });
}

void Site::on_stored(LinkId link, Now now, std::uint32_t cell, int error) {
    run(link, now, [&](Machine& machine) { machine.on_stored(now.time, cell, error); });
}

void Site::on_receipt(Now now, const memory::Receipt& receipt) {
    points_.set_time(now.wall);
    zones_.on_receipt(receipt);
    ask_for_round(now.time);
}

void Site::on_stall(Now now, Duration length) {
    if (length <= least_stall || links_.empty()) {
        return;
    }
    stall_ = {stall_.number + 1, length + (stalled_since_ != never ? stall_.length : Duration{})};
    stalled_since_ = now.time - stall_.length;
    told_of_stall_ = 0;
    zones_.on_stall(now.time);
}

void Site::on_request(Now now, Ticket ticket, std::span<const char> message) {
    points_.set_time(now.wall);
    auto request = shm::decode_request(message);
    ticket.request_id = request ? request->id : 0;
    ticket.run = points_.image().header().run;
    ticket.seq = points_.audit(shm::EntryKind::command, {0, ticket.uid, ticket.pid}, {},
                               request ? describe(*request) : Message{"(malformed)"}, 0,
                               request ? remarks_of(*request) : shm::Remarks{});
    if (!request || is_stopping()) {
        outcomes_.finish(ticket, Outcome::rejected,
                         request ? reason_stopping : "the request is malformed");
        return;
    }
    if (request->target.empty() && request->command == shm::reload_command) {
        on_reload(ticket, *request);
        return;
    }
    if (is_for_zones(*request)) {
        zones_.on_request(now.time, ticket, *request);
        ask_for_round(now.time);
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
    enter(routed->link, now, [&](Link& entered) { entered.on_command(now.time, routed->command); });
}

Deadlines::Entry Site::next_timer() const {
    // A round that is to come runs the zones' timers that are due by then.
    const Time zones_due = has_work() ? never : zones_.deadline();
    return zones_due < deadlines_.earliest().time ? Deadlines::Entry{zones_due, shm::no_link}
                                                  : deadlines_.earliest();
}

void Site::on_timer(Now now) {
    if (const LinkId link = next_timer().owner; link != shm::no_link) {
        enter(link, now, [&](Link& entered) { entered.on_timer(now.time); });
    } else {
        news_since_ = zones_.deadline();
        work(now);
    }
}

std::vector<std::span<const std::byte>> Site::tables() const {
    std::vector<std::span<const std::byte>> tables(links_.size());
    std::ranges::transform(links_, tables.begin(),
                           [](const Link& link) { return link.host().alarms().table().bytes(); });
    return tables;
}

void Site::end(Now now) {
    end_reload(now, Outcome::rejected, reason_stopping);
    zones_.end();
    for (LinkId link = 0; link < links_.size(); ++link) {
        run(link, now, [&](Machine& machine) {
            if (link >= told_to_stop_) {
                machine.on_stop(now.time);
            }
            machine.on_end(now.time);
            links_[link].end();
        });
    }
}

}  // namespace rtiod
