// What the real-time thread tells the main thread about a reload.
#pragma once

#include <variant>

#include "rtio/core/io.hpp"
#include "rtio/io/queue.hpp"

namespace rtiod {

class ReloadNotices {
public:
    /// It has given up the search that SeekGap began, and goes on.
    struct NoGap {
        std::string_view why;
    };
    /// It has found one, and stands still.
    struct Parked {
        Time since;
    };
    using Notice = std::variant<ReloadOptions, NoGap, Parked>;

    /// One request and one search are under way at most.
    void post(const Notice& notice) {
        notices_.push(notice);
        wakeup_.signal();
    }

    int fd() const { return wakeup_.fd(); }
    std::optional<Notice> take() {
        wakeup_.clear();
        return notices_.pop();
    }

private:
    Queue<Notice> notices_{4};
    Wakeup wakeup_;
};

}  // namespace rtiod
