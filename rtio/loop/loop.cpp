#include "rtio/loop/loop.hpp"

#include "shm/futex.hpp"

namespace rtiod {
namespace {

/// Enough for sixteen relay modules on one bus to be told `on_stop = "alarm"`, with retries.
constexpr Duration stop_patience = 5s;
/// Spinning stops for the rest of a tick after this much, so it cannot starve the CPU.
constexpr Duration spin_per_tick = shm::heartbeat_period / 4;
/// Each sleeper costs microseconds to wake. Any beyond these are left to an ordinary thread.
constexpr int sleepers_woken_here = 2;

}  // namespace

Loop::Loop(const SiteConfig& config, const shm::Image& image, const Workers& workers)
    : config_{config},
      image_{image},
      workers_{workers},
      commands_{config.service.max_clients, ring_, workers.listener},
      site_{config, image, *this, read_clocks()} {
    for (LinkId id = 0; id < config.links.size(); ++id) {
        ports_.push_back(make_port({ring_, site_, workers.ports, workers.log, *config.links[id], id,
                                    image.traffic().value()}));
    }
}

void Loop::prepare() {
    // A port has three operations and a slot one; each may be cancelled in the same pass.
    ring_.open(2 * (3 * ports_.size() + config_.service.max_clients + 1));
}

void Loop::run() noexcept {
    on_messages(0);
    bool busy = false;
    while (stop_by_ == never || (!site_.stopped() && read_clock() < stop_by_)) {
        const Time known_until = wait(busy);
        ring_.dispatch();
        flush_output();
        run_timers(known_until);
        if (read_clock() >= next_tick_) {
            tick();
        }
        busy = commands_.serve(site_);
        flush_output();
        // Last, since the wire comes first.
        wake_clients();
    }
    site_.end(read_clocks());
    image_.header().heartbeat_ns.store(0, std::memory_order_release);
    commands_.wake();
    shm::futex_wake(image_.events().futex());
}

/// The one place where the thread sleeps.
Time Loop::wait(bool busy) {
    const Time due = site_.deadline();
    const Duration spin = spun_ < spin_per_tick ? config_.service.spin : Duration{};
    const Time known_until = ring_.wait(busy ? long_ago : std::min(due - spin, next_tick_));
    const Time start = read_clock();
    if (busy || start < due - spin || start >= due) {
        return known_until;
    }
    Time now = start;
    while (now < due && !ring_.has_news()) {
        now = read_clock();
    }
    spun_ += now - start;
    return ring_.has_news() ? known_until : now;
}

void Loop::run_timers(Time known_until) {
    // Bounded, so that the heartbeat and the clients get their turn whatever the machines ask for.
    for (std::size_t left = 2 * ports_.size() + 2; left > 0; --left) {
        Now now = read_clocks();
        if (site_.deadline() > now.time) {
            return;
        }
        // A reply that has arrived in time must not lose to its timer because we were late.
        if (site_.deadline() > known_until) {
            known_until = now.time;
            ring_.poll();
            ring_.dispatch();
            now = read_clocks();
        }
        if (site_.deadline() <= now.time) {
            site_.on_timer(now);
        }
        flush_output();
    }
}

/// Writes complete within the call that submits them, so each machine learns at once when it sent.
void Loop::flush_output() {
    if (ring_.has_output()) {
        ring_.poll();
        ring_.dispatch();
    }
}

void Loop::tick() {
    const Time now = read_clock();
    // After a stall, whatever has grown stale meanwhile is marked so before clients believe us
    // again.
    if (site_.deadline() < now - shm::heartbeat_period) {
        return;
    }
    next_tick_ = now + shm::heartbeat_period;
    spun_ = {};
    // Release: the heartbeat vouches for every record written before it.
    image_.header().heartbeat_ns.store(now.time_since_epoch().count(), std::memory_order_release);
    image_.header().dropped_log_lines.set(workers_.log.dropped());
    for (const auto& port : ports_) {
        port->on_tick(now);
    }
    commands_.on_tick();
}

void Loop::wake_clients() {
    commands_.wake();
    if (announced_seq_ == site_.last_seq()) {
        return;
    }
    announced_seq_ = site_.last_seq();
    if (shm::futex_wake(image_.events().futex(), sleepers_woken_here) == sleepers_woken_here) {
        workers_.listener.wake_other_readers();
    }
}

void Loop::on_messages(int /*result*/) {
    ring_.read(messages_, workers_.to_loop.wakeup().fd(), message_count_);
    while (const auto message = workers_.to_loop.take()) {
        if (const auto* opened = std::get_if<Opened>(&*message)) {
            ports_[opened->link]->on_opened(*opened);
        } else if (const auto* stored = std::get_if<Stored>(&*message)) {
            site_.on_stored(stored->link, read_clocks(), stored->cell, stored->error);
        } else if (const auto* admitted = std::get_if<Admitted>(&*message)) {
            commands_.admit(*admitted);
        } else if (const auto* departed = std::get_if<Departed>(&*message)) {
            commands_.dismiss(departed->slot);
        } else if (stop_by_ == never) {
            stop_by_ = read_clock() + stop_patience;
            site_.stop(read_clocks());
        }
    }
}

}  // namespace rtiod
