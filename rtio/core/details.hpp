// What a summary or a zone tells those who follow it, beyond its value.
#pragma once

#include "rtio/core/hand_over/archive.hpp"

namespace rtiod {

/// The path of a point or a bit. A longer text would not fit an entry of the event ring.
constexpr std::size_t max_cause_size = 83;
using Cause = Text<max_cause_size>;

struct Details {
    std::uint32_t alarms = 0;  ///< How many have begun behind it in this run.
    std::uint32_t lapses = 0;  ///< The same for the alarms that only staleness has caused.
    /// Differs if other alarms stand behind it, and is the same after a restart if they are.
    std::uint32_t fingerprint = 0;
    bool has_trouble = false;  ///< Something behind it is stale, which an alarm may be hiding.
    bool is_out_of_service = false;
    bool is_bypassed = false;    ///< As a whole.
    bool is_patient = false;     ///< It is stale, and outputs are not to act on that yet.
    bool is_unrepeated = false;  ///< As Evidence's.
    Cause last_alarm;            ///< Empty if it does not say.

    /// `last_alarm` changes only with `alarms`.
    bool operator==(const Details& other) const {
        return alarms == other.alarms && lapses == other.lapses &&
               fingerprint == other.fingerprint && has_trouble == other.has_trouble &&
               is_out_of_service == other.is_out_of_service && is_bypassed == other.is_bypassed &&
               is_patient == other.is_patient && is_unrepeated == other.is_unrepeated;
    }
    void carry(Archive& archive) {
        RTIO_CARRY(archive, has_trouble, is_out_of_service, is_bypassed, is_patient, is_unrepeated);
    }
};

}  // namespace rtiod
