#include "clients/lib/feeder.hpp"

#include <condition_variable>
#include <csignal>
#include <set>

namespace rtio::detail {
namespace {

struct Feeders {
    std::mutex mutex;
    std::set<Feeder*> all;
};

/// Never destroyed, since a program's own static watch may outlive it.
Feeders& feeders() {
    static auto* const feeders = new Feeders;
    return *feeders;
}

/// A thread that is started meanwhile inherits that, and so takes none of the program's signals.
class SignalsBlocked {
public:
    SignalsBlocked() {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_SETMASK, &all, &before_);
    }
    SignalsBlocked(const SignalsBlocked&) = delete;
    ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

private:
    sigset_t before_{};
};

}  // namespace

class Feeder::Thread {
public:
    explicit Thread(int ready) : ready_{ready} {
        const SignalsBlocked blocked;
        thread_ = std::jthread{[this](const std::stop_token& stop) { feed(stop); }};
    }

    void rearm(Lull lull) {
        const std::lock_guard lock{mutex_};
        eventfd_t count = 0;
        eventfd_read(ready_, &count);
        lull_ = std::move(lull);
        rearmed_.notify_one();
    }

private:
    void feed(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            std::unique_lock lock{mutex_};
            // A process that was forked from this one may have taken the last wake-up.
            if (!rearmed_.wait_for(lock, stop, longest_nap, [this] { return lull_.has_value(); })) {
                eventfd_write(ready_, 1);
                continue;
            }
            const Lull lull = *std::exchange(lull_, std::nullopt);
            lock.unlock();
            while (!stop.stop_requested() && !lull.nap()) {
            }
            eventfd_write(ready_, 1);
        }
    }

    int ready_;
    std::mutex mutex_;
    std::condition_variable_any rearmed_;
    std::optional<Lull> lull_;
    std::jthread thread_;
};

Feeder::Feeder() {
    static const int error = pthread_atfork([] { feeders().mutex.lock(); },
                                            [] { feeders().mutex.unlock(); }, after_fork_in_child);
    if (error != 0) {
        throw std::system_error{error, std::generic_category(), "pthread_atfork"};
    }
    eventfd_write(descriptor(), 1);
    const std::lock_guard lock{feeders().mutex};
    feeders().all.insert(this);
}

Feeder::~Feeder() {
    {
        const std::lock_guard lock{feeders().mutex};
        feeders().all.erase(this);
    }
    // Joining is a cancellation point, and a destructor must not be left that way.
    int before = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &before);
    thread_.reset();
    pthread_setcancelstate(before, nullptr);
}

void Feeder::rearm(Lull lull) {
    if (thread_ == nullptr) {
        const std::lock_guard lock{feeders().mutex};
        thread_ = std::make_unique<Thread>(descriptor());
    }
    thread_->rearm(std::move(lull));
}

void Feeder::after_fork_in_child() {
    for (Feeder* const feeder : feeders().all) {
        // Left as it is: that thread cannot be joined here, and it may have held its mutex.
        std::ignore = feeder->thread_.release();
        eventfd_write(feeder->descriptor(), 1);
    }
    feeders().mutex.unlock();
}

}  // namespace rtio::detail
