#include "clients/common/stop.hpp"

#include <atomic>
#include <csignal>

namespace clients {
namespace {

std::atomic<bool> requested = false;

}  // namespace

void catch_stop_signals() {
    for (const int stop : {SIGINT, SIGTERM}) {
        // Without SA_RESTART, so that a write to a pipe that nobody reads ends too.
        struct sigaction action {};
        action.sa_handler = [](int) { requested = true; };
        sigaction(stop, &action, nullptr);
    }
}

bool stop_requested() {
    return requested;
}

void ignore_write_signals() {
    for (const int ignored : {SIGPIPE, SIGXFSZ, SIGHUP}) {
        static_cast<void>(std::signal(ignored, SIG_IGN));
    }
}

}  // namespace clients
