// Sleeping on a word of shared memory.
#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>

#include <atomic>

#include "base/posix.hpp"

namespace rtio::shm {

/// Sleeps while `word` holds `expected`, for `timeout` at most. A read-only mapping will do.
inline void futex_wait(const std::atomic<std::uint32_t>& word, std::uint32_t expected,
                       std::chrono::nanoseconds timeout) {
    const timespec relative = base::to_timespec(timeout);
    syscall(SYS_futex, &word, FUTEX_WAIT, expected, &relative, nullptr, 0);
}

/// Returns how many sleepers it woke; below 0 if it has failed.
inline long futex_wake(const std::atomic<std::uint32_t>& word, int most = INT32_MAX) {
    return syscall(SYS_futex, &word, FUTEX_WAKE, most, nullptr, nullptr, 0);
}

}  // namespace rtio::shm
