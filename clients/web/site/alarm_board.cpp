#include "clients/web/site/alarm_board.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/path_parts.hpp"
#include "clients/common/words.hpp"
#include "clients/web/http/message.hpp"

namespace web {

using rtio::Alarm;
using rtio::base::last_of;
using rtio::base::link_of;
using rtio::base::parent_of;
using std::chrono::system_clock;

void AlarmBoard::take(const rtio::Event& event) {
    const auto* const text = event.value().get_if<std::string>();
    if (event.kind == rtio::Event::Kind::lost) {
        note_loss();
    } else if (event.reading.in_alarm() && !standing_.contains(event.point())) {
        risen_.size() < most_risen ? risen_.push_back(event.reading) : note_loss();
    } else if (text != nullptr && link_of(event.point()) == "alarms") {
        std::set<std::string>& trail = trails_[std::string{last_of(parent_of(event.point()))}];
        if (event.point().ends_with("/cause") && !text->empty() && trail.size() < longest_trail) {
            trail.insert(*text);
        }
    }
}

void AlarmBoard::note_loss() {
    uncovered_["rtio-web"] = {
        .point = "rtio-web",
        .label = "The console has missed events",
        .priority = "high",
        .why = "a brief alarm outside the zones may have been among them; see the history",
        .since = system_clock::now()};
}

void AlarmBoard::remember(rtio::Client& site, std::vector<Alarm>& alarms) {
    for (const Alarm& alarm : risen_.empty() ? std::vector<Alarm>{} : site.alarms_among(risen_)) {
        if (!standing_.contains(alarm.point)) {
            uncovered_[alarm.point] = alarm;
        }
    }
    risen_ = {};
    standing_.clear();
    for (Alarm& alarm : alarms) {
        if (alarm.state == "alarm" && !alarm.zone) {
            standing_.insert(alarm.point);
            // The library has one time for a whole bit set, which any other bit moves.
            alarm.since = uncovered_.try_emplace(alarm.point, alarm).first->second.since;
        }
    }
}

/// The newest first.
std::vector<Alarm> AlarmBoard::ended() {
    std::vector<Alarm> found;
    for (const auto& [point, alarm] : uncovered_) {
        if (!standing_.contains(point)) {
            found.emplace_back(alarm).state = "ended";
        }
    }
    std::ranges::stable_sort(found, std::greater{}, &Alarm::since);
    while (!found.empty() && (found.size() > most_ended ||
                              found.back().since < system_clock::now() - ended_kept_for)) {
        uncovered_.erase(found.back().point);
        found.pop_back();
    }
    return found;
}

std::string AlarmBoard::trail_of(const Alarm& alarm, std::set<std::string>& trail) {
    for (const rtio::Source& source : alarm.in_alarm) {
        if (trail.size() < longest_trail && alarm.state == "unacknowledged") {
            trail.insert(source.point);
        }
    }
    std::vector<std::string> paths{json_text(alarm.cause)};
    std::ranges::transform(trail, std::back_inserter(paths), json_text);
    return fmt::format("[{}]", fmt::join(paths, ","));
}

void AlarmBoard::add_rows(rtio::Client& site, Rows& rows) {
    std::vector<Alarm> alarms = site.alarms();
    remember(site, alarms);
    std::ranges::move(ended(), std::back_inserter(alarms));

    auto trails = std::exchange(trails_, {});
    std::vector<std::string> order;
    for (const Alarm& alarm : alarms) {
        std::string row = with_member(
            to_json(alarm), "mishap",
            json_text(clients::show_mishap(alarm.cause, alarm.zone && alarm.zone->cause_stale)));
        if (alarm.zone && alarm.zone->awaits_ack()) {
            auto& trail = trails_[alarm.zone->name] = std::move(trails[alarm.zone->name]);
            row = with_member(std::move(row), "trail", trail_of(alarm, trail));
        }
        if (rows.emplace("alarm:" + alarm.point, std::move(row)).second) {
            order.push_back(json_text(alarm.point));
        }
    }
    rows["order"] = fmt::format("[{}]", fmt::join(order, ","));
    for (const rtio::ZoneStatus& zone : site.zones()) {
        rows["zone:" + zone.name] = to_json(zone);
    }
}

}  // namespace web
