// True-or-false values with a quality, and "is any of these true?", which never masks an alarm.
#pragma once

#include "rtio/core/hand_over/archive.hpp"
#include "shm/quality.hpp"

namespace rtiod {

using rtio::shm::Quality;

struct Truth {
    bool value = false;
    Quality quality = Quality::unknown;

    static constexpr Truth alarm() { return {true, Quality::good}; }

    bool is_good() const { return quality == Quality::good; }
    bool is_alarm() const { return value && is_good(); }
    /// It has neither been read, nor has its device failed to answer. It is true meanwhile if the
    /// last run has left it so.
    bool is_awaited() const { return quality == Quality::unknown; }
    /// It is stale, or has failed to answer.
    bool is_stale() const { return !is_good() && !is_awaited(); }
    bool operator==(const Truth&) const = default;
    void carry(Archive& archive) { RTIO_CARRY(archive, value, quality); }
};

/// True and good if any source is. Otherwise stale if one is stale or has failed to answer, and
/// else unknown while one awaits its first verdict. It counts, so a change needs no scan.
class AnyOf {
public:
    /// A negative `times` takes sources away again.
    void add(Truth source, int times = 1) {
        alarms_ += source.is_alarm() ? times : 0;
        raised_ += source.value ? times : 0;
        stale_ += source.is_stale() ? times : 0;
        awaited_ += source.is_awaited() ? times : 0;
    }

    void replace(Truth was, Truth now) {
        add(was, -1);
        add(now);
    }

    bool has_awaited() const { return awaited_ > 0; }
    int stale() const { return stale_; }

    Truth result() const {
        if (alarms_ > 0 || (stale_ == 0 && awaited_ == 0)) {
            return {alarms_ > 0, Quality::good};
        }
        return {raised_ > 0, stale_ > 0 ? Quality::stale : Quality::unknown};
    }

private:
    int alarms_ = 0;
    int raised_ = 0;
    int stale_ = 0;
    int awaited_ = 0;
};

}  // namespace rtiod
