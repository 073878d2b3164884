// The one thread that serves every connection. Nothing that may wait runs on it.
#pragma once

#include <chrono>
#include <functional>
#include <memory>

namespace boost::asio {
class io_context;
}

namespace web {

using Clock = std::chrono::steady_clock;

class Loop {
public:
    using Task = std::function<void()>;
    /// The calls end when it is dropped.
    using Subscription = std::shared_ptr<void>;

    Loop();
    ~Loop();

    /// Until SIGINT or SIGTERM, which the caller has caught.
    void run();
    /// From any thread.
    void post(Task task);
    void at(Clock::time_point time, Task task);
    [[nodiscard]] Subscription every(Clock::duration period, Task task);
    /// Again and again, for as long as the descriptor is readable. It stays the caller's.
    [[nodiscard]] Subscription when_readable(int descriptor, Task task);

    boost::asio::io_context& context() { return *context_; }

private:
    std::unique_ptr<boost::asio::io_context> context_;
};

}  // namespace web
