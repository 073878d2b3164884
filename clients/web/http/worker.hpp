// Threads for what may wait, or take long: the disk, a password, a command, a large answer.
#pragma once

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "clients/web/http/loop.hpp"
#include "clients/web/http/message.hpp"

namespace web {

class Worker {
public:
    Worker(Loop& loop, unsigned threads, std::size_t most_waiting);

    /// False if too many jobs are waiting.
    bool submit(Loop::Task job);
    /// Answers with what `job` returns, or with the error that it throws.
    void answer(const std::shared_ptr<Exchange>& exchange, std::function<Response()> job);

private:
    void work(const std::stop_token& stop);

    Loop& loop_;
    std::size_t most_waiting_;
    std::mutex mutex_;
    std::condition_variable_any submitted_;
    std::deque<Loop::Task> jobs_;
    std::vector<std::jthread> threads_;  ///< Last, so that they end first.
};

/// For use in a catch block: the answer that the exception calls for.
Response answer_to_exception();

}  // namespace web
