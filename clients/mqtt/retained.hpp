// The points' topics that the broker is known to retain. For any thread.
#pragma once

#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <utility>

namespace mqtt {

using Topics = std::set<std::string>;

class Retained {
public:
    void note(const std::string& topic, bool is_held) {
        const std::lock_guard lock{mutex_};
        has_changed_ =
            (is_held ? topics_.insert(topic).second : topics_.erase(topic) > 0) || has_changed_;
    }
    bool has(const std::string& topic) const {
        const std::lock_guard lock{mutex_};
        return topics_.contains(topic);
    }
    /// All of them, if they have changed since the last call.
    std::optional<Topics> take_if_changed() {
        const std::lock_guard lock{mutex_};
        return std::exchange(has_changed_, false) ? std::optional{topics_} : std::nullopt;
    }

private:
    mutable std::mutex mutex_;
    Topics topics_;
    bool has_changed_ = false;
};

}  // namespace mqtt
