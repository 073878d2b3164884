#include "print.hpp"

#include <fmt/ranges.h>

#include <iostream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "clients/common/words.hpp"

namespace rtioctl {
namespace {

using Json = nlohmann::ordered_json;

/// A link that is down must not look like one on which all is quiet.
bool is_outage(const rtio::Reading& reading) {
    return reading.value == rtio::Value{false} &&
           (reading.point.ends_with("/up") || reading.point.ends_with("/online"));
}

std::string remark(const rtio::Reading& reading) {
    if (reading.quality == rtio::Quality::unknown) {
        return "UNKNOWN";
    }
    const std::string state = reading.in_alarm() ? "ALARM" : is_outage(reading) ? "DOWN" : "";
    return reading.quality == rtio::Quality::good
               ? state
               : fmt::format("{}{}STALE, last seen {}", state, state.empty() ? "" : ", ",
                             local_time(reading.seen.value_or(rtio::Timestamp{}), "%F %T"));
}

std::string with_label(const std::string& remark, const std::string& label) {
    return label.empty() ? remark
                         : fmt::format("{}{}({})", remark, remark.empty() ? "" : "  ", label);
}

Tone tone_of(const rtio::Reading& reading) {
    const bool asks_for_person =
        reading.point.starts_with("alarms/") && reading.value == rtio::Value{"unacknowledged"};
    if (reading.in_alarm() || is_outage(reading) || asks_for_person) {
        return Tone::alarm;
    }
    return reading.quality == rtio::Quality::good ? Tone::plain : Tone::doubt;
}

std::string show(const Json& json) {
    if (!json.is_structured()) {
        return json.is_string() ? json.get<std::string>() : json.dump();
    }
    std::vector<std::string> parts;
    for (const auto& [key, value] : json.items()) {
        parts.push_back(json.is_object() ? key + "=" + show(value) : show(value));
    }
    return fmt::format(json.is_object() ? fmt::runtime("{}") : fmt::runtime("[{}]"),
                       fmt::join(parts, json.is_object() ? " " : ", "));
}

std::string show(const rtio::ArgumentInfo& argument) {
    std::string values = argument.type;
    if (argument.type == "number") {
        values = fmt::format("{}..{}", argument.min, argument.max);
    } else if (argument.type == "flag") {
        values = "true|false";
    } else if (argument.type == "choice") {
        values = fmt::format("{}", fmt::join(argument.choices, "|"));
    }
    const std::string text = argument.name + "=" + values;
    return argument.required ? text : "[" + text + "]";
}

void print(const rtio::RealtimeStatus& realtime) {
    const bool tuned = realtime.fifo && realtime.cpu && realtime.memory_locked;
    std::cout << paint(fmt::format(
                           "{}, {}, memory {}, {}",
                           realtime.fifo ? fmt::format("SCHED_FIFO {}", realtime.priority)
                                         : "NO real-time scheduling",
                           realtime.cpu ? fmt::format("CPU {}", *realtime.cpu) : "NOT pinned",
                           realtime.memory_locked ? "locked" : "NOT locked",
                           realtime.preempt_rt ? "PREEMPT_RT kernel" : "kernel without PREEMPT_RT"),
                       tuned ? Tone::plain : Tone::doubt)
              << '\n';
}

}  // namespace

std::string show(std::chrono::nanoseconds duration) {
    const double micros = std::chrono::duration<double, std::micro>{duration}.count();
    return std::abs(micros) < 1000 ? fmt::format("{:.0f}us", micros)
                                   : fmt::format("{:.1f}ms", micros / 1000);
}

std::string local_time(rtio::Timestamp time, const char* format) {
    const std::time_t seconds = std::chrono::system_clock::to_time_t(time);
    std::tm local{};
    localtime_r(&seconds, &local);
    std::array<char, 32> text{};
    return {text.data(), std::strftime(text.data(), text.size(), format, &local)};
}

std::string show(const rtio::Reading& reading) {
    std::ostringstream text;
    text << reading.value << (reading.text.empty() ? "" : " (" + reading.text + ")");
    return text.str();
}

std::string show(rtio::OutOfService counts) {
    std::vector<std::string> parts;
    for (const auto& [count, what] :
         {std::pair{counts.bypassed, "BYPASSED"}, {counts.disarmed, "DISARMED"}}) {
        if (count > 0) {
            parts.push_back(fmt::format("{} {}", count, what));
        }
    }
    return fmt::format("{}", fmt::join(parts, ", "));
}

std::string show_counter(const rtio::LinkStatus& link, std::string_view name) {
    const auto counter = std::ranges::find(link.counters, name, [](auto& c) { return c.first; });
    return counter == link.counters.end() ? "-" : std::to_string(counter->second);
}

std::string show_p99(const rtio::LinkStatus& link, std::string_view histogram) {
    const auto found = std::ranges::find(link.histograms, histogram, &rtio::Histogram::name);
    return found == link.histograms.end() || found->count == 0 ? "-" : show(found->quantile(0.99));
}

void print(const rtio::Status& status, std::optional<bool> config_current, rtio::OutOfService out) {
    if (!status.alive) {
        std::cout << paint("rtiod is NOT RUNNING; no point is current", Tone::alarm) << '\n';
        return;
    }
    std::cout << "rtiod is running, pid " << status.pid << '\n';
    print(status.realtime);
    if (config_current == false) {
        std::cout << "the site file differs from what is running; `rtioctl reload` takes it up\n";
    }
    if (const std::string counts = show(out); !counts.empty()) {
        std::cout << paint("zones: " + counts + "; see rtioctl alarms", Tone::doubt) << '\n';
    }
    if (status.dropped_log_lines > 0) {
        std::cout << status.dropped_log_lines << " log lines dropped\n";
    }
    Table table;
    table.add({"LINK", "KIND", "STATE", "REQUESTS", "REPLIES", "SILENT", "LATE", "GARBLED",
               "REPLY p99", "TIMER p99", "PORT"},
              Tone::quiet);
    for (const rtio::LinkStatus& link : status.links) {
        std::vector<std::string> row{link.name, link.kind,
                                     !link.up   ? "unknown"
                                     : *link.up ? "up"
                                                : "DOWN"};
        for (const char* name :
             {"requests", "replies", "no_response", "overruns", "frame_errors"}) {
            row.push_back(show_counter(link, name));
        }
        for (const char* name : {"reply_time", "timer_lateness"}) {
            row.push_back(show_p99(link, name));
        }
        row.push_back(link.port + (link.label.empty() ? "" : " (" + link.label + ")"));
        table.add(row, !link.up ? Tone::doubt : *link.up ? Tone::plain : Tone::alarm);
    }
    std::cout << '\n';
    table.print();
}

void print(const std::vector<Explained>& readings) {
    Table table;
    for (const auto& [reading, label, why] : readings) {
        table.add({reading.point, show(reading),
                   with_label(remark(reading) + (why.empty() ? "" : ": " + why), label)},
                  tone_of(reading));
    }
    table.print();
}

std::pair<std::string, Tone> describe(const LabelledEvent& labelled) {
    const rtio::Event& event = labelled.event;
    using Kind = rtio::Event::Kind;
    std::string line;
    Tone tone = Tone::quiet;
    switch (event.kind) {
        case Kind::change:
            line = fmt::format("{:<40}  {:<5}  {}", event.point(), show(event.reading),
                               with_label(remark(event.reading), labelled.label));
            tone = tone_of(event.reading);
            break;
        case Kind::lost:
            line = event.lost_at_least()
                       ? "LOST: " + event.reading.text
                       : fmt::format("LOST {} events: this watch fell behind", event.lost);
            tone = Tone::alarm;
            break;
        case Kind::service_down:
            line = "SERVICE DOWN: every point is stale";
            tone = Tone::alarm;
            break;
        case Kind::service_up:
            line = event.reloaded() ? "service reloaded" : "service up";
            break;
        case Kind::command:
            line = fmt::format(
                "command {} from {}, pid {}: {}{}", event.position.seq,
                clients::show_caller(event.by(), {}, event.audit.uid), event.audit.pid,
                event.audit.text,
                event.note().empty() ? "" : "  note " + clients::in_quotes(event.note()));
            break;
        case Kind::outcome:
            line = fmt::format("command {} {}  {}", event.audit.command_seq,
                               name_of(event.audit.outcome), event.audit.text);
            break;
    }
    line.erase(line.find_last_not_of(' ') + 1);
    return {rtio::printable(line), tone};
}

std::string show_time_of(const rtio::Event& event) {
    const rtio::Timestamp time = event.reading.time.value_or(rtio::Timestamp{});
    return fmt::format("{}.{:03}", local_time(time, "%T"),
                       time.time_since_epoch() / std::chrono::milliseconds{1} % 1000);
}

void print(const LabelledEvent& labelled) {
    const auto [text, tone] = describe(labelled);
    std::cout << show_time_of(labelled.event) << "  " << paint(text, tone) << '\n';
}

void print(const rtio::Reply& reply) {
    (reply.ok() ? std::cout : std::cerr)
        << name_of(reply.outcome) << (reply.reason.empty() ? "" : ": ")
        << rtio::printable(reply.reason) << '\n';
    const Json result = Json::parse(reply.result, nullptr, false);
    if (!result.is_object()) {
        return;
    }
    Table table;
    for (const auto& [key, value] : result.items()) {
        // A list of records reads best one to a line.
        const bool records = value.is_array() && !value.empty() && value[0].is_object();
        for (const Json& row : records ? value : Json::array({value})) {
            table.add({"", key, show(row)});
        }
    }
    table.print();
}

void print(const std::vector<rtio::CommandInfo>& commands) {
    Table table;
    std::string target;
    for (const rtio::CommandInfo& command : commands) {
        if (std::exchange(target, command.target) != command.target) {
            table.add({target});
        }
        table.add(
            {"  " + command.name, command.help + (command.allowed ? "" : " (not in its `allow`)")},
            command.allowed ? Tone::plain : Tone::quiet);
        for (const rtio::ArgumentInfo& argument : command.arguments) {
            table.add({"", "  " + show(argument) + "  " + argument.help}, Tone::quiet);
        }
    }
    table.print();
}

}  // namespace rtioctl
