// All that happens while the loop waits: time passes, the equipment answers, and the story goes on.
#pragma once

#include "bench/pass_bench/story.hpp"
#include "bench/pass_bench/wires.hpp"

struct io_uring;

namespace bench {

class World {
public:
    /// `stop` tells the loop to.
    World(const Size& size, const rtiod::SiteConfig& site, Listeners& listeners,
          std::function<void()> stop);

    /// Returns when the ring has a completion, or `timeout` has passed. Throws if the story is
    /// stuck.
    void wait(io_uring& ring, rtiod::Duration timeout);
    const std::string& phase() const { return story_[phase_].name; }
    /// Once the loop has returned. Throws unless the story is over, and its last work done.
    void finish() const;
    rtiod::Duration elapsed() const { return now_ - start_; }

private:
    bool is_in_last_phase() const { return phase_ + 1 == story_.size(); }
    void review();
    Objection first_objection() const;

    Time start_;
    Time now_;
    Witness witness_;
    Wires wires_;
    Commands commands_;
    Scene scene_;
    std::vector<Phase> story_;
    std::size_t phase_ = 0;
    Time phase_began_ = start_;
    Time next_review_ = rtiod::never;
    Time stalled_until_ = rtiod::long_ago;
    unsigned passes_without_sleep_ = 0;
};

}  // namespace bench
