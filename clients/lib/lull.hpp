// How a watch sleeps until the service has something new.
#pragma once

#include <pthread.h>

#include <thread>

#include "clients/lib/attachment.hpp"
#include "shm/futex.hpp"

namespace rtio::detail {

/// A dead service wakes nobody, so a sleeper looks at the heartbeat this often.
constexpr std::chrono::nanoseconds longest_nap = std::chrono::milliseconds{50};

/// What a watch had seen when it found nothing more to report.
struct Lull {
    std::shared_ptr<const Attachment> attachment;
    std::uint64_t position = 0;
    bool alive = false;
    std::uint64_t successor = 0;

    /// Sleeps for a while. Returns whether there may be something new.
    bool nap(std::chrono::nanoseconds limit = longest_nap) const {
        // A bare system call is no cancellation point.
        pthread_testcancel();
        if (attachment == nullptr) {
            std::this_thread::sleep_for(limit);
            return true;
        }
        const shm::EventRing ring = attachment->image().events();
        // The word first: an entry published after this load changes it, and ends the wait.
        const std::uint32_t word = ring.futex().load(std::memory_order_acquire);
        if (ring.last_seq() == position && attachment->successor() == successor) {
            shm::futex_wait(ring.futex(), word, limit);
        }
        return !alive || !attachment->is_current() || ring.last_seq() != position;
    }
};

}  // namespace rtio::detail
