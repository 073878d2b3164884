#include "clients/journal/annotator.hpp"

#include <algorithm>

#include "base/path_parts.hpp"

namespace journal {
namespace {

using Kind = rtio::Event::Kind;
using rtio::base::last_of;
using rtio::base::parent_of;

bool is_of_zone(std::string_view point, std::string_view name) {
    return point.starts_with("alarms/") && last_of(point) == name;
}

bool is_of_cause(std::string_view point) {
    return is_of_zone(point, "cause") || is_of_zone(point, "cause_stale");
}

}  // namespace

Annotator::Annotator(const std::string& run_dir, const rtio::Watch& watch)
    : site_{run_dir}, watch_{watch} {
    for (const rtio::Reading& reading : watch.snapshot()) {
        note_disarming(reading);
        if (is_of_cause(reading.point) && !reading.value.is_null()) {
            unrecorded_causes_[reading.point] = reading;
        }
    }
}

void Annotator::add(rtio::Event event, std::vector<Row>& rows) {
    if (event.position.run != run_) {
        run_ = event.position.run;
        read_zones();
    }
    note_disarming(event.reading);
    complete_cause(event, rows);
    rows.push_back(row_of(std::move(event), false));
    if (rows.back().event.kind == Kind::lost) {
        restate(rtio::Event{rows.back().event}, rows);
    }
}

Row Annotator::row_of(rtio::Event event, bool standing) const {
    const std::string& point = event.point();
    const std::string* named = event.value().get_if<std::string>();
    if (named != nullptr && (is_of_zone(point, "cause") || is_of_zone(point, "source"))) {
        event.reading.text = watch_.label_of(*named);
    } else if (event.reading.in_alarm() && (is_no_alarm(point) || is_no_alarm(parent_of(point)))) {
        event.reading.text = no_alarm_text;
    }
    std::string label = watch_.label_of(point);
    return {std::move(event), standing, std::move(label)};
}

bool Annotator::is_no_alarm(std::string_view point) const {
    const auto [first, last] = sources_.equal_range(point);
    return no_alarms_.contains(point) ||
           (first != last && std::all_of(first, last, [this](const auto& source) {
                return disarmed_.contains(source.second);
            }));
}

void Annotator::note_disarming(const rtio::Reading& reading) {
    if (is_of_zone(reading.point, "disarmed")) {
        reading.value.is_set() ? void(disarmed_.insert(reading.point))
                               : void(disarmed_.erase(reading.point));
    }
}

void Annotator::read_zones() {
    try {
        const std::vector<rtio::ZoneStatus> zones = site_.zones();
        no_alarms_.clear();
        sources_.clear();
        for (const rtio::ZoneStatus& zone : zones) {
            for (const std::string& source : zone.sources) {
                for (std::string& point : points_of(source)) {
                    source.starts_with('!')
                        ? void(no_alarms_.insert(std::move(point)))
                        : void(sources_.emplace(std::move(point),
                                                "alarms/" + zone.name + "/disarmed"));
                }
            }
            for (const std::string& key : zone.disarmed_by) {
                const std::vector<std::string> points = points_of(key);
                no_alarms_.insert(points.begin(), points.end());
            }
        }
    } catch (const rtio::Error&) {
        // The service has gone, and its next run is looked at anew.
    }
}

std::vector<std::string> Annotator::points_of(const std::string& source) {
    std::vector points{source.substr(source.starts_with('!') ? 1 : 0)};
    const rtio::PointInfo info = site_.describe(points[0]);
    if (info.point != points[0]) {
        points.clear();
        for (unsigned bit = 0; bit < info.bits; ++bit) {
            points.push_back(info.point + "/" + std::to_string(info.first_bit + bit));
        }
    }
    return points;
}

/// An alarm with the same cause as the last makes no event of that, and the journal may not have
/// been there for the last.
void Annotator::complete_cause(const rtio::Event& event, std::vector<Row>& rows) {
    const std::string& point = event.point();
    if (unrecorded_causes_.erase(point) > 0 || !is_of_zone(point, "count")) {
        return;
    }
    for (const char* name : {"/cause", "/cause_stale"}) {
        if (auto known = unrecorded_causes_.extract(std::string{parent_of(point)} + name)) {
            known.mapped().time = event.reading.time;
            rows.push_back(row_of({Kind::change, event.position, std::move(known.mapped())}, true));
        }
    }
}

/// All that may have begun in the gap, in the order in which a new run would state it.
void Annotator::restate(const rtio::Event& gap, std::vector<Row>& rows) {
    const std::vector<rtio::Reading> readings = watch_.snapshot();
    std::set<std::string_view> have_alarmed;
    for (const rtio::Reading& reading : readings) {
        note_disarming(reading);
        if (is_of_zone(reading.point, "count") && reading.value.is_set()) {
            have_alarmed.insert(parent_of(reading.point));
        }
    }
    const auto add_those = [&](auto is_meant) {
        for (const rtio::Reading& reading : readings) {
            if (is_meant(reading)) {
                rows.push_back(row_of({Kind::change, gap.position, reading}, true));
                rows.back().event.reading.time = gap.reading.time;
            }
        }
    };
    add_those(
        [](const rtio::Reading& reading) { return reading.point.starts_with("alarms/bypasses/"); });
    add_those([&](const rtio::Reading& reading) {
        return have_alarmed.contains(parent_of(reading.point));
    });
    add_those([](const rtio::Reading& reading) {
        const bool shows_presence =
            reading.point.ends_with("/up") || reading.point.ends_with("/online");
        return reading.in_alarm() || (shows_presence && !reading.value.is_null());
    });
    unrecorded_causes_.clear();
}

}  // namespace journal
