#include "clients/mqtt/refusals.hpp"

#include <algorithm>

namespace mqtt {
namespace {

constexpr unsigned strikes_to_blame = 3;
constexpr unsigned hang_ups_to_blame_family = 2;

}  // namespace

std::string Refusals::key_of(const Message& message) {
    return message.kind == Message::Kind::event ? std::to_string(message.number) : message.topic;
}

std::string Refusals::family_of(const Message& message) {
    const std::string& topic = message.topic;
    return topic.substr(0, topic.find_first_of("/.")) + ' ' +
           std::to_string(std::ranges::count(topic, '/'));
}

bool Refusals::foresees(const Message& message) const {
    const auto size = refused_sizes_.find(message.topic);
    const auto family = families_.find(family_of(message));
    return (size != refused_sizes_.end() && message.payload.size() >= size->second) ||
           (family != families_.end() && !family->second.has_accepted &&
            family->second.hang_ups >= hang_ups_to_blame_family);
}

void Refusals::on_accepted(const Message& message) {
    strikes_.erase(key_of(message));
    if (message.kind != Message::Kind::event) {
        families_[family_of(message)].has_accepted = true;
        outdated_.erase(message.topic);
    }
    if (message.kind == Message::Kind::point) {
        retained_.note(message.topic, !message.payload.empty());
    }
}

void Refusals::on_refused(const Message& message) {
    strikes_.erase(key_of(message));
    if (message.kind == Message::Kind::point && retained_.has(message.topic)) {
        outdated_.insert(message.topic);
    }
}

bool Refusals::on_hang_up(const Message& message, bool was_alone) {
    unsigned& strikes = strikes_[key_of(message)];
    strikes += was_alone ? 1 : 0;
    if (strikes < strikes_to_blame) {
        return false;
    }
    if (message.kind != Message::Kind::event) {
        refused_sizes_[message.topic] = message.payload.size();
        ++families_[family_of(message)].hang_ups;
    }
    return true;
}

void Refusals::forget_hang_ups() {
    refused_sizes_.clear();
    for (auto& [name, family] : families_) {
        family.hang_ups = 0;
    }
}

}  // namespace mqtt
