#include "rtio/loop/loop.hpp"

#include "shm/futex.hpp"

namespace rtiod {
namespace {

/// Enough for sixteen relay modules on one bus to be told `on_stop = "alarm"`, with retries.
constexpr Duration stop_patience = 5s;
/// Spinning stops for the rest of a tick after this much, so it cannot starve the CPU.
constexpr Duration spin_per_tick = shm::heartbeat_period / 4;
/// Each sleeper costs a microsecond or two to wake. Any beyond these are left to an ordinary
/// thread, which load can delay.
constexpr int sleepers_woken_here = 24;
/// A tick that is later than this counts as the lateness of every link.
constexpr Duration least_late_tick = 1ms;
constexpr unsigned completions_per_pass = 8;
constexpr unsigned ports_per_tick_step = 16;

}  // namespace

Loop::Loop(const SiteConfig& config, const shm::Image& image, const Workers& workers,
           const Inheritance* inheritance)
    : config_{config},
      image_{image},
      workers_{workers},
      commands_{config.service.max_clients, ring_, workers.listener},
      site_{config, image, *this, read_clocks(), inherit(inheritance)},
      readable_{config.links.size()} {
    for (LinkId id = 0; id < config.links.size(); ++id) {
        ports_.push_back(make_port({ring_, site_, workers.ports, workers.log, *config.links[id], id,
                                    image.traffic().value(), readable_}));
    }
    if (inheritance != nullptr) {
        Archive archive{inheritance->state};
        carry_ports(archive, inheritance->descriptors);
        for (const auto& link : config.links) {
            goes_on_.push_back(inheritance->predecessor.continues(link->name));
        }
    }
}

void Loop::prepare() {
    // A port has three operations and a slot one; each may be cancelled in the same pass.
    ring_.open(2 * (3 * ports_.size() + config_.service.max_clients + 1));
    for (LinkId id = 0; id < goes_on_.size(); ++id) {
        ports_[id]->resume(goes_on_[id]);
    }
}

bool Loop::run() noexcept {
    if (!messages_.pending()) {
        on_messages(0);
    }
    workers_.memory.thaw();
    site_.set_pausing(read_clocks(), false);
    while (!ring_.is_broken() &&
           (stop_by_ == never || (!site_.stopped() && read_clock() < stop_by_))) {
        const Time reported = wait();
        notice_stall();
        if (!spin_to_timer()) {
            dispatch();
            note_reported(reported);
            step();
        }
        // The wire comes before the clients.
        flush(site_.rounds());
        while (ring_.dispatch_written()) {
        }
        wake_clients();
        if (workers_.memory.memory().take_news()) {
            workers_.memory.wake();
        }
        if (has_found_gap()) {
            return true;
        }
    }
    site_.end(read_clocks());
    image_.header().heartbeat_ns.store(0, std::memory_order_release);
    commands_.wake();
    shm::futex_wake(image_.events().futex());
    return false;
}

bool Loop::is_busy() const {
    return readable_.size() > 0 || site_.has_work() || commands_.has_waiting() || has_messages_ ||
           ports_to_tick_ > 0 || ring_.has_writes() || site_.deadline() <= known_until_;
}

/// The one place where the thread sleeps. Returns a time by which the kernel has reported all.
Time Loop::wait() {
    const bool busy = is_busy();
    const Time due = site_.deadline();
    if (!busy && read_clock() < std::min(due, next_tick_)) {
        // Whatever ends a sleep is most likely for the wire.
        next_step_ = 0;
    }
    return ring_.wait(busy ? long_ago : std::min(due - spin() - lead(), next_tick_));
}

Duration Loop::spin() const {
    return spun_ < spin_per_tick ? config_.service.spin : Duration{};
}

Duration Loop::lead() const {
    return spun_ < spin_per_tick && site_.may_run_ahead() ? config_.service.lead : Duration{};
}

/// If the wait has ended early for a timer, and nothing else comes first, that is this pass's step.
bool Loop::spin_to_timer() {
    const Duration ahead = lead();
    if (spin() + ahead == Duration{} || is_busy()) {
        return false;
    }
    const Time due = site_.deadline();
    const Time start = read_clock();
    if (start < due - spin() - ahead || start >= due + ahead) {
        return false;
    }
    Time now = start;
    while (now < due - ahead && !ring_.has_news()) {
        now = read_clock();
    }
    spun_ += now - start;
    if (ring_.has_news()) {
        return false;
    }
    known_until_ = now;
    if (now >= due) {
        site_.on_timer(read_clocks());
        return true;
    }
    spun_ += due - now;
    ahead_ = site_.next_timer();
    site_.on_timer_ahead({due, std::chrono::system_clock::now() + (due - now)});
    return true;
}

void Loop::flush(std::uint64_t rounds) {
    if (const auto timer = std::exchange(ahead_, std::nullopt)) {
        Time now = read_clock();
        while (now < timer->time) {
            now = read_clock();
        }
        site_.on_timer_reached(timer->owner, now - timer->time);
    }
    ring_.write_now(rounds);
}

/// The tick alone makes a pass every 100 ms.
void Loop::notice_stall() {
    const Duration now = read_boot_clock();
    if (const auto last = std::exchange(last_pass_, now); last && now - *last > Site::least_stall) {
        site_.on_stall(read_clocks(), now - *last);
        // After a suspend, the monotonic clock shows nothing of it.
        next_tick_ = std::min(next_tick_, read_clock() - (now - *last) + shm::heartbeat_period);
    }
}

void Loop::dispatch() {
    // Most completions only leave a mark. One that changes a point, as a closing port does, is
    // long.
    const std::uint64_t seq = site_.last_seq();
    for (unsigned left = completions_per_pass;
         left > 0 && site_.last_seq() == seq && ring_.dispatch_one(); --left) {
    }
}

/// A timer may run once all completions from before its time have been dispatched.
void Loop::note_reported(Time reported) {
    if (!ring_.has_news()) {
        known_until_ = reported;
        passes_with_news_ = 0;
    } else if (passes_with_news_++ == 0) {
        first_reported_ = reported;
    } else if (passes_with_news_ > ports_.size() + completions_per_pass) {
        // They come in order, so however many follow, those are done by now.
        known_until_ = first_reported_;
        passes_with_news_ = 0;
    }
}

void Loop::step() {
    static constexpr std::array steps{&Loop::read_port,      &Loop::run_timer,    &Loop::work,
                                      &Loop::serve_commands, &Loop::take_message, &Loop::tick};
    for (std::size_t tried = 0; tried < steps.size(); ++tried) {
        const auto step = steps[next_step_];
        next_step_ = (next_step_ + 1) % steps.size();
        if ((this->*step)()) {
            return;
        }
    }
}

bool Loop::read_port() {
    const auto link = readable_.pop();
    if (link) {
        ports_[*link]->take_turn();
    }
    return link.has_value();
}

bool Loop::run_timer() {
    const auto [due, link] = site_.next_timer();
    if (due > known_until_) {
        return false;
    }
    if (link == shm::no_link || !ports_[link]->read_before_timer()) {
        site_.on_timer(read_clocks());
    }
    return true;
}

bool Loop::work() {
    const bool any = site_.has_work();
    if (any) {
        site_.work(read_clocks());
    }
    return any;
}

bool Loop::serve_commands() {
    const bool any = commands_.has_waiting();
    commands_.serve(site_);
    return any;
}

/// After a stall, what has come or grown stale meanwhile is shown before clients believe us again.
bool Loop::has_caught_up(Time now) {
    if (now - next_tick_ > shm::heartbeat_period) {
        catching_up_since_ = std::min(catching_up_since_, now);
    }
    // Input that never ends must not stop the heartbeat.
    const bool awaits_input = catching_up_since_ != never &&
                              now - catching_up_since_ < shm::heartbeat_period &&
                              (readable_.size() > 0 || ring_.has_news() || site_.has_work());
    return !awaits_input && site_.settled_until() >= now - shm::heartbeat_period;
}

bool Loop::tick() {
    const Time now = read_clock();
    if (ports_to_tick_ == 0) {
        if (now < next_tick_ || !has_caught_up(now)) {
            return false;
        }
        catching_up_since_ = never;
        last_tick_due_ = std::exchange(next_tick_, now + shm::heartbeat_period);
        last_tick_ = now;
        ports_to_tick_ = ports_.size();
        spun_ = {};
        // Release: the heartbeat vouches for every record written before it.
        image_.header().heartbeat_ns.store(now.time_since_epoch().count(),
                                           std::memory_order_release);
        image_.header().dropped_log_lines.set(workers_.log.dropped());
        commands_.on_tick();
    }
    const std::uint64_t seq = site_.last_seq();
    for (unsigned left = ports_per_tick_step;
         left > 0 && ports_to_tick_ > 0 && site_.last_seq() == seq; --left) {
        const auto link = static_cast<LinkId>(ports_.size() - ports_to_tick_--);
        if (last_tick_due_ != long_ago && last_tick_ - last_tick_due_ > least_late_tick) {
            site_.on_late_tick(link, last_tick_due_, last_tick_);
        }
        ports_[link]->on_tick(now);
    }
    return true;
}

void Loop::wake_clients() {
    commands_.wake();
    if (announced_seq_ == site_.last_seq()) {
        return;
    }
    announced_seq_ = site_.last_seq();
    const long woken = shm::futex_wake(image_.events().futex(), sleepers_woken_here);
    if (woken == sleepers_woken_here || woken < 0) {
        workers_.listener.wake_other_readers();
    }
}

void Loop::on_messages(int /*result*/) {
    ring_.read(messages_, workers_.to_loop.wakeup().fd(), message_count_);
    has_messages_ = true;
}

bool Loop::take_message() {
    const auto message = has_messages_ ? workers_.to_loop.take() : std::nullopt;
    if (!message) {
        has_messages_ = false;
        return false;
    }
    if (const auto* opened = std::get_if<Opened>(&*message)) {
        ports_[opened->link]->on_opened(*opened);
    } else if (const auto* stored = std::get_if<Stored>(&*message)) {
        site_.on_stored(stored->link, read_clocks(), stored->cell, stored->error);
    } else if (const auto* admitted = std::get_if<Admitted>(&*message)) {
        commands_.admit(*admitted);
    } else if (const auto* departed = std::get_if<Departed>(&*message)) {
        commands_.dismiss(departed->slot);
    } else if (const auto* ended = std::get_if<ReloadEnded>(&*message)) {
        site_.end_reload(read_clocks(), ended->outcome, ended->reason, ended->result);
    } else if (const auto* receipt = std::get_if<memory::Receipt>(&*message)) {
        site_.on_receipt(read_clocks(), *receipt);
    } else if (std::holds_alternative<SeekGap>(*message)) {
        seeking_since_ = read_clock();
    } else if (stop_by_ == never) {
        seeking_since_ = never;
        site_.set_pausing(read_clocks(), false);
        stop_by_ = read_clock() + stop_patience;
        site_.stop(read_clocks());
    }
    return true;
}

}  // namespace rtiod
