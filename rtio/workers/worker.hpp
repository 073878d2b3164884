// An ordinary thread that sleeps until it is woken.
#pragma once

#include <functional>

#include "rtio/io/queue.hpp"

namespace rtiod {

class Worker {
public:
    /// Calls `work` after each wake(), and once more before it ends. With a `period`, also that
    /// often.
    Worker(const char* name, std::function<void()> work,
           std::chrono::milliseconds period = std::chrono::milliseconds{-1});
    /// Waits two seconds for work that is stuck, as on a pipe that nobody reads, then cancels it.
    ~Worker();

    void wake() const { wakeup_.signal(); }

private:
    static void* run(void* self);

    std::function<void()> work_;
    std::chrono::milliseconds period_;
    Wakeup wakeup_;
    std::atomic<bool> ending_ = false;
    pthread_t thread_{};
};

}  // namespace rtiod
