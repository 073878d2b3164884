// "Is any of these true?", with the rule that an alarm is never masked.
#pragma once

#include "rtio/core/points.hpp"

namespace rtiod {

/// A true-or-false value with its quality.
struct Truth {
    bool value = false;
    Quality quality = Quality::unknown;

    bool is_alarm() const { return value && quality == Quality::good; }
    bool operator==(const Truth&) const = default;
};

/// True and good if any source is. Otherwise stale if one is stale or has failed to answer, and
/// else unknown while one awaits its first verdict.
class AnyOf {
public:
    void add(Truth source) {
        alarm_ = alarm_ || source.is_alarm();
        value_ = value_ || (source.value && shm::has_value(source.quality));
        stale_ = stale_ || source.quality == Quality::stale || source.quality == Quality::silent;
        awaited_ = awaited_ || source.quality == Quality::unknown;
    }

    Truth result() const {
        if (alarm_ || (!stale_ && !awaited_)) {
            return {alarm_, Quality::good};
        }
        return {value_, stale_ ? Quality::stale : Quality::unknown};
    }

private:
    bool alarm_ = false;
    bool value_ = false;
    bool stale_ = false;
    bool awaited_ = false;
};

inline void publish(Edit& edit, unsigned field, Truth truth) {
    if (!shm::has_value(truth.quality)) {
        edit.set_quality(field, truth.quality);
    } else {
        edit.set_flag(field, truth.value).set_quality(field, truth.quality);
    }
}

}  // namespace rtiod
