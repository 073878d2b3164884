// The zones as an operator sees them, and what needs a person.
#pragma once

#include "rtio/value.hpp"

namespace rtio {

struct Bypass {
    std::string source;  ///< Empty for the whole zone.
    std::string label;   ///< Of that source.
    Timestamp began;
    Timestamp ends;
};

/// The points under `alarms/NAME/`, as they were at one moment.
struct ZoneStatus {
    std::string name;
    std::string label;
    std::string priority;  ///< life, high, medium or low.
    /// normal, unacknowledged, acknowledged, cleared, bypassed or disarmed. Empty before the first
    /// verdict, and if the service has no such points.
    std::string state;
    Quality quality = Quality::unknown;  ///< Of the state.
    std::uint32_t count = 0;             ///< For the argument of `ack` and `silence`.
    std::string cause;                   ///< Of the last alarm.
    std::string cause_label;
    bool cause_stale = false;  ///< That source had turned stale, and was not in alarm.
    std::optional<Timestamp> last_alarm;
    bool trouble = false;
    bool silenced = false;
    bool cut_off = false;
    bool disarmed = false;
    bool out_of_service = false;
    std::vector<Bypass> bypasses;
    /// Of `any` and `all`, and the key switches, as the site file has them.
    std::vector<std::string> sources;
    std::vector<std::string> disarmed_by;
    std::vector<std::string> allow;  ///< Which of `bypass` and `silence` it takes.

    bool awaits_ack() const { return state == "unacknowledged" || state == "cleared"; }
};

/// How many zones have anything bypassed, and how many are disarmed.
struct OutOfService {
    std::size_t bypassed = 0;
    std::size_t disarmed = 0;

    static OutOfService among(const std::vector<ZoneStatus>& zones) {
        OutOfService counts;
        for (const ZoneStatus& zone : zones) {
            counts.bypassed += zone.bypasses.empty() ? 0 : 1;
            counts.disarmed += zone.disarmed ? 1 : 0;
        }
        return counts;
    }
};

struct Source {
    std::string point;  ///< It may end in a bit, or in a range of them.
    std::string label;
};

/// One thing that needs a person.
struct Alarm {
    std::string point;  ///< `zone/NAME`; or a point, bit, link or device that no zone covers.
    std::string label;
    std::string priority;
    /// Of a zone: unacknowledged, acknowledged or cleared. Of a point: alarm. Of anything that rtio
    /// cannot see into: down, stale, trouble, or unknown before the first verdict.
    std::string state;
    Quality quality = Quality::unknown;
    std::string cause;  ///< The source of a zone's last alarm.
    std::string cause_label;
    std::string why;  ///< For what is blind, in words.
    std::optional<Timestamp> since;
    std::optional<ZoneStatus> zone;
    /// A zone's sources that are in alarm now and not bypassed. For a summary, what is behind it.
    std::vector<Source> in_alarm;
};

/// One line of `rtioctl --json zones`.
std::string to_json(const ZoneStatus& zone);
/// One line of `rtioctl --json alarms`.
std::string to_json(const Alarm& alarm);

}  // namespace rtio
