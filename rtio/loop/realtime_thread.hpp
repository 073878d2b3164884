// The thread that runs the loop, once it has been told to go.
#pragma once

#include <thread>

#include "rtio/loop/loop.hpp"

namespace rtiod {

class RealtimeThread {
public:
    /// Throws if the loop cannot be prepared.
    RealtimeThread(Loop& loop, LoopQueue& to_loop, ReloadNotices& reloads);
    RealtimeThread(const RealtimeThread&) = delete;
    /// Has the loop stop in good order, if it has ever run.
    ~RealtimeThread();

    pid_t id() const { return id_; }
    /// At first, and again after it has parked for a reload that did not happen.
    void go();
    /// Throws what has ended the loop, if anything has.
    void require_running() const;

private:
    enum class Order { wait, go, stop, leave };

    void run(Loop& loop, ReloadNotices& reloads);
    void give(Order order);

    LoopQueue& to_loop_;
    bool has_gone_ = false;
    std::atomic<Order> order_ = Order::wait;
    std::exception_ptr failure_;
    std::atomic<bool> has_failed_ = false;
    pid_t id_ = 0;
    std::jthread thread_;
};

}  // namespace rtiod
