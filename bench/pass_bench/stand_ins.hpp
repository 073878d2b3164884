// Stands in for library functions, so that the real loop runs on a virtual clock and does the same
// in every run: clock_gettime, eventfd_write, io_uring_submit_and_wait_timeout, socket and ioctl.
#pragma once

#include "rtio/core/time.hpp"

struct io_uring;

namespace bench {

/// From now on every thread's clocks stand still, but for set_time().
void use_virtual_clocks(bool on);
void set_time(rtiod::Time now);

class Waiter {
public:
    virtual ~Waiter() = default;
    /// Runs in the place of each of the loop's waits.
    virtual void wait(io_uring& ring, rtiod::Duration timeout) noexcept = 0;
};

void replace_waits(Waiter& waiter);

/// The calling thread's wake-ups are kept back from now on, so that no worker answers in the middle
/// of a pass at a moment of the scheduler's choosing.
void hold_wakeups();
/// Delivers them, and lets each worker finish before the next is woken.
void release_wakeups();

}  // namespace bench
