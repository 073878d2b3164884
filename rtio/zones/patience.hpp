// The key `stale_after_s`: how much longer a zone may be stale before its outputs act on that.
// Stale time adds up until the zone has been good for as long, so a line that comes and goes cannot
// hide.
#pragma once

#include "rtio/zones/clock.hpp"

namespace rtiod {

class Patience {
public:
    struct Kept {
        Duration used{};                 ///< Before the present spell.
        std::optional<Moment> runs_out;  ///< During a spell.

        bool operator==(const Kept&) const = default;
    };

    explicit Patience(Duration limit) : limit_{limit} {}

    void update(const ZoneClock& clock, bool is_stale, bool is_good) {
        const Time now = clock.now();
        if (kept.runs_out && (!is_stale || kept.runs_out->time <= now)) {
            kept = {limit_ - std::max<Duration>(kept.runs_out->time - now, 0s)};
        }
        kept.used = now >= renewed_at_ ? 0s : kept.used;
        renewed_at_ =
            is_good && !is_stale && kept.used > 0s ? std::min(renewed_at_, now + limit_) : never;
        if (is_stale && !kept.runs_out && !is_spent()) {
            kept.runs_out = clock.in(limit_ - kept.used);
        }
    }

    void spend() { kept = {limit_}; }
    bool is_spent() const { return !kept.runs_out && kept.used >= limit_; }
    Time deadline() const { return kept.runs_out ? kept.runs_out->time : renewed_at_; }
    void carry(Archive& archive) { RTIO_CARRY(archive, renewed_at_); }

    Kept kept;

private:
    Duration limit_;
    Time renewed_at_ = never;
};

}  // namespace rtiod
