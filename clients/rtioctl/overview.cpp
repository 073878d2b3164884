#include "overview.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "alarm_list.hpp"

namespace rtioctl {
namespace {

using rtio::Quality;
using rtio::Reading;

/// A heading and its rows, the most urgent first, since the last may find no room.
struct Section {
    Line heading;
    std::vector<Line> rows;
};

Span span(std::string_view text, Tone tone = Tone::plain) {
    return {rtio::printable(text), tone};
}

void clip(Line& line, std::size_t width) {
    for (Span& part : line) {
        std::size_t end = 0;
        // The bytes that continue a character of UTF-8 take no column.
        for (; end < part.text.size() && (width > 0 || (part.text[end] & 0xC0) == 0x80); ++end) {
            width -= (part.text[end] & 0xC0) == 0x80 ? 0 : 1;
        }
        part.text.resize(end);
    }
}

void urgent_first(std::vector<Line>& rows) {
    for (const Tone tone : {Tone::doubt, Tone::alarm}) {
        std::stable_partition(rows.begin(), rows.end(), [tone](const Line& row) {
            return std::ranges::count(row, tone, &Span::tone) > 0;
        });
    }
}

bool is_blind(const Reading& reading) {
    return reading.means_alarm && reading.quality != Quality::good;
}

Line banner(const Overview& site) {
    const rtio::Status& status = site.status;
    if (!status.alive) {
        return {span(" SERVICE DOWN - NOTHING BELOW IS CURRENT ", Tone::alarm),
                span(site.problem, Tone::alarm)};
    }
    // It is the one line that every pane and every size of terminal has.
    const auto alarms = std::ranges::count_if(site.alarms, [](const rtio::Alarm& alarm) {
        return alarm.state == "alarm" || alarm.state.ends_with("acknowledged");
    });
    const auto to_ack = std::ranges::count_if(site.zones, &rtio::ZoneStatus::awaits_ack);
    const bool blind = std::ranges::any_of(site.readings, is_blind);
    const std::string out = show(rtio::OutOfService::among(site.zones));
    const rtio::RealtimeStatus& realtime = status.realtime;
    const Tone tone = alarms + to_ack > 0     ? Tone::alarm
                      : blind || !out.empty() ? Tone::doubt
                                              : Tone::fine;
    return {
        span(fmt::format(" rtio  LIVE {}  {}{}{}{}",
                         local_time(std::chrono::system_clock::now(), "%T"),
                         alarms > 0 ? fmt::format("{} IN ALARM  ", alarms) : "",
                         to_ack > 0 ? fmt::format("{} TO ACK  ", to_ack) : "",
                         blind ? "PARTLY BLIND  " : "", out.empty() ? "" : out + "  "),
             tone),
        span(realtime.fifo && realtime.memory_locked
                 ? fmt::format("FIFO {} on CPU {}", realtime.priority, realtime.cpu.value_or(-1))
                 : "NOT REAL-TIME",
             tone)};
}

Section links_of(const Overview& site) {
    constexpr auto columns = "{:<14.14} {:<8}{:<8}{:>9}{:>7}{:>6}{:>8}{:>9}{:>10}";
    Section section{{span(fmt::format(columns, "1 LINKS", "", "", "requests", "silent", "late",
                                      "garbled", "wake p99", "reply p99"),
                          Tone::heading)}};
    for (const rtio::LinkStatus& link : site.status.links) {
        const bool known = site.status.alive && link.up;
        section.rows.push_back(
            {span(fmt::format(columns, link.name, link.kind,
                              !known     ? "unknown"
                              : *link.up ? "up"
                                         : "DOWN",
                              show_counter(link, "requests"), show_counter(link, "no_response"),
                              show_counter(link, "overruns"), show_counter(link, "frame_errors"),
                              show_p99(link, "timer_lateness"), show_p99(link, "reply_time")),
                  !known     ? Tone::doubt
                  : *link.up ? Tone::plain
                             : Tone::alarm)});
    }
    return section;
}

Section devices_of(const Overview& site, std::size_t width) {
    constexpr std::string_view online = "/online";
    std::vector<Line> devices;
    std::size_t good = 0;
    for (const Reading& reading : site.readings) {
        if (reading.point.ends_with(online)) {
            const std::string name = reading.point.substr(0, reading.point.size() - online.size());
            const bool known = reading.quality == Quality::good;
            good += known && reading.value.is_set() ? 1 : 0;
            devices.push_back({!known                   ? span(name + "?  ", Tone::doubt)
                               : reading.value.is_set() ? span(name + "  ", Tone::fine)
                                                        : span(name + " OFFLINE  ", Tone::alarm)});
        }
    }
    urgent_first(devices);
    Section section{{span("2 DEVICES", Tone::heading),
                     span(fmt::format("  {} of {} online", good, devices.size()))}};
    std::size_t used = width;
    for (const Line& device : devices) {
        if ((used += device[0].text.size()) > width) {
            section.rows.emplace_back();
            used = device[0].text.size();
        }
        section.rows.back().push_back(device[0]);
    }
    return section;
}

/// Returns its place among the alarms.
std::optional<std::size_t> select(const std::vector<rtio::Alarm>& alarms, View& view) {
    std::vector<std::size_t> zones;
    std::optional<std::size_t> first_to_ack;
    std::optional<std::size_t> kept;
    for (std::size_t index = 0; index < alarms.size(); ++index) {
        if (const auto& zone = alarms[index].zone) {
            const bool was_selected = view.selected && view.selected->name == zone->name;
            kept = was_selected && (view.is_chosen || zone->awaits_ack()) ? zones.size() : kept;
            first_to_ack = !first_to_ack && zone->awaits_ack() ? zones.size() : first_to_ack;
            zones.push_back(index);
        }
    }
    const int move = std::exchange(view.move, 0);
    view.is_chosen = (view.is_chosen && kept) || move != 0;
    view.selected.reset();
    if (zones.empty()) {
        return std::nullopt;
    }
    const auto place = static_cast<std::ptrdiff_t>(kept.value_or(first_to_ack.value_or(0))) + move;
    const std::size_t index = zones[std::clamp<std::ptrdiff_t>(place, 0, std::ssize(zones) - 1)];
    view.selected = alarms[index].zone;
    return index;
}

Section alarms_of(const Overview& site, std::optional<std::size_t> selected) {
    const auto blind = std::ranges::count_if(site.readings, is_blind);
    Section section{{span("3 ALARMS", Tone::heading),
                     !site.status.alive ? span("  UNKNOWN", Tone::alarm)
                     : site.alarms.empty()
                         ? span("  none seen")
                         : span(fmt::format("  {} listed", site.alarms.size()), Tone::alarm)}};
    if (blind > 0) {
        section.heading.push_back(
            span(fmt::format("  {} alarm points are NOT CURRENT", blind), Tone::doubt));
    }
    for (const rtio::Alarm& alarm : site.alarms) {
        const AlarmRow row = row_of(alarm, Room::narrow);
        section.rows.push_back({span(
            fmt::format("{}{:<8} {:<4.6} {} {}{}{}{}", section.rows.size() == selected ? '>' : ' ',
                        row.since, alarm.priority, row.state,
                        alarm.zone ? fmt::format("#{} ", alarm.zone->count) : "", row.what,
                        row.cause.empty() ? "" : ": ", row.cause),
            row.tone)});
    }
    for (const std::string& line : list_out_of_service(site.zones)) {
        section.rows.push_back({span(line, Tone::doubt)});
    }
    for (const auto& [why, points] : site.blindness) {
        const auto& [first, count] = points;
        if (site.status.alive && !why.empty()) {
            section.rows.push_back(
                {span(fmt::format("{}{}: {}", first,
                                  count > 1 ? fmt::format(" and {} more", count - 1) : "", why),
                      Tone::doubt)});
        }
    }
    return section;
}

/// A column stands for several cells if need be, and shows an alarm in any of them.
Line strip_of(const Reading& cable, unsigned cells, std::size_t name_width, std::size_t columns) {
    const std::size_t per_column = (cells + columns - 1) / columns;
    const bool good = cable.quality == Quality::good;
    std::string strip((cells + per_column - 1) / per_column, good ? '.' : '?');
    if (const auto* set = cable.value.get_if<rtio::Bits>()) {
        for (const unsigned cell : *set) {
            strip.at(std::min((cell - 1) / per_column, strip.size() - 1)) = '#';
        }
    }
    // The end of a long name tells more than its beginning.
    const std::string name =
        cable.point.substr(cable.point.size() - std::min(cable.point.size(), name_width));
    Line line{span(fmt::format("{:<{}} ", name, name_width))};
    for (const char column : strip) {
        const Tone tone = column == '#' ? Tone::alarm : good ? Tone::fine : Tone::doubt;
        tone == line.back().tone ? void(line.back().text += column)
                                 : line.push_back({{column}, tone});
    }
    line.push_back(span(fmt::format(" {}", cells), Tone::quiet));
    return line;
}

Section fence_of(const Overview& site, std::size_t width) {
    Section section{
        {span("4 FENCE", Tone::heading), span("  . quiet  # alarm  ? not current", Tone::quiet)}};
    std::size_t name_width = 0;
    for (const auto& [name, cells] : site.cables) {
        name_width = std::min(std::max(name_width, name.size()), width / 3);
    }
    for (const Reading& reading : site.readings) {
        if (const auto cable = site.cables.find(reading.point); cable != site.cables.end()) {
            section.rows.push_back(strip_of(reading, cable->second, name_width,
                                            std::max(width, name_width + 6) - name_width - 5));
        }
    }
    return section;
}

Section events_of(const Overview& site) {
    Section section{{span("5 EVENTS", Tone::heading)}};
    for (const LabelledEvent& labelled : site.events) {
        const auto [text, tone] = describe(labelled);
        section.rows.push_back({span(show_time_of(labelled.event) + "  " + text, tone)});
    }
    return section;
}

/// Deals the rows out in turns. Alarms get two a turn.
std::vector<std::size_t> share_rows(const std::vector<Section>& sections, std::size_t rows) {
    std::vector<std::size_t> shares(sections.size());
    for (std::size_t before = rows + 1; rows > 0 && rows != before;) {
        before = rows;
        for (const Pane pane :
             {Pane::alarms, Pane::links, Pane::devices, Pane::fence, Pane::events, Pane::alarms}) {
            const auto index = static_cast<std::size_t>(pane);
            if (rows > 0 && shares[index] < sections[index].rows.size()) {
                ++shares[index];
                --rows;
            }
        }
    }
    return shares;
}

}  // namespace

std::vector<Line> render(const Overview& site, View& view) {
    const bool has_moved = view.move != 0;
    const auto selected = select(site.alarms, view);
    bool shows_selected = false;
    std::vector<Section> sections{links_of(site), devices_of(site, view.width),
                                  alarms_of(site, selected), fence_of(site, view.width),
                                  events_of(site)};
    urgent_first(sections[std::size_t(Pane::links)].rows);
    urgent_first(sections[std::size_t(Pane::fence)].rows);

    const bool all = view.pane == Pane::all;
    const std::size_t fixed = 2 + (all ? sections.size() : 1);
    const std::size_t rows = std::max(view.height, fixed) - fixed;
    const std::vector<std::size_t> shares = share_rows(sections, rows);
    std::vector<Line> lines{banner(site)};
    for (std::size_t index = 0; index < sections.size(); ++index) {
        const Section& section = sections[index];
        if (!all && index != std::size_t(view.pane)) {
            continue;
        }
        const std::size_t shown = all ? shares[index] : std::min(rows, section.rows.size());
        const std::size_t hidden = section.rows.size() - shown;
        view.scroll = all ? 0 : std::min(view.scroll, hidden);
        if (index == std::size_t(Pane::alarms) && selected && shown > 0) {
            // The most urgent stay at the top, unless the arrows lead away from them.
            if (has_moved || (all && view.is_chosen)) {
                view.scroll =
                    std::clamp(view.scroll, std::max(*selected + 1, shown) - shown, *selected);
            }
            shows_selected = *selected >= view.scroll && *selected < view.scroll + shown &&
                             lines.size() + *selected - view.scroll + 1 < view.height;
        }
        lines.push_back(section.heading);
        if (hidden > 0 && index == std::size_t(Pane::links)) {
            const std::string more = fmt::format("{} more", hidden);
            lines.back()[0].text.replace(9, more.size(), more);
        } else if (hidden > 0 && index != std::size_t(Pane::events)) {
            lines.back().push_back(span(fmt::format("  {} more lines", hidden), Tone::doubt));
        }
        std::copy_n(section.rows.begin() + static_cast<std::ptrdiff_t>(view.scroll), shown,
                    std::back_inserter(lines));
    }
    // No key acts on what is not on the screen.
    if (!shows_selected) {
        view.selected.reset();
    }
    if (lines.size() < view.height) {
        lines.resize(view.height - 1);
        lines.push_back(
            {!site.status.alive ? span("SERVICE DOWN   q quit", Tone::alarm)
             : !view.notice.text.empty()
                 ? span(view.notice.text, view.notice.tone)
                 : span("q quit   arrows choose   a acknowledge   s silence   1-5 one pane   0 all",
                        Tone::quiet)});
    }
    lines.resize(view.height);
    for (Line& line : lines) {
        clip(line, view.width);
    }
    return lines;
}

}  // namespace rtioctl
