#include "tests/fuzz/light_site.hpp"

#include <cstring>

#include "tests/fuzz/target.hpp"
#include "tests/support/allocations.hpp"

namespace fuzz {
namespace {

using rtiod::LinkId;
using rtiod::never;
using rtiod::Time;
using test::CountAllocations;

/// A turn is a moment at which something happens. These last for some 15 s of an IPP bus.
constexpr int turns_for_a_script = 600;
constexpr int turns_for_a_start = 60;
constexpr unsigned most_calls_at_once = 10'000;

}  // namespace

LightSite::LightSite(PreparedSite& prepared)
    : prepared_{prepared},
      equipment_{prepared.config(), [](const std::string& /*report*/) {}},
      turns_left_{turns_for_a_script} {
    restart();
}

template <class Call>
void LightSite::call_site(Call call) {
    const std::size_t before = CountAllocations::total();
    const CountAllocations counting{true};
    call();
    for (unsigned calls = 0;; ++calls) {
        require(calls < most_calls_at_once, "the site's work never ends");
        if (const auto port = std::ranges::find(ports_, true, &Port::owes_sent);
            port != ports_.end()) {
            port->owes_sent = false;
            site_->on_sent(port - ports_.begin(), clocks());
        } else if (!has(works_in_steps) && site_->has_work()) {
            site_->work(clocks());
        } else {
            break;
        }
    }
    require(CountAllocations::total() == before, "the real-time path allocated");
}

template <class Done>
bool LightSite::run_until(Done done, Duration limit) {
    const Time end = now_ + limit;
    for (unsigned turns_at_once = 0; !done(); turn()) {
        const Time next = next_deadline();
        if (next <= now_) {
            require(++turns_at_once < most_calls_at_once, "a timer fires for ever");
            continue;
        }
        if (is_spent()) {
            return false;
        }
        now_ = std::min(next, end);
        if (next > end) {
            return false;
        }
        --turns_left_;
        turns_at_once = 0;
    }
    return true;
}

void LightSite::run(Duration duration) {
    run_until([] { return false; }, duration);
}

void LightSite::stall(Duration duration) {
    const Time end = now_ + duration;
    const Time busy_until = std::min(end, now_ + 3s);
    const Time start = now_;
    for (LinkId link = 0; link < ports_.size(); ++link) {
        for (now_ = start; !is_spent() && equipment_.deadline(link) <= busy_until; --turns_left_) {
            now_ = std::max(now_, equipment_.deadline(link));
            hear_equipment(link);
        }
    }
    now_ = end;
    call_site([&] { site_->on_stall(clocks(), duration); });
}

void LightSite::stop() {
    call_site([&] { site_->stop(clocks()); });
    run_until([&] { return site_->stopped(); }, 5s);
    call_site([&] { site_->end(clocks()); });
    require(!has_open_commands(), "a command has no outcome after the end");
}

void LightSite::restart() {
    turns_left_ -= turns_for_a_start;
    site_.reset();
    stores_.clear();
    cells_ = 0;
    open_commands_.clear();
    ports_.clear();
    ports_.resize(prepared_.config().links.size());
    site_.emplace(prepared_.config(), prepared_.blank_image(), static_cast<Io&>(*this), clocks());
    sync_ports();
}

void LightSite::await_outcomes() {
    const auto answered = [this] { return !has_open_commands(); };
    if (!run_until(answered, 5s)) {
        stall(25h);  // Past the furthest deadline that the service grants.
        turns_left_ = INT32_MAX;
        require(run_until(answered, 1h), "a command got no outcome");
    }
}

bool LightSite::order(std::string_view text) {
    try {
        equipment_.obey(now_, text);
    } catch (const sim::BadInstruction&) {
        return false;
    }
    sync_ports();
    return true;
}

void LightSite::request(Bytes message) {
    // With nothing behind it, not even a string's zero, a read past its end is seen.
    std::vector<char> exact(message.begin(), message.end());
    if (std::uint64_t deadline = 0; exact.size() >= 2 * sizeof deadline) {
        std::memcpy(&deadline, &exact[sizeof deadline], sizeof deadline);
        deadline += now_.time_since_epoch().count();
        std::memcpy(&exact[sizeof deadline], &deadline, sizeof deadline);
    }
    const rtiod::Ticket ticket{static_cast<std::uint32_t>(open_commands_.size())};
    open_commands_.push_back(true);
    call_site([&] { site_->on_request(clocks(), ticket, exact); });
}

ByteString LightSite::intercept() {
    ByteString frame;
    intercepted_ = &frame;
    run_until([&] { return !frame.empty(); }, 5s);
    intercepted_ = nullptr;
    return frame;
}

void LightSite::transmit(Bytes bytes) {
    queue_paced(0, bytes, true);
    run_until([&] { return std::ranges::none_of(ports_[0].reads, &Read::given); }, 5s);
}

void LightSite::receive_at_once(Bytes bytes) {
    if (on_traffic) {
        on_traffic(Action::receive, bytes);
    }
    while (ports_[0].open == true && !bytes.empty()) {
        const Bytes part = bytes.first(std::min(bytes.size(), rtiod::Site::read_size));
        ports_[0].reads.push_back({now_, {part.begin(), part.end()}, true});
        bytes = bytes.subspan(part.size());
    }
    read_port(0);
}

Time LightSite::next_deadline() const {
    Time next = std::min(site_->deadline(), stores_.empty() ? never : stores_.front().due);
    for (LinkId link = 0; link < ports_.size(); ++link) {
        next = std::min(next, equipment_.deadline(link));
        if (const auto& reads = ports_[link].reads; !reads.empty()) {
            next = std::min(next, std::max(reads.front().due, site_->readable_at(link)));
        }
    }
    return site_->has_work() ? now_ : next;
}

/// As in the real loop, bytes come before timers.
void LightSite::turn() {
    for (LinkId link = 0; link < ports_.size(); ++link) {
        if (equipment_.deadline(link) <= now_) {
            hear_equipment(link);
        }
        read_port(link);
    }
    if (!stores_.empty() && stores_.front().due <= now_) {
        const Store store = stores_.front();
        stores_.pop_front();
        if (!has(disk_fails)) {
            disk_[store.cell] = store.value;
        }
        const int error = has(disk_fails) ? EIO : 0;
        call_site([&] { site_->on_stored(store.link, clocks(), store.cell, error); });
    }
    if (site_->deadline() <= now_) {
        call_site([&] { site_->on_timer(clocks()); });
    }
    if (site_->has_work()) {
        call_site([&] { site_->work(clocks()); });
    }
}

/// Takes a frame whole as soon as it begins, so that it can be replaced.
void LightSite::hear_equipment(LinkId link) {
    ByteString frame = equipment_.to_service(link, now_);
    if (frame.empty()) {
        return;
    }
    const ByteString rest = equipment_.line(link).take(now_ + 1min);
    frame.insert(frame.end(), rest.begin(), rest.end());
    if (link == 0 && intercepted_ != nullptr) {
        *intercepted_ = std::move(frame);
    } else {
        queue_paced(link, frame, false);
    }
}

/// In larger reads than the simulator's own, since each costs a turn.
void LightSite::queue_paced(LinkId link, Bytes bytes, bool given) {
    constexpr std::size_t read_size = 40;
    if (on_traffic && link == 0) {
        on_traffic(Action::receive, bytes);
    }
    std::deque<Read>& reads = ports_[link].reads;
    const std::uint32_t baud = equipment_.line(link).baud();
    Time due = reads.empty() ? now_ : std::max(now_, reads.back().due);
    while (ports_[link].open == true && !bytes.empty()) {
        const Bytes part = bytes.first(std::min(bytes.size(), read_size));
        bytes = bytes.subspan(part.size());
        due += baud == 0 ? Duration{} : rtiod::wire_time(part.size() - 1, baud);
        reads.push_back({due, {part.begin(), part.end()}, given});
    }
}

void LightSite::read_port(LinkId link) {
    Port& port = ports_[link];
    const auto is_due = [&] { return !port.reads.empty() && port.reads.front().due <= now_; };
    const auto effects = [&] { return counter(rtiod::Count::replies) + site_->last_seq(); };
    while (is_due() && site_->readable_at(link) <= now_) {
        const Read read = std::move(port.reads.front());
        port.reads.pop_front();
        const std::uint64_t effects_before = effects();
        const std::uint64_t errors_before = counter(rtiod::Count::frame_errors);
        call_site([&] {
            site_->on_bytes(link, clocks(), read.bytes);
            if (std::exchange(port.has_backlog, is_due()) != is_due()) {
                site_->on_backlog(link, clocks(), is_due());
            }
        });
        if (read.given && effects() != effects_before &&
            counter(rtiod::Count::frame_errors) == errors_before) {
            ++frames_taken_;
        }
    }
}

void LightSite::sync_ports() {
    for (LinkId link = 0; link < ports_.size(); ++link) {
        const bool plugged = equipment_.line(link).plugged();
        if (ports_[link].open == plugged) {
            continue;
        }
        ports_[link] = {plugged};
        if (plugged) {
            equipment_.on_connect(link, now_);
        }
        call_site([&] {
            plugged ? site_->on_open(link, clocks()) : site_->on_close(link, clocks());
            site_->on_backlog(link, clocks(), false);
        });
    }
}

std::uint64_t LightSite::counter(rtiod::Count which) const {
    const shm::Image& image = prepared_.image();
    return image.counters(image.directory().links[0])[static_cast<unsigned>(which)].get();
}

rtiod::Now LightSite::clocks() const {
    constexpr rtiod::WallTime start{1'769'846'400s};  // 2026-01-31 08:00 UTC.
    return {now_, start + now_.time_since_epoch() - 1000h - (has(wall_clock_steps_back) ? 9h : 0h)};
}

void LightSite::send(LinkId link, Bytes bytes) {
    const CountAllocations counting{false};
    Port& port = ports_[link];
    require(port.open == true, "a machine sent on a closed port");
    port.owes_sent = true;
    port.swallowed += equipment_.line(link).is_cut() ? bytes.size() : 0;
    equipment_.from_service(link, now_, bytes);
    if (on_traffic && link == 0) {
        on_traffic(Action::send, bytes);
    }
}

rtiod::Recalled LightSite::recall(const std::string& /*name*/) {
    using State = rtiod::Recalled::State;
    const std::uint32_t cell = cells_++;
    if (has(files_are_damaged)) {
        return {cell, State::damaged, 0, "it is damaged"};
    }
    return disk_.contains(cell) ? rtiod::Recalled{cell, State::present, disk_[cell]}
                                : rtiod::Recalled{cell};
}

void LightSite::store(LinkId link, std::uint32_t cell, std::uint32_t value) {
    const CountAllocations counting{false};
    require(std::ranges::count(stores_, cell, &Store::cell) == 0, "a cell has two stores at once");
    stores_.push_back({now_ + 5ms, link, cell, value});
}

void LightSite::reply(const rtiod::Ticket& ticket, rtiod::Outcome outcome, std::string_view reason,
                      std::string_view result) {
    require(open_commands_.at(ticket.slot), "a command got a second outcome");
    require(reason.size() <= shm::max_reason_size && result.size() <= shm::max_result_size,
            "a reply does not fit a client's ring");
    open_commands_[ticket.slot] = false;
    commands_taken_ += outcome != rtiod::Outcome::rejected ? 1 : 0;
}

}  // namespace fuzz
