#include "rtio/loop/realtime_thread.hpp"

#include <future>

namespace rtiod {

RealtimeThread::RealtimeThread(Loop& loop, LoopQueue& to_loop, ReloadNotices& reloads)
    : to_loop_{to_loop} {
    std::promise<pid_t> prepared;
    std::future<pid_t> result = prepared.get_future();
    thread_ = std::jthread{[this, &loop, &reloads, prepared = std::move(prepared)]() mutable {
        try {
            loop.prepare();
        } catch (const std::exception&) {
            prepared.set_exception(std::current_exception());
            return;
        }
        prepared.set_value(gettid());
        run(loop, reloads);
        try {
            loop.finish();
        } catch (const std::exception&) {
            failure_ = std::current_exception();
            has_failed_ = true;
        }
    }};
    id_ = result.get();
}

RealtimeThread::~RealtimeThread() {
    to_loop_.post(Stop{});
    give(has_gone_ ? Order::stop : Order::leave);
}

void RealtimeThread::run(Loop& loop, ReloadNotices& reloads) {
    for (order_.wait(Order::wait); order_ != Order::leave; order_.wait(Order::wait)) {
        pthread_setname_np(pthread_self(), "rtio-rt");
        const bool has_parked = loop.run();
        pthread_setname_np(pthread_self(), has_parked ? "rtio-parked" : "rtio-ending");
        if (!has_parked) {
            return;
        }
        if (Order going = Order::go; order_.compare_exchange_strong(going, Order::wait)) {
            reloads.post(ReloadNotices::Parked{read_clock()});
        }
    }
}

void RealtimeThread::go() {
    has_gone_ = true;
    give(Order::go);
}

void RealtimeThread::require_running() const {
    if (has_failed_) {
        std::rethrow_exception(failure_);
    }
}

void RealtimeThread::give(Order order) {
    order_ = order;
    order_.notify_one();
}

}  // namespace rtiod
