// Takes the place of the loop's waits, and measures the passes between them.
#pragma once

#include "bench/pass_bench/stand_ins.hpp"
#include "bench/pass_bench/world.hpp"

namespace bench {

class Meter final : public Waiter {
public:
    /// Passes are numbered from 1. With any `to_profile` this is a run under callgrind, and
    /// counts nothing.
    Meter(World& world, std::set<std::uint64_t> to_profile);

    void wait(io_uring& ring, rtiod::Duration timeout) noexcept override;
    /// As soon as the loop has returned. Prints a JSON object for each phase.
    void finish();

private:
    struct Result {
        std::string phase;
        rtiod::Duration began{};
        std::uint64_t passes = 0;
        std::uint64_t longest = 0;  ///< Its number.
        std::uint64_t instructions = 0;
    };

    void begin_pass();
    void end_pass(const std::string& phase);

    World& world_;
    std::set<std::uint64_t> to_profile_;
    std::uint64_t pass_ = 0;
    std::uint64_t count_at_begin_ = 0;
    bool profiling_ = false;
    std::vector<Result> results_;
};

}  // namespace bench
