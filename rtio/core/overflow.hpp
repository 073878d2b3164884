// Remembers the alarms of records that a full pool had no room for.
#pragma once

#include "rtio/core/bytes.hpp"

namespace rtiod {

constexpr std::string_view forget_command = "forget";
constexpr std::string_view forget_overflow_command = "forget-overflow";

inline shm::CommandSpec forget_spec() {
    return {std::string{forget_command}, "drop the record of one that is gone for good"};
}

inline shm::CommandSpec forget_overflow_spec() {
    return {std::string{forget_overflow_command}, "drop the alarms that found no room"};
}

template <class Key>
class Overflow {
public:
    /// Notes the state of a record that found no room. Returns whether that is news.
    bool note(const Key& key, bool alarm) {
        raised = true;
        const auto known = std::ranges::find(alarms_, key);
        if (alarm == (known != alarms_.end())) {
            return false;
        }
        if (!alarm) {
            alarms_.erase(known);
        } else if (is_full(alarms_)) {
            uncounted_ = true;
        } else {
            alarms_.push_back(key);
        }
        return true;
    }

    /// The record has a slot now. Returns whether it was in alarm.
    bool release(const Key& key) {
        const auto known = std::ranges::find(alarms_, key);
        return known != alarms_.end() && (alarms_.erase(known), true);
    }

    bool any_alarm() const { return uncounted_ || !alarms_.empty(); }

    bool raised = false;

private:
    Bounded<Key, 256> alarms_;
    bool uncounted_ =
        false;  ///< Even this list was full, so only a person can say when all is clear.
};

}  // namespace rtiod
