#include "alarm_list.hpp"

#include <fmt/ranges.h>

#include <iostream>

#include "clients/common/words.hpp"
#include "print.hpp"

namespace rtioctl {
namespace {

constexpr const char* full_time = "%F %T %Z";

std::string flags_of(const rtio::ZoneStatus& zone) {
    return fmt::format("{}{}", zone.silenced ? ", silenced" : "",
                       zone.cut_off ? ", siren cut off" : "");
}

/// What to add to the cause, so that nobody is sent to a place where it is over.
std::string present_sources(const rtio::Alarm& alarm) {
    constexpr std::size_t most = 3;
    std::vector<std::string> others;
    bool has_cause = alarm.zone->cause_stale;
    for (const rtio::Source& source : alarm.in_alarm) {
        // Of neighbouring cells, the cause is one.
        const std::size_t dash = source.point.find('-', source.point.rfind('/'));
        const bool is_cause = source.point.substr(0, dash) == alarm.cause;
        has_cause = has_cause || is_cause;
        if (!is_cause) {
            others.push_back(clients::show_named(source.point, source.label));
        }
    }
    if (others.empty()) {
        return "";
    }
    const std::size_t shown = std::min(others.size(), most);
    return fmt::format(
        "{} {}{}", has_cause ? "; also" : "; in alarm now:",
        fmt::join(others.begin(), others.begin() + std::ptrdiff_t(shown), ", "),
        others.size() > shown ? fmt::format(" and {} more", others.size() - shown) : "");
}

}  // namespace

AlarmRow row_of(const rtio::Alarm& alarm, Room room) {
    const bool is_narrow = room == Room::narrow;
    const bool is_loud =
        alarm.state == "unacknowledged" || alarm.state == "alarm" || alarm.state == "down";
    AlarmRow row{
        alarm.state, alarm.since ? local_time(*alarm.since, is_narrow ? "%T" : full_time) : "-",
        is_narrow && alarm.zone && !alarm.label.empty()
            ? alarm.label
            : clients::show_named(alarm.zone ? alarm.zone->name : alarm.point, alarm.label),
        clients::show_named(alarm.cause, alarm.cause_label), is_loud ? Tone::alarm : Tone::doubt};
    if (alarm.zone && !alarm.cause.empty()) {
        // The end of a line may be cut off.
        row.state +=
            (is_narrow && alarm.zone->cause_stale ? ", BLIND" : "") + flags_of(*alarm.zone);
        row.cause += clients::show_mishap(alarm.cause, alarm.zone->cause_stale);
    }
    if (alarm.state == "alarm" && alarm.quality != rtio::Quality::good) {
        row.state += ", STALE";
    }
    // As a rule the source that has gone blind is the cause, and is named once.
    const std::string_view why = alarm.why;
    if (!alarm.cause.empty() && why.starts_with(alarm.cause + ": ")) {
        row.cause += why.substr(alarm.cause.size());
    } else if (!why.empty()) {
        row.cause.append(row.cause.empty() ? "" : "; ").append(why);
    }
    if (alarm.zone && !alarm.cause.empty()) {
        row.cause += present_sources(alarm);
    }
    return row;
}

std::vector<std::string> list_out_of_service(const std::vector<rtio::ZoneStatus>& zones) {
    std::vector<std::string> lines;
    std::vector<std::string_view> disarmed;
    for (const rtio::ZoneStatus& zone : zones) {
        for (const rtio::Bypass& bypass : zone.bypasses) {
            lines.push_back(fmt::format(
                "bypassed until {}, {} more: {}{}", local_time(bypass.ends, "%a %R %Z"),
                clients::show_duration(bypass.ends - std::chrono::system_clock::now()),
                bypass.source.empty() ? ""
                                      : clients::show_named(bypass.source, bypass.label) + " in ",
                clients::show_named(zone.name, zone.label)));
        }
        if (zone.disarmed) {
            disarmed.emplace_back(zone.name);
        }
    }
    if (!disarmed.empty()) {
        lines.push_back(fmt::format("disarmed: {}", fmt::join(disarmed, ", ")));
    }
    return lines;
}

void print_alarms(bool alive, const std::vector<rtio::Alarm>& alarms,
                  const std::vector<rtio::ZoneStatus>& zones) {
    if (!alive) {
        std::cout
            << paint(
                   "rtiod is NOT RUNNING, so the site is unguarded; this is the last that it knew",
                   Tone::alarm)
            << '\n';
    } else if (alarms.empty()) {
        std::cout << "nothing needs a person\n";
    }
    Table table;
    if (!alarms.empty()) {
        table.add({"PRIORITY", "STATE", "SINCE", "COUNT", "WHAT", "CAUSE"}, Tone::quiet);
    }
    for (const rtio::Alarm& alarm : alarms) {
        const AlarmRow row = row_of(alarm, Room::wide);
        table.add({alarm.priority, row.state, row.since,
                   alarm.zone ? std::to_string(alarm.zone->count) : "", row.what, row.cause},
                  row.tone);
    }
    table.print();
    if (const std::string counts = show(rtio::OutOfService::among(zones)); !counts.empty()) {
        std::cout << '\n' << paint("zones: " + counts, Tone::doubt) << '\n';
    }
    for (const std::string& line : list_out_of_service(zones)) {
        std::cout << "  " << rtio::printable(line) << '\n';
    }
}

void print(const std::vector<rtio::ZoneStatus>& zones) {
    Table table;
    table.add({"ZONE", "PRIORITY", "STATE", "COUNT", "LAST ALARM", "LABEL"}, Tone::quiet);
    for (const rtio::ZoneStatus& zone : zones) {
        const bool is_partly_out =
            zone.out_of_service && zone.state != "bypassed" && zone.state != "disarmed";
        const std::string state = fmt::format(
            "{}{}{}{}{}", zone.state.empty() ? "UNKNOWN" : zone.state, flags_of(zone),
            zone.quality == rtio::Quality::stale ? ", STALE" : "", zone.trouble ? ", trouble" : "",
            !is_partly_out  ? ""
            : zone.disarmed ? ", disarmed"
                            : ", partly out of service");
        table.add({zone.name, zone.priority, state, std::to_string(zone.count),
                   zone.last_alarm ? local_time(*zone.last_alarm, full_time) : "-",
                   zone.label.empty() ? "-" : zone.label},
                  zone.awaits_ack()   ? Tone::alarm
                  : state == "normal" ? Tone::plain
                                      : Tone::doubt);
    }
    table.print();
}

}  // namespace rtioctl
