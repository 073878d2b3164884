#include "rtio/core/medium.hpp"

#include <algorithm>
#include <utility>

namespace rtiod {
namespace {

/// A user's own line may be busy for this long. After that it has gone, or has no more need.
constexpr Duration longest_absence = 3s;

}  // namespace

Medium::User Medium::join() {
    asked_at_.push_back(never);
    waiting_.set_capacity(asked_at_.size());
    return static_cast<User>(asked_at_.size() - 1);
}

bool Medium::take(User user, Time now, Time until, bool urgent) {
    if (std::exchange(asked_at_[user], now) == never) {
        waiting_.push_back(user);
    }
    if (urgent && !holder_is_urgent_) {
        const auto place = std::ranges::find(waiting_, user);
        std::rotate(waiting_.begin(), place, place + 1);
    }
    const User first = waiting_.front();
    const bool granted = first == user && now >= free_at_;
    if (granted || now - asked_at_[first] > longest_absence) {
        asked_at_[first] = never;
        waiting_.pop_front();
    }
    if (granted) {
        holder_ = user;
        holder_is_urgent_ = urgent;
        free_at_ = until;
    }
    return granted;
}

void Medium::carry(Archive& archive, User user) {
    Time held_until = holder_ == user ? free_at_ : long_ago;
    bool is_urgent = holder_is_urgent_;
    Time& asked_at = asked_at_[user];
    std::size_t place = std::ranges::find(waiting_, user) - waiting_.begin();
    RTIO_CARRY(archive, held_until, is_urgent, asked_at, place);
    if (archive.is_loading() && asked_at != never) {
        places_.resize(asked_at_.size());
        places_[user] = place;
        waiting_.push_back(user);
        std::ranges::stable_sort(waiting_, {}, [this](User one) { return places_[one]; });
    }
    if (held_until > free_at_) {
        holder_ = user;
        holder_is_urgent_ = is_urgent;
        free_at_ = held_until;
    }
}

Time Medium::retry_at(Time now) const {
    // A hold may end early.
    return std::clamp(free_at_, now + 20ms, now + 250ms);
}

}  // namespace rtiod
