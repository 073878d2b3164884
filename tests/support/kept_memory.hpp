// The memory's two files, for a site on a virtual clock.
#pragma once

#include <boost/interprocess/mapped_region.hpp>
#include <random>

#include "rtio/core/memory/ledger.hpp"

namespace test {

class KeptMemory {
public:
    /// The last run has been killed, and another begins.
    rtiod::memory::Memory& begin_run(std::optional<rtiod::memory::Memory::Left> handed_over = {});
    /// run_dir is lost. So is all, some or none of a write that is under way.
    void cut_power(std::mt19937& random);

    /// After each call of the site.
    void notice(rtiod::Time now);
    rtiod::Time deadline() const { return due_; }
    /// A write takes `delay`.
    std::optional<rtiod::memory::Receipt> on_timer(rtiod::Time now, rtiod::Duration delay,
                                                   bool fails);

    rtiod::memory::Memory* current() { return memory_ ? &*memory_ : nullptr; }
    bool is_in_step() const { return due_ == rtiod::never; }
    bool is_writing() const { return writing_.has_value(); }
    /// Whether this run has found that something may have been forgotten.
    bool had_gaps() const { return had_gaps_; }

    std::optional<std::string> file;
    std::size_t bytes_written = 0;
    bool is_instant = false;  ///< A write takes no time, and the next follows at once.

private:
    boost::interprocess::mapped_region cells_;
    std::size_t used_ = 0;
    std::string boot_ = "boot";
    unsigned boots_ = 0;
    std::optional<rtiod::memory::Memory> memory_;
    std::optional<rtiod::memory::Ledger> ledger_;
    std::optional<rtiod::memory::Ledger::Write> writing_;
    rtiod::Time due_ = rtiod::never;
    bool had_gaps_ = false;
    bool has_failed_ = false;
};

}  // namespace test
