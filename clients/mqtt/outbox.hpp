// The messages that the broker has not acknowledged yet. The reporter's thread puts them in, and
// the delivering thread takes them out.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <vector>

#include "base/posix.hpp"
#include "clients/common/place.hpp"
#include "clients/mqtt/retained.hpp"

namespace mqtt {

// A point's name has at least two segments, so none can be one of these.
constexpr const char* events_topic = "events";
constexpr const char* online_topic = "online";
constexpr const char* run_topic = "run";
constexpr const char* counts_topic = "counts";

struct Message {
    enum class Kind { event, point, summary };

    Kind kind = Kind::point;
    std::string topic;  ///< Below `rtio/NAME/`.
    std::string payload;
    /// It only restates the present, as each new connection does anew.
    bool restates = false;
    std::uint64_t number = 0;  ///< An event's place among the events, from 1.

    static Message event(std::string json, std::uint64_t number) {
        return {Kind::event, events_topic, std::move(json), false, number};
    }
    static Message summary(const char* topic, std::string payload) {
        return {Kind::summary, topic, std::move(payload), true};
    }
};

/// Where the next start is to go on.
struct Progress {
    clients::Place place;
    std::uint64_t changes = 0;  ///< The `n` of the last change of a point up to there.
    std::uint64_t number = 0;   ///< Of the last event of any kind. It counts in this process alone.

    bool operator==(const Progress& other) const = default;
};

class Outbox {
public:
    // For the reporter.

    void start_from(const Progress& progress);
    void push(Message message);
    /// The events pushed so far reach to there.
    void mark(const Progress& progress);
    /// The last mark whose events have all been delivered.
    Progress delivered();
    /// How many of the messages tell of the past.
    std::size_t history() const { return history_; }
    bool is_restating() const { return restating_ > 0; }
    bool is_connected() const { return connected_; }
    bool take_wish_for_present() { return wants_present_.exchange(false); }
    std::vector<std::string> take_found_topics();

    // For the delivery.

    /// Events come first, so that no number of retained topics can hold up an alarm.
    std::optional<Message> take();
    /// What was taken and not delivered, the newest first.
    void give_back(Message message);
    void finish(const Message& message);
    /// Asks for the present to be stated again, behind what happened while there was no connection.
    void on_connected();
    void on_disconnected() { connected_ = false; }
    void wish_for_present() { wants_present_ = true; }
    /// The broker retains a point there.
    void report_found_topic(std::string topic);
    /// An eventfd that each push makes readable.
    int news() const { return news_.get(); }

    Retained retained;
    /// Events and points that the broker would not take.
    std::atomic<std::uint64_t> refused = 0;
    /// The broker holds an older value of a point, and would not take the present one.
    std::atomic<bool> is_outdated = false;

private:
    std::deque<Message>& queue_of(const Message& message) {
        return message.kind == Message::Kind::event ? events_ : states_;
    }

    std::mutex mutex_;
    std::deque<Message> events_;
    std::deque<Message> states_;
    std::deque<Progress> marks_;  ///< The first has been delivered.
    std::uint64_t delivered_number_ = 0;
    std::vector<std::string> found_topics_;
    std::atomic<std::size_t> history_ = 0;
    std::atomic<std::size_t> restating_ = 0;
    std::atomic<bool> wants_present_ = false;
    std::atomic<bool> connected_ = false;
    rtio::base::Fd news_ = rtio::base::make_eventfd();
};

}  // namespace mqtt
