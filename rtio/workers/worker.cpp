#include "rtio/workers/worker.hpp"

#include <poll.h>

namespace rtiod {

Worker::Worker(const char* name, std::function<void()> work, std::chrono::milliseconds period)
    : work_{std::move(work)}, period_{period} {
    if (const int error = pthread_create(&thread_, nullptr, run, this)) {
        throw std::system_error{error, std::generic_category(), "starting a thread"};
    }
    pthread_setname_np(thread_, name);
}

Worker::~Worker() {
    ending_ = true;
    wake();
    const timespec limit = rtio::base::to_timespec(
        std::chrono::system_clock::now().time_since_epoch() + std::chrono::seconds{2});
    if (pthread_timedjoin_np(thread_, nullptr, &limit) != 0) {
        pthread_cancel(thread_);
        pthread_join(thread_, nullptr);
    }
}

void* Worker::run(void* self) {
    Worker& worker = *static_cast<Worker*>(self);
    for (bool last = false; !last;) {
        pollfd wakeup{worker.wakeup_.fd(), POLLIN, 0};
        poll(&wakeup, 1, static_cast<int>(worker.period_.count()));
        worker.wakeup_.clear();
        last = worker.ending_;
        worker.work_();
    }
    return nullptr;
}

}  // namespace rtiod
