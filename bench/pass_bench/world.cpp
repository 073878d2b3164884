#include "bench/pass_bench/world.hpp"

#include <liburing.h>

#include "bench/pass_bench/stand_ins.hpp"
#include "rtio/io/clock.hpp"

namespace bench {
namespace {

using namespace std::chrono_literals;

/// Not 0, or a loop that keeps asking for a time just ahead without sleeping would never see it.
constexpr rtiod::Duration length_of_a_pass = 1us;
constexpr auto review_period = 1s;
constexpr auto patience = 90s;
/// A loop that spins would take hours to use up `patience`.
constexpr unsigned max_passes_without_sleep = 5'000'000;

/// Linux 6.1 hands over all completions at once, and later versions a few for each call.
void fetch_completions(io_uring& ring) {
    io_uring_submit(&ring);
    while ((IO_URING_READ_ONCE(*ring.sq.kflags) & IORING_SQ_TASKRUN) != 0) {
        io_uring_get_events(&ring);
    }
}

}  // namespace

World::World(const Size& size, const rtiod::SiteConfig& site, Listeners& listeners,
             std::function<void()> stop)
    : start_{rtiod::read_clock()},
      now_{start_},
      witness_{site.service.run_dir},
      wires_{site, listeners, [this](const std::string& line) { witness_.on_report(line); },
             start_},
      commands_{site.service.run_dir},
      scene_{size,
             witness_,
             commands_,
             [this](const std::string& instruction) { wires_.obey(now_, instruction); },
             [this](std::chrono::seconds length) { stalled_until_ = now_ + length; },
             std::move(stop)},
      story_{write_story(scene_)},
      next_review_{start_ + story_[0].at_least} {
    story_[0].begin();
}

void World::wait(io_uring& ring, rtiod::Duration timeout) {
    if (++passes_without_sleep_ > max_passes_without_sleep) {
        throw std::runtime_error{fmt::format("the loop has not slept for {} passes in the phase {}",
                                             max_passes_without_sleep, phase())};
    }
    const Time deadline = now_ + timeout;
    now_ += length_of_a_pass;
    fetch_completions(ring);
    wires_.receive(now_);
    for (;;) {
        set_time(now_);
        if (now_ >= next_review_) {
            review();
        }
        wires_.send(now_);
        fetch_completions(ring);
        if (now_ >= stalled_until_ && (now_ >= deadline || io_uring_cq_ready(&ring) > 0)) {
            return;
        }
        passes_without_sleep_ = 0;
        now_ = std::min(
            {now_ < stalled_until_ ? stalled_until_ : deadline, wires_.deadline(), next_review_});
    }
}

void World::finish() const {
    const Objection objection = is_in_last_phase() ? first_objection() : "it was not told to";
    if (!objection.empty()) {
        throw std::runtime_error{
            fmt::format("the loop has returned in the phase {}, but {}", phase(), objection)};
    }
}

void World::review() {
    next_review_ = now_ + review_period;
    const Objection objection = is_in_last_phase() ? "the loop still runs" : first_objection();
    if (objection.empty()) {
        ++phase_;
        phase_began_ = now_;
        next_review_ = now_ + story_[phase_].at_least;
        story_[phase_].begin();
    } else if (now_ - phase_began_ >= patience) {
        throw std::runtime_error{
            fmt::format("the work of the phase {} was not done after {} s of virtual time: {}",
                        phase(), patience.count(), objection)};
    }
}

Objection World::first_objection() const {
    for (const Expectation& expectation : story_[phase_].expectations) {
        if (Objection objection = expectation(); !objection.empty()) {
            return objection;
        }
    }
    return "";
}

}  // namespace bench
