// Makes a descriptor readable whenever a watch may have something. It lives in the client, so the
// service does the same work for any number of readers and need not know of them.
#pragma once

#include "clients/lib/lull.hpp"

namespace rtio::detail {

/// Its thread does not survive a fork. The descriptor is therefore made readable in the child, and
/// the rearm() that follows starts a new thread there.
class Feeder {
public:
    Feeder();
    Feeder(const Feeder&) = delete;
    ~Feeder();

    int descriptor() const { return ready_.get(); }
    /// The watch has run dry. Throws std::system_error if it needs a thread and gets none.
    void rearm(Lull lull);

private:
    class Thread;
    static void after_fork_in_child();

    base::Fd ready_ = base::make_eventfd();
    std::unique_ptr<Thread> thread_;
};

}  // namespace rtio::detail
