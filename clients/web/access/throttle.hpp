// Decides whose password is checked next. It slows a guesser, and never locks an account: that
// would let anyone keep the guard from the console. It reads no clock.
//
// The attempts at one name from one address form a lane. After each failure the lane pauses, for
// twice as long as before. Other lanes go on meanwhile, and addresses that have failed least go
// first.
#pragma once

#include <chrono>
#include <deque>
#include <map>
#include <optional>
#include <string>

namespace web {

template <class Attempt>
class Throttle {
public:
    using Time = std::chrono::steady_clock::time_point;

    static constexpr std::chrono::milliseconds first_pause{250};
    static constexpr std::chrono::milliseconds longest_pause{2000};
    static constexpr std::chrono::minutes memory{10};
    static constexpr std::size_t most_in_lane = 4;
    static constexpr std::size_t most_from_address = 16;
    static constexpr std::size_t most_lanes = 4096;

    struct Key {
        std::string address;
        std::string name;
        auto operator<=>(const Key&) const = default;
    };

    /// False if too many are waiting.
    bool admit(const Key& key, Attempt attempt, Time now) {
        forget(now);
        Lane& lane = lanes_[key];
        if (lane.waiting.size() >= most_in_lane ||
            sum_of(key.address).waiting >= most_from_address) {
            return false;
        }
        lane.waiting.push_back(std::move(attempt));
        return true;
    }

    /// The next to check, if any may be now. Call finish() before asking again.
    std::optional<std::pair<Key, Attempt>> take(Time now) {
        auto best = lanes_.end();
        std::pair<unsigned, unsigned> fewest;
        for (auto lane = lanes_.begin(); lane != lanes_.end(); ++lane) {
            if (lane->second.waiting.empty() || lane->second.paused_until > now) {
                continue;
            }
            const std::pair failures{sum_of(lane->first.address).failures, lane->second.failures};
            if (best == lanes_.end() || failures < fewest) {
                best = lane;
                fewest = failures;
            }
        }
        if (best == lanes_.end()) {
            return std::nullopt;
        }
        std::pair next{best->first, std::move(best->second.waiting.front())};
        best->second.waiting.pop_front();
        return next;
    }

    /// Returns when the lane may go on.
    Time finish(const Key& key, bool was_right, Time now) {
        Lane& lane = lanes_[key];
        const auto pause =
            std::min(first_pause * (1 << std::min(lane.failures, 8U)), longest_pause);
        lane.failures = was_right ? 0 : lane.failures + 1;
        return lane.paused_until = was_right ? now : now + pause;
    }

private:
    struct Lane {
        std::deque<Attempt> waiting;
        unsigned failures = 0;
        Time paused_until;
    };
    struct Sum {
        std::size_t waiting = 0;
        unsigned failures = 0;
    };

    Sum sum_of(const std::string& address) const {
        Sum sum;
        for (auto lane = lanes_.lower_bound({address, ""});
             lane != lanes_.end() && lane->first.address == address; ++lane) {
            sum.waiting += lane->second.waiting.size();
            sum.failures += lane->second.failures;
        }
        return sum;
    }

    void forget(Time now) {
        const Time before = lanes_.size() >= most_lanes ? now : now - memory;
        std::erase_if(lanes_, [before](const auto& lane) {
            return lane.second.waiting.empty() && lane.second.paused_until < before;
        });
    }

    std::map<Key, Lane> lanes_;
};

}  // namespace web
