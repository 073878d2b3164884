#include "clients/web/site/alarm_board.hpp"

#include <fmt/ranges.h>

#include <algorithm>

#include "base/path_parts.hpp"
#include "base/zone_states.hpp"
#include "clients/common/words.hpp"
#include "clients/web/http/message.hpp"

namespace web {
namespace {

using rtio::Alarm;
using rtio::base::last_of;
using rtio::base::link_of;
using rtio::base::parent_of;

constexpr std::size_t longest_trail = 64;

std::string with_labels(rtio::Client& site, const std::vector<std::string>& points) {
    std::vector<std::string> named(points.size());
    std::ranges::transform(points, named.begin(), [&site](const std::string& point) {
        return fmt::format(R"({{"point":{},"label":{}}})", json_text(point),
                           json_text(site.label_of(point)));
    });
    return fmt::format("[{}]", fmt::join(named, ","));
}

/// Without those that are bypassed.
std::vector<std::string> blind_sources(rtio::Client& site, const rtio::ZoneStatus& zone) {
    std::vector<std::string> blind;
    for (const std::string& named : zone.sources) {
        const std::string source = named.substr(named.starts_with('!') ? 1 : 0);
        if (std::ranges::count(zone.bypasses, source, &rtio::Bypass::source) == 0 &&
            !site.why(source).empty()) {
            blind.push_back(source);
        }
    }
    return blind;
}

}  // namespace

void AlarmBoard::Trail::add(const std::string& source) {
    if (!source.empty() && sources.size() < longest_trail &&
        std::ranges::count(sources, source) == 0) {
        sources.push_back(source);
    }
}

void AlarmBoard::take(const rtio::Event& event) {
    ended_.take(event);
    if (link_of(event.point()) != "alarms" || std::ranges::count(event.point(), '/') != 2) {
        return;
    }
    Trail& trail = trails_[std::string{last_of(parent_of(event.point()))}];
    const std::string_view field = last_of(event.point());
    const auto* const text = event.value().get_if<std::string>();
    if (field == "cause" && text != nullptr) {
        trail.cause = *text;
    } else if (field == "cause_stale") {
        trail.is_cause_stale = event.value().is_set();
    } else if (field == "count" && !trail.is_cause_stale) {
        trail.add(trail.cause);
    } else if (field == "state" && text != nullptr &&
               !awaits_ack(rtio::base::zone_state_named(*text))) {
        trail.sources.clear();
    }
}

std::string AlarmBoard::row_of(rtio::Client& site, const Alarm& alarm) {
    const bool is_cause_stale = alarm.zone && alarm.zone->cause_stale;
    std::string row = with_member(to_json(alarm), "mishap",
                                  json_text(clients::show_mishap(alarm.cause, is_cause_stale)));
    if (alarm.zone && alarm.zone->trouble) {
        row = with_member(std::move(row), "blind",
                          with_labels(site, blind_sources(site, *alarm.zone)));
    }
    if (alarm.zone && alarm.zone->awaits_ack()) {
        // Of the cells that trip at one moment, the events name only one.
        Trail& trail = trails_[alarm.zone->name];
        trail.add(is_cause_stale ? "" : alarm.cause);
        for (const rtio::Source& source : alarm.in_alarm) {
            trail.add(alarm.state == "unacknowledged" ? source.point : "");
        }
        row = with_member(std::move(row), "trail", with_labels(site, trail.sources));
    }
    return row;
}

void AlarmBoard::add_rows(rtio::Client& site, Rows& rows) {
    std::vector<Alarm> alarms = site.alarms();
    ended_.add_to(alarms, site);
    std::vector<std::string> order;
    for (const Alarm& alarm : alarms) {
        if (rows.emplace("alarm:" + alarm.point, row_of(site, alarm)).second) {
            order.push_back(json_text(alarm.point));
        }
    }
    rows["order"] = fmt::format("[{}]", fmt::join(order, ","));
    for (const rtio::ZoneStatus& zone : site.zones()) {
        rows["zone:" + zone.name] = to_json(zone);
        // Events may have been lost, or be from before this program started.
        Trail& trail = trails_[zone.name];
        if (trail.cause.empty()) {
            trail.cause = zone.cause;
            trail.is_cause_stale = zone.cause_stale;
        }
        if (!zone.awaits_ack()) {
            trail.sources.clear();
        }
    }
}

}  // namespace web
