#include "clients/web/http/loop.hpp"

#include <fcntl.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

#include "base/posix.hpp"
#include "clients/common/stop.hpp"

namespace web {
namespace {

namespace asio = boost::asio;

/// Waits with `wait`, runs the task, and waits again, for as long as anyone holds it.
template <class Waiter>
struct Repeater : std::enable_shared_from_this<Repeater<Waiter>> {
    using Done = std::function<void(boost::system::error_code)>;

    Repeater(Waiter its_waiter, std::function<void(Waiter&, Done)> its_wait, Loop::Task its_task)
        : waiter{std::move(its_waiter)}, wait{std::move(its_wait)}, task{std::move(its_task)} {}

    void arm() {
        wait(waiter, [weak = this->weak_from_this()](boost::system::error_code error) {
            if (const auto self = weak.lock(); self != nullptr && !error) {
                self->task();
                self->arm();
            }
        });
    }

    Waiter waiter;
    std::function<void(Waiter&, Done)> wait;
    Loop::Task task;
};

}  // namespace

Loop::Loop() : context_{std::make_unique<asio::io_context>(1)} {}

Loop::~Loop() = default;

void Loop::run() {
    const Subscription watch_for_stop = every(std::chrono::milliseconds{100}, [this] {
        if (clients::stop_requested()) {
            context_->stop();
        }
    });
    context_->run();
}

void Loop::post(Task task) {
    asio::post(*context_, std::move(task));
}

void Loop::at(Clock::time_point time, Task task) {
    const auto timer = std::make_shared<asio::steady_timer>(*context_, time);
    timer->async_wait([timer, task = std::move(task)](boost::system::error_code) { task(); });
}

Loop::Subscription Loop::every(Clock::duration period, Task task) {
    const auto repeater = std::make_shared<Repeater<asio::steady_timer>>(
        asio::steady_timer{*context_, Clock::now()},
        [period](asio::steady_timer& timer, auto done) {
            // On the beat, but with no burst to make up for a stall.
            timer.expires_at(std::max(timer.expiry() + period, Clock::now() + period / 2));
            timer.async_wait(std::move(done));
        },
        std::move(task));
    repeater->arm();
    return repeater;
}

Loop::Subscription Loop::when_readable(int descriptor, Task task) {
    using Descriptor = asio::posix::stream_descriptor;
    const auto repeater = std::make_shared<Repeater<Descriptor>>(
        Descriptor{*context_, rtio::base::check(fcntl(descriptor, F_DUPFD_CLOEXEC, 0), "dup")},
        [](Descriptor& copy, auto done) {
            copy.async_wait(Descriptor::wait_read, std::move(done));
        },
        std::move(task));
    repeater->arm();
    return repeater;
}

}  // namespace web
