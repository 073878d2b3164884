// What the host must still be told of each point.
//
// The protocol has no acknowledgement, so TCP's stands in. An alarm is owed until the place in the
// stream where it ends is safe, and goes out again on the next connection if it never is.
#pragma once

#include <boost/circular_buffer.hpp>

#include "rtio/core/host.hpp"
#include "rtio/protocols/starcom/config.hpp"

namespace rtiod::starcom {

using Batch = Buffer<1400>;

class Outbox {
public:
    /// Has the host follow the source of each point.
    Outbox(const Config& config, const Host& host);

    void on_signal(std::uint32_t index, Truth truth);
    /// Nothing that was sent counts any longer, and the next connection gets every point.
    void start_over();

    bool has_news() const { return !changed_.empty() || restated_ < points_.size(); }
    /// One slice. `written` is the place in the stream where the batch will begin.
    void fill(Batch& batch, std::uint64_t written);

    /// Whether an alarm that is still owed ends no later than that place in the stream.
    bool can_settle(std::uint64_t safe) const;
    /// One slice.
    void settle(std::uint64_t safe);

private:
    struct Point {
        Truth truth;
        bool changed = false;
        std::uint32_t connection = 0;  ///< The one that the rest is about.
        std::optional<std::uint8_t> sent;
        bool in_flight = false;
        std::uint64_t alarm_end = 0;  ///< 0 while the alarm that it owes has not been sent.
    };
    struct SentAlarm {
        std::uint32_t index;
        std::uint64_t end;
    };

    Point& at(std::uint32_t index);
    void add(std::uint32_t index, Batch& batch, std::uint64_t written);

    const Config& config_;
    const Host& host_;
    std::vector<Point> points_;
    // Each has a place for every point.
    boost::circular_buffer<std::uint32_t> changed_;
    boost::circular_buffer<SentAlarm> in_flight_;
    std::uint32_t connection_ = 0;
    std::uint32_t restated_ = 0;  ///< So many points have had their turn on this connection.
};

}  // namespace rtiod::starcom
