#include "clients/lib/alarms.hpp"

#include <map>
#include <set>
#include <unordered_map>

#include "base/path_parts.hpp"
#include "base/zone_states.hpp"
#include "clients/lib/readings.hpp"
#include "clients/lib/reasons.hpp"
#include "clients/lib/sources_in_alarm.hpp"

namespace rtio::detail {
namespace {

using base::link_of;
using base::parent_of;

std::string_view without_mark(std::string_view source) {
    return source.substr(source.starts_with('!') ? 1 : 0);
}

bool is_presence(const Reading& reading) {
    return reading.point.ends_with("/up") || reading.point.ends_with("/online");
}

/// What the zones look after.
class Coverage {
public:
    Coverage(const SiteView& site, const std::vector<ZoneStatus>& zones) {
        for (const ZoneStatus& zone : zones) {
            for (const std::string& named : zone.sources) {
                const NamedSource source = add({site, named});
                if (!source.in_service(zone, site).empty()) {
                    watched_.emplace(parent_of(source.point));
                    watched_.emplace(link_of(source.point));
                }
            }
            // A key switch that is on is no alarm.
            for (const std::string& key : zone.disarmed_by) {
                add({site, key});
            }
        }
    }

    bool names(std::string_view point) const { return bits_.contains(point); }
    /// Bit 0 is a flag.
    bool has_alarm_of(std::string_view point, unsigned bit) const {
        const auto [first, last] = bits_.equal_range(point);
        return bits_.contains(summary_of(point)) ||
               std::any_of(first, last, [bit](const auto& entry) {
                   const auto [from, to] = entry.second;
                   return from == 0 || (from <= bit && bit <= to);
               });
    }
    /// Whether a zone would notice if that link or device went blind.
    bool watches(std::string_view record) const { return watched_.contains(record); }

private:
    NamedSource add(const NamedSource& source) {
        bits_.emplace(source.point, std::pair{source.first_bit, source.last_bit});
        return source;
    }

    std::unordered_multimap<std::string_view, std::pair<unsigned, unsigned>> bits_;
    std::set<std::string_view> watched_;
};

class Finder {
public:
    explicit Finder(const SiteView& site) : site_{site} {
        for (const shm::Link& link : site.image.directory().links) {
            priorities_[link.name] = link.guards_life ? "life" : "high";
        }
    }

    std::vector<Alarm> find() {
        // Most points of a large site say nothing, and keeping them would take megabytes.
        const std::vector<Reading> readings =
            read_all(site_.image, Selection{{}}, site_.alive, [this](const Reading& reading) {
                const bool is_quiet = !reading.means_alarm ||
                                      (reading.quality == Quality::good && !reading.in_alarm());
                return is_quiet && !is_presence(reading) && link_of(reading.point) != "zone" &&
                       !coverage_.names(reading.point);
            });
        std::map<std::string_view, const Reading*> zone_points;
        for (const Reading& reading : readings) {
            if (link_of(reading.point) == "zone") {
                zone_points[reading.point] = &reading;
            } else if (reading.means_alarm) {
                note(reading);
            }
        }
        const SourcesInAlarm sources{site_, readings};
        for (const ZoneStatus& zone : zones_) {
            if (const auto point = zone_points.find("zone/" + zone.name);
                point != zone_points.end()) {
                add_zone(zone, *point->second, sources);
            }
        }
        for (const Reading& reading : readings) {
            if (is_alarm_of_input(reading)) {
                add_point(reading);
            } else if (site_.alive && is_presence(reading)) {
                add_if_blind(reading);
            }
        }
        return std::move(alarms_);
    }

    std::vector<Alarm> find_among(const std::vector<Reading>& readings) {
        for (const Reading& reading : readings) {
            note(reading);
        }
        for (Reading reading : readings) {
            if (!is_alarm_of_input(reading)) {
                continue;
            }
            // An event names one bit.
            if (const NamedSource named{site_, reading.point}; named.point != reading.point) {
                reading.value = Value{Bits{named.first_bit}};
                reading.point.resize(named.point.size());
            }
            add_point(reading);
        }
        return std::move(alarms_);
    }

private:
    void note(const Reading& reading) {
        const std::string_view record = parent_of(reading.point);
        if (reading.in_alarm() && record != link_of(record)) {
            explained_.insert(summary_of(reading.point));
        }
        if (reading.quality != Quality::good) {
            first_blind_.try_emplace(record, &reading);
        }
    }

    std::string why(std::string_view point) const {
        return explain(site_.image, site_.paths, point);
    }

    Alarm& add(std::string_view path, std::string_view state, const Reading& reading) {
        const auto priority = priorities_.find(link_of(path));
        return alarms_.emplace_back(
            Alarm{.point = std::string{path},
                  .label = std::string{site_.labels.of(path)},
                  .priority = priority != priorities_.end() ? priority->second : "high",
                  .state = std::string{state},
                  .quality = reading.quality,
                  .since = reading.time});
    }

    Alarm& add_record(std::string_view path, std::string_view state, const Reading& reading) {
        Alarm& alarm = add(path, state, reading);
        alarm.label = site_.labels.at(path);
        return alarm;
    }

    void add_zone(const ZoneStatus& zone, const Reading& point, const SourcesInAlarm& sources) {
        const base::ZoneState state = base::zone_state_named(zone.state);
        const bool has_alarm = is_active(state) || awaits_ack(state);
        const bool is_blind = site_.alive && (zone.trouble || point.quality != Quality::good);
        if (!has_alarm && !is_blind && !point.in_alarm()) {
            return;
        }
        Alarm& alarm = add(point.point,
                           has_alarm                        ? std::string_view{zone.state}
                           : point.in_alarm()               ? "alarm"
                           : point.quality == Quality::good ? "trouble"
                                                            : name_of(point.quality),
                           point);
        alarm.priority = zone.priority;
        alarm.why = is_blind ? why_blind(zone, point) : "";
        if (has_alarm) {
            alarm.quality = zone.quality;
            alarm.cause = zone.cause;
            alarm.cause_label = zone.cause_label;
            alarm.since = zone.last_alarm;
        } else if (!point.in_alarm()) {
            alarm.since = zone.trouble ? trouble_since(zone.name) : point.seen;
        }
        alarm.zone = zone;
        alarm.in_alarm = sources.of(zone);
    }

    std::optional<Timestamp> trouble_since(const std::string& zone) const {
        const auto found = read_all(site_.image, Selection{{"alarms/" + zone + "/trouble"}}, true);
        return found.empty() ? std::nullopt : found[0].time;
    }

    std::string why_blind(const ZoneStatus& zone, const Reading& point) const {
        if (point.quality != Quality::good) {
            return why(point.point);
        }
        for (const std::string& source : zone.sources) {
            if (const std::string reason = why(without_mark(source)); !reason.empty()) {
                return std::string{without_mark(source)} + ": " + reason;
            }
        }
        return "a source reports a fault";
    }

    /// A relay in its alarm position is the effect of one.
    bool is_output(std::string_view point) const {
        const auto place = site_.paths.find_point(point);
        return place &&
               site_.image.directory().schemas[place->schema].fields[place->field].writable;
    }

    bool is_alarm_of_input(const Reading& reading) const {
        return reading.in_alarm() && link_of(reading.point) != "zone" && !is_output(reading.point);
    }

    void add_point(const Reading& reading) {
        const Bits* const set = reading.value.get_if<Bits>();
        for (const unsigned bit : set != nullptr ? *set : Bits{0}) {
            if (!coverage_.has_alarm_of(reading.point, bit) &&
                !explained_.contains(reading.point)) {
                add(bit == 0 ? reading.point : reading.point + "/" + std::to_string(bit), "alarm",
                    reading);
            }
        }
    }

    /// Takes a link's `up`, which comes before its devices, or a device's `online`.
    void add_if_blind(const Reading& presence) {
        const std::string_view record = parent_of(presence.point);
        if (coverage_.watches(record) || listed_links_.contains(link_of(record))) {
            return;
        }
        const auto blind = first_blind_.find(record);
        if (!presence.value.is_set()) {
            const bool has_verdict = presence.quality != Quality::unknown;
            add_record(record, has_verdict ? "down" : "unknown", presence).why =
                has_verdict ? "it does not answer" : "it has not been heard yet";
            listed_links_.insert(record);
        } else if (blind != first_blind_.end()) {
            const Reading& point = *blind->second;
            Alarm& alarm = add_record(record, name_of(point.quality), point);
            alarm.why = point.point + ": " + why(point.point);
            alarm.since = point.seen;
        }
    }

    const SiteView& site_;
    const std::vector<ZoneStatus> zones_ = read_zones(site_);
    Coverage coverage_{site_, zones_};
    std::map<std::string_view, std::string> priorities_;
    std::set<std::string> explained_;  ///< The summaries that have a member in alarm.
    std::map<std::string_view, const Reading*> first_blind_;  ///< Of each record's alarm points.
    std::set<std::string_view> listed_links_;
    std::vector<Alarm> alarms_;
};

auto urgency_of(const Alarm& alarm) {
    constexpr auto states =
        std::to_array<std::string_view>({"unacknowledged", "alarm", "down", "stale", "trouble",
                                         "acknowledged", "cleared", "unknown"});
    return std::tuple{base::named<base::Priority>(base::priority_names, alarm.priority),
                      base::named<std::size_t>(states, alarm.state), alarm.since};
}

}  // namespace

std::vector<Alarm> find_alarms(const SiteView& site) {
    std::vector<Alarm> alarms = Finder{site}.find();
    std::ranges::stable_sort(alarms, {}, urgency_of);
    return alarms;
}

std::vector<Alarm> find_alarms_among(const SiteView& site, const std::vector<Reading>& readings) {
    return Finder{site}.find_among(readings);
}

}  // namespace rtio::detail
