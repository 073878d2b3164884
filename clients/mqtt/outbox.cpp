#include "clients/mqtt/outbox.hpp"

namespace mqtt {

void Outbox::start_from(const Progress& progress) {
    const std::lock_guard lock{mutex_};
    marks_ = {progress};
    delivered_number_ = progress.number;
}

void Outbox::push(Message message) {
    const std::lock_guard lock{mutex_};
    ++(message.restates ? restating_ : history_);
    queue_of(message).push_back(std::move(message));
    eventfd_write(news_.get(), 1);
}

void Outbox::mark(const Progress& progress) {
    const std::lock_guard lock{mutex_};
    if (marks_.back().number == progress.number) {
        marks_.pop_back();
    }
    marks_.push_back(progress);
}

Progress Outbox::delivered() {
    const std::lock_guard lock{mutex_};
    while (marks_.size() > 1 && marks_[1].number <= delivered_number_) {
        marks_.pop_front();
    }
    return marks_.front();
}

std::vector<std::string> Outbox::take_found_topics() {
    const std::lock_guard lock{mutex_};
    return std::exchange(found_topics_, {});
}

std::optional<Message> Outbox::take() {
    const std::lock_guard lock{mutex_};
    std::deque<Message>& queue = events_.empty() ? states_ : events_;
    if (queue.empty()) {
        return std::nullopt;
    }
    Message message = std::move(queue.front());
    queue.pop_front();
    return message;
}

void Outbox::give_back(Message message) {
    const std::lock_guard lock{mutex_};
    queue_of(message).push_front(std::move(message));
}

void Outbox::finish(const Message& message) {
    const std::lock_guard lock{mutex_};
    --(message.restates ? restating_ : history_);
    delivered_number_ = std::max(delivered_number_, message.number);
}

void Outbox::on_connected() {
    const std::lock_guard lock{mutex_};
    wants_present_ = true;
    restating_ -= std::erase_if(states_, [](const Message& message) { return message.restates; });
    connected_ = true;
}

void Outbox::report_found_topic(std::string topic) {
    retained.note(topic, true);
    const std::lock_guard lock{mutex_};
    found_topics_.push_back(std::move(topic));
}

}  // namespace mqtt
