// An ordinary thread that sleeps until it is woken.
#pragma once

#include <functional>

#include "rtio/io/queue.hpp"

namespace rtiod {

class Worker {
public:
    /// Calls `work` after each wake(), and once more before it ends.
    Worker(const char* name, std::function<void()> work);
    /// Waits two seconds for work that is stuck, as on a pipe that nobody reads, then cancels it.
    ~Worker();

    void wake() const { wakeup_.signal(); }

private:
    static void* run(void* self);

    std::function<void()> work_;
    Wakeup wakeup_;
    std::atomic<bool> ending_ = false;
    pthread_t thread_{};
};

}  // namespace rtiod
