#include "bench/pass_bench/meter.hpp"

#include "base/program.hpp"
#include "bench/pass_bench/counter.hpp"

namespace bench {
namespace {

/// What follows the last wait is no pass, but it is worth seeing.
const std::string after_last_wait = "exit";

}  // namespace

Meter::Meter(World& world, std::set<std::uint64_t> to_profile)
    : world_{world}, to_profile_{std::move(to_profile)} {}

void Meter::wait(io_uring& ring, rtiod::Duration timeout) noexcept {
    try {
        end_pass(world_.phase());
        world_.wait(ring, timeout);
        begin_pass();
    } catch (const std::exception& error) {
        // Nothing can be thrown through the loop.
        rtio::base::log(error.what());
        std::_Exit(1);
    }
}

void Meter::finish() {
    end_pass(after_last_wait);
    world_.finish();
    for (const Result& result : results_) {
        fmt::print(R"({{"phase":"{}","began_s":{},"passes":{},"longest":{},"instructions":{}}})"
                   "\n",
                   result.phase, result.began / std::chrono::seconds{1}, result.passes,
                   result.longest, result.instructions);
    }
}

void Meter::begin_pass() {
    ++pass_;
    hold_wakeups();
    profiling_ = to_profile_.contains(pass_);
    if (profiling_) {
        begin_profile();
    }
    count_at_begin_ = instructions_so_far();
}

void Meter::end_pass(const std::string& phase) {
    // What comes before the first wait is the service's start.
    const std::uint64_t instructions = pass_ > 0 ? instructions_so_far() - count_at_begin_ : 0;
    if (profiling_) {
        end_profile(pass_);
    }
    release_wakeups();
    if (results_.empty() || results_.back().phase != phase) {
        results_.push_back({phase, world_.elapsed()});
    }
    Result& result = results_.back();
    result.passes += pass_ > 0 ? 1 : 0;
    if (instructions > result.instructions) {
        result.longest = pass_;
        result.instructions = instructions;
    }
}

}  // namespace bench
