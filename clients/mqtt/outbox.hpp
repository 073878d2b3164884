// The messages that the broker has not acknowledged yet, in their order. Two threads share it.
#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <optional>
#include <string>

#include "base/posix.hpp"

namespace mqtt {

struct Message {
    std::string topic;  ///< Below `rtio/NAME/`.
    std::string payload;
    bool retained = true;
    /// It only restates the present, as each new connection does anew.
    bool restates = false;
};

class Outbox {
public:
    void push(Message message) {
        const std::lock_guard lock{mutex_};
        history_ += message.restates ? 0 : 1;
        messages_.push_back(std::move(message));
        eventfd_write(news_.get(), 1);
    }

    /// The message that has `index` others before it.
    std::optional<Message> peek(std::size_t index) const {
        const std::lock_guard lock{mutex_};
        return index < messages_.size() ? std::optional{messages_[index]} : std::nullopt;
    }

    void pop() {
        const std::lock_guard lock{mutex_};
        history_ -= messages_.front().restates ? 0 : 1;
        messages_.pop_front();
    }

    /// Asks for the present to be stated again, behind what happened while there was no connection.
    void on_connected() {
        const std::lock_guard lock{mutex_};
        std::erase_if(messages_, [](const Message& message) { return message.restates; });
        wants_present_ = connected_ = true;
    }

    void on_disconnected() { connected_ = false; }
    bool is_connected() const { return connected_; }

    bool take_wish_for_present() {
        const std::lock_guard lock{mutex_};
        return std::exchange(wants_present_, false);
    }

    /// How many of the messages tell of the past.
    std::size_t history() const {
        const std::lock_guard lock{mutex_};
        return history_;
    }

    bool is_restating() const {
        const std::lock_guard lock{mutex_};
        return messages_.size() > history_;
    }

    /// An eventfd that each push makes readable.
    int news() const { return news_.get(); }

private:
    mutable std::mutex mutex_;
    std::deque<Message> messages_;
    std::size_t history_ = 0;
    bool wants_present_ = false;
    std::atomic<bool> connected_ = false;
    rtio::base::Fd news_ = rtio::base::make_eventfd();
};

}  // namespace mqtt
