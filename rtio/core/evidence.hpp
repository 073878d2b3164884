// What one look at a point says of each of its bits, for one who follows it. "Raised" means in
// alarm for that follower, who may have inverted the point.
#pragma once

#include "rtio/core/bit_mask.hpp"
#include "rtio/core/truth.hpp"

namespace rtiod {

struct Evidence {
    Quality quality = Quality::unknown;
    bool has_value = false;    ///< If only the last run's.
    bool is_presumed = false;  ///< It is good only because its link has not said otherwise.
    bool is_faulted = false;   ///< Its device reports a trouble.
    /// It is stale only because its alarm is the last run's, and its link, though sound, has not
    /// told of that again.
    bool is_unrepeated = false;
    BitMask raised;
    BitMask hidden;  ///< By a fault of its device.
    BitMask blind;   ///< Hidden, and not shown to be in alarm all the same.
    // At any time since the last look that it was good.
    BitMask was_raised;
    BitMask was_clear;

    /// Whether any of those bits is raised. `was` is the answer of the last look.
    Truth truth_of(const BitMask& bits, Truth was) const {
        if (bits.none()) {
            return {false, Quality::good};
        }
        Truth truth{(raised & bits).any(), quality};
        if (truth.is_good() && (blind & bits).any() && (raised & ~blind & bits).none()) {
            truth.quality = Quality::stale;
        }
        // A hidden bit cannot show that an alarm has ended.
        truth.value = truth.value || (was.value && truth.is_stale() && (hidden & bits).any());
        return truth;
    }

    /// Whether they were in alarm in between, though in neither look.
    bool has_pulsed(const BitMask& bits, Truth was, Truth truth) const {
        return !was.is_alarm() && !truth.is_alarm() && (was_raised & bits).any();
    }
};

}  // namespace rtiod
