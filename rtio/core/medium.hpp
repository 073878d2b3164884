// Something that machines, of any links, may use only one at a time: the air of a yard, say.
#pragma once

#include <boost/circular_buffer.hpp>
#include <vector>

#include "rtio/core/hand_over/archive.hpp"
#include "rtio/core/time.hpp"

namespace rtiod {

/// Users get it in the order in which they first asked, so each keeps its share. None is woken: one
/// that is turned away asks again at retry_at(), and loses its place if it stops asking.
class Medium {
public:
    using User = std::uint32_t;

    /// At start.
    User join();

    /// If it is granted, the user holds it until that time. One that is `urgent` goes ahead of the
    /// others, but only every other time.
    bool take(User user, Time now, Time until, bool urgent = false);
    /// Moves the end of a hold. Does nothing once another has taken the medium.
    void hold_until(User user, Time until) { free_at_ = holder_ == user ? until : free_at_; }
    Time retry_at(Time now) const;
    /// That user's hold, and its place among those who wait.
    void carry(Archive& archive, User user);

private:
    std::vector<Time> asked_at_;  ///< Never, for a user that is not waiting.
    boost::circular_buffer<User> waiting_;
    std::vector<std::size_t> places_;  ///< In that, as each user has been loaded with.
    User holder_ = 0;
    bool holder_is_urgent_ = false;
    Time free_at_ = long_ago;
};

}  // namespace rtiod
