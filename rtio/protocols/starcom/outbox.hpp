// What the host must still be told of each point.
//
// The protocol has no acknowledgement, so TCP's stands in. An alarm, or a spell of staleness, is
// owed until the place in the stream where it ends is safe, and goes out again on the next
// connection if it never is.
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
    void set_out_of_service(std::uint32_t index, bool is_out) {
        points_[index].is_out_of_service = is_out;
    }
    /// Nothing that was sent counts any longer, and the next connection gets every point. What was
    /// sent from `unread_since` on is owed again, though it had seemed safe.
    void start_over(Time unread_since);

    bool has_news() const { return !changed_.empty() || restated_ < points_.size(); }
    /// One slice. `written` is the place in the stream where the batch will begin.
    void fill(Time now, Batch& batch, std::uint64_t written);

    /// Whether an alarm that is still owed ends no later than that place in the stream.
    bool can_settle(std::uint64_t safe) const;
    /// One slice.
    void settle(std::uint64_t safe);

    void carry(Archive& archive);

private:
    /// The bits of what a point owes.
    enum Debt : unsigned { alarm, staleness };

    struct Point {
        Truth truth;
        bool is_out_of_service = false;
        bool changed = false;
        std::uint32_t connection = 0;  ///< The one that the rest is about.
        std::optional<std::uint8_t> sent;
        bool in_flight = false;
        std::uint32_t written = 0;  ///< Of what it owes, what is in the stream.
        std::uint64_t end = 0;      ///< Where the last of that ends.
        std::array<Time, 2> sent_at{long_ago, long_ago};  ///< Its last alarm and last staleness.
        unsigned replays = 0;  ///< After resets, since its truth last called for either.

        void carry(Archive& archive) {
            RTIO_CARRY(archive, connection, sent, in_flight, written, end, sent_at, replays);
        }
    };
    struct SentAlarm {
        std::uint32_t index;
        std::uint64_t end;
    };

    void resume(const std::vector<std::uint16_t>& changed);
    void owe(std::uint32_t index, Debt debt);
    Point& at(std::uint32_t index);
    void add(Time now, std::uint32_t index, Batch& batch, std::uint64_t written);

    const Config& config_;
    const Host& host_;
    std::vector<Point> points_;
    std::vector<Signals::Id> signals_;  ///< Beside them.
    // Each has a place for every point.
    boost::circular_buffer<std::uint32_t> changed_;
    boost::circular_buffer<SentAlarm> in_flight_;
    std::uint32_t connection_ = 0;
    std::uint32_t reset_connection_ = 0;
    Time unread_since_ = never;
    std::uint32_t restated_ = 0;  ///< So many points have had their turn on this connection.
};

}  // namespace rtiod::starcom
