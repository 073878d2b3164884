#include "clients/web/http/worker.hpp"

#include <rtio/client.hpp>

namespace web {

Worker::Worker(Loop& loop, unsigned threads, std::size_t most_waiting)
    : loop_{loop}, most_waiting_{most_waiting} {
    while (threads_.size() < threads) {
        threads_.emplace_back([this](const std::stop_token& stop) { work(stop); });
    }
}

bool Worker::submit(Loop::Task job) {
    const std::lock_guard lock{mutex_};
    if (jobs_.size() >= most_waiting_) {
        return false;
    }
    jobs_.push_back(std::move(job));
    submitted_.notify_one();
    return true;
}

void Worker::answer(const std::shared_ptr<Exchange>& exchange, std::function<Response()> job) {
    // A connection ends on the loop's thread, so no other may hold it.
    const bool is_taken = submit([this, weak = std::weak_ptr{exchange}, job = std::move(job)] {
        if (weak.expired()) {
            return;
        }
        Response response;
        try {
            response = job();
        } catch (const std::exception&) {
            response = answer_to_exception();
        }
        loop_.post([weak, response = std::move(response)]() mutable {
            if (const auto open = weak.lock()) {
                open->answer(std::move(response));
            }
        });
    });
    if (!is_taken) {
        throw Refusal{503, "there are " + std::to_string(most_waiting_) +
                               " such requests waiting already, which is the limit"};
    }
}

void Worker::work(const std::stop_token& stop) {
    std::unique_lock lock{mutex_};
    while (submitted_.wait(lock, stop, [this] { return !jobs_.empty(); })) {
        const Loop::Task job = std::move(jobs_.front());
        jobs_.pop_front();
        lock.unlock();
        job();
        lock.lock();
    }
}

Response answer_to_exception() {
    try {
        throw;
    } catch (const Refusal& refusal) {
        return Response::error(refusal.status, refusal.what());
    } catch (const rtio::Error& error) {
        return Response::error(error.kind() == rtio::Error::Kind::no_such_point ? 404 : 503,
                               error.what());
    } catch (const std::exception& error) {
        return Response::error(500, error.what());
    }
}

}  // namespace web
