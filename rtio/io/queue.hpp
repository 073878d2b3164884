// The ways between the real-time thread and the ordinary ones. Its end of each is lock-free.
#pragma once

#include <bit>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "base/posix.hpp"
#include "shm/words.hpp"

namespace rtiod {

/// From one thread to one other.
template <class T>
class Queue {
public:
    explicit Queue(std::size_t capacity) : items_(std::bit_ceil(capacity)) {}

    bool push(const T& item) {
        // Relaxed: nobody else stores it.
        const std::size_t tail = tail_.load(std::memory_order_relaxed);
        // Acquire: the consumer has finished with the item that we replace.
        if (tail - head_.load(std::memory_order_acquire) == items_.size()) {
            return false;
        }
        items_[tail & (items_.size() - 1)] = item;
        // Release: whoever sees the position sees the item.
        tail_.store(tail + 1, std::memory_order_release);
        return true;
    }

    std::size_t capacity() const { return items_.size(); }
    /// For the producer only, to whom it is never too low.
    std::size_t size() const {
        return tail_.load(std::memory_order_relaxed) - head_.load(std::memory_order_relaxed);
    }

    std::optional<T> pop() {
        // Relaxed for our own position; acquire pairs with the store in push().
        const std::size_t head = head_.load(std::memory_order_relaxed);
        if (head == tail_.load(std::memory_order_acquire)) {
            return std::nullopt;
        }
        std::optional<T> item{items_[head & (items_.size() - 1)]};
        // Release: the item has been copied before the producer may replace it.
        head_.store(head + 1, std::memory_order_release);
        return item;
    }

private:
    std::vector<T> items_;
    // On separate lines: each has a different writer.
    alignas(rtio::shm::cache_line) std::atomic<std::size_t> head_{0};
    alignas(rtio::shm::cache_line) std::atomic<std::size_t> tail_{0};
};

/// Wakes a thread that waits on its descriptor. Signalling never blocks.
class Wakeup {
public:
    int fd() const { return fd_.get(); }
    void signal() const { eventfd_write(fd_.get(), 1); }
    void clear() const {
        eventfd_t count = 0;
        eventfd_read(fd_.get(), &count);
    }

private:
    rtio::base::Fd fd_ = rtio::base::make_eventfd();
};

/// From any ordinary threads to the real-time one. Only the senders take the lock.
template <class T>
class SharedQueue {
public:
    explicit SharedQueue(std::size_t capacity) : queue_{capacity} {}

    void post(const T& item) {
        const std::lock_guard lock{senders_};
        while (!queue_.push(item)) {
            std::this_thread::sleep_for(std::chrono::milliseconds{1});
        }
        wakeup_.signal();
    }

    std::optional<T> take() { return queue_.pop(); }
    const Wakeup& wakeup() const { return wakeup_; }

private:
    Queue<T> queue_;
    std::mutex senders_;
    Wakeup wakeup_;
};

}  // namespace rtiod
