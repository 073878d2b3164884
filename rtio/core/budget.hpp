// A rate limit that allows bursts.
#pragma once

#include <algorithm>

#include "rtio/core/hand_over/archive.hpp"
#include "rtio/core/time.hpp"

namespace rtiod {

/// Holds `depth` units, and regains `per_second`. It can be overdrawn, which takes longer to mend.
class Budget {
public:
    Budget(std::uint64_t depth, std::uint64_t per_second)
        : per_unit_{Duration{1s} / static_cast<std::int64_t>(per_second)},
          depth_{per_unit_ * static_cast<std::int64_t>(depth)} {}

    void spend(Time now, std::uint64_t units) {
        full_at_ = std::max(full_at_, now) + per_unit_ * static_cast<std::int64_t>(units);
    }
    /// From when it has anything to give.
    Time open_at() const { return full_at_ - depth_; }
    /// From when it is half full. What can wait takes only from that half.
    Time spare_at() const { return full_at_ - depth_ / 2; }
    void carry(Archive& archive) { RTIO_CARRY(archive, full_at_); }

private:
    Duration per_unit_;
    Duration depth_;
    Time full_at_ = long_ago;
};

}  // namespace rtiod
