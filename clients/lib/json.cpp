#include <nlohmann/json.hpp>

#include "rtio/client.hpp"

namespace rtio {
namespace {

using Json = nlohmann::ordered_json;

/// Pure ASCII, so that no text from a device is a control code to whatever shows the line.
std::string dump(const Json& json) {
    return json.dump(-1, ' ', true, Json::error_handler_t::replace);
}

Json json_of(std::monostate /*null*/) {
    return nullptr;
}

Json json_of(Timestamp time) {
    return format_time(time);
}

Json json_of(const auto& plain) {
    return plain;
}

template <class T>
Json json_of(const std::optional<T>& maybe) {
    return maybe ? json_of(*maybe) : Json{};
}

Json json_of(const Value& value) {
    return std::visit([](const auto& held) { return json_of(held); }, value.variant());
}

void add_text(Json& json, const char* key, std::string_view text) {
    if (!text.empty()) {
        json[key] = text;
    }
}

Json json_of(const Reading& reading) {
    Json json;
    json["point"] = reading.point;
    json["value"] = json_of(reading.value);
    json["quality"] = name_of(reading.quality);
    json["time"] = json_of(reading.time);
    json["seen"] = json_of(reading.seen);
    add_text(json, "text", reading.text);
    if (reading.means_alarm) {
        json["means_alarm"] = true;
    }
    return json;
}

Json json_of(const Histogram& histogram) {
    return {{"count", histogram.count},
            {"p50_ns", histogram.quantile(0.5).count()},
            {"p99_ns", histogram.quantile(0.99).count()},
            {"max_ns", histogram.max.count()}};
}

Json json_of(const LinkStatus& link) {
    Json json{{"name", link.name},
              {"kind", link.kind},
              {"up", json_of(link.up)},
              {"port", link.port},
              {"label", link.label}};
    for (const auto& [name, count] : link.counters) {
        json["counters"][name] = count;
    }
    for (const Histogram& histogram : link.histograms) {
        json["histograms"][histogram.name] = json_of(histogram);
    }
    return json;
}

Json json_of(const Status& status, std::optional<bool> config_current) {
    Json json{{"alive", status.alive}};
    if (status.pid != 0) {
        const RealtimeStatus& realtime = status.realtime;
        json["pid"] = status.pid;
        json["run"] = status.run;
        json["seq"] = status.last_seq;
        json["dropped_log_lines"] = status.dropped_log_lines;
        json["realtime"] = {{"policy", realtime.fifo ? "fifo" : "other"},
                            {"priority", realtime.priority},
                            {"cpu", json_of(realtime.cpu)},
                            {"memory_locked", realtime.memory_locked},
                            {"preempt_rt", realtime.preempt_rt}};
    }
    json["links"] = Json::array();
    for (const LinkStatus& link : status.links) {
        json["links"].push_back(json_of(link));
    }
    if (config_current) {
        json["config_current"] = *config_current;
    }
    return json;
}

void add_life(Json& json, const ZoneStatus& zone) {
    json.update({{"count", zone.count},
                 {"cause_stale", zone.cause_stale},
                 {"trouble", zone.trouble},
                 {"silenced", zone.silenced},
                 {"cut_off", zone.cut_off},
                 {"disarmed", zone.disarmed},
                 {"out_of_service", zone.out_of_service},
                 {"bypasses", Json::array()}});
    for (const Bypass& bypass : zone.bypasses) {
        Json& entry = json["bypasses"].emplace_back(
            Json{{"began", json_of(bypass.began)}, {"ends", json_of(bypass.ends)}});
        add_text(entry, "source", bypass.source);
        add_text(entry, "label", bypass.label);
    }
}

}  // namespace

std::string to_json(const Value& value) {
    return dump(json_of(value));
}

std::string to_json(const Reading& reading) {
    return to_json(reading, {});
}

std::string to_json(const Reading& reading, std::string_view label) {
    Json json = json_of(reading);
    add_text(json, "label", label);
    return dump(json);
}

std::string to_json(const Event& event) {
    return to_json(event, {});
}

std::string to_json(const Event& event, std::string_view label) {
    Json json;
    switch (event.kind) {
        case Event::Kind::lost:
            return event.lost_at_least() ? dump({{"lost", event.lost}, {"at_least", true}})
                                         : dump({{"lost", event.lost}});
        case Event::Kind::service_down:
            return R"({"service":"down"})";
        case Event::Kind::service_up:
            return event.reloaded() ? R"({"service":"up","reloaded":true})" : R"({"service":"up"})";
        case Event::Kind::change:
            json = json_of(event.reading);
            break;
        case Event::Kind::command:
            json["command"] = event.audit.text;
            add_text(json, "by", event.by());
            add_text(json, "note", event.note());
            break;
        case Event::Kind::outcome:
            json = {{"outcome", name_of(event.audit.outcome)},
                    {"reason", event.audit.text},
                    {"command_seq", event.audit.command_seq}};
            if (event.command_run() != event.position.run) {
                json["command_run"] = event.command_run();
            }
            break;
    }
    if (event.kind != Event::Kind::change) {
        json["uid"] = event.audit.uid;
        json["pid"] = event.audit.pid;
        json["time"] = json_of(event.reading.time);
    }
    add_text(json, "device_time", event.device_time);
    json["run"] = event.position.run;
    json["seq"] = event.position.seq;
    add_text(json, "label", label);
    return dump(json);
}

std::string to_json(const ZoneStatus& zone) {
    Json json{{"zone", zone.name},
              {"state", zone.state.empty() ? Json{} : Json(zone.state)},
              {"quality", name_of(zone.quality)},
              {"priority", zone.priority}};
    add_text(json, "label", zone.label);
    add_text(json, "cause", zone.cause);
    add_text(json, "cause_label", zone.cause_label);
    json["last_alarm"] = json_of(zone.last_alarm);
    add_life(json, zone);
    json["sources"] = zone.sources;
    json["disarmed_by"] = zone.disarmed_by;
    json["allow"] = zone.allow;
    return dump(json);
}

std::string to_json(const Alarm& alarm) {
    Json json{{"point", alarm.point},
              {"state", alarm.state},
              {"quality", name_of(alarm.quality)},
              {"priority", alarm.priority},
              {"since", json_of(alarm.since)}};
    add_text(json, "label", alarm.label);
    add_text(json, "cause", alarm.cause);
    add_text(json, "cause_label", alarm.cause_label);
    add_text(json, "why", alarm.why);
    if (alarm.zone) {
        json["zone"] = alarm.zone->name;
        add_life(json, *alarm.zone);
        json["in_alarm"] = Json::array();
        for (const Source& source : alarm.in_alarm) {
            add_text(json["in_alarm"].emplace_back(Json{{"point", source.point}}), "label",
                     source.label);
        }
    }
    return dump(json);
}

std::string to_json(const Reply& reply) {
    Json json{{"outcome", name_of(reply.outcome)}};
    if (!reply.reason.empty()) {
        json["reason"] = reply.reason;
    }
    if (Json result = Json::parse(reply.result, nullptr, false); result.is_object()) {
        json["result"] = std::move(result);
    }
    return dump(json);
}

std::string to_json(const CommandInfo& command) {
    Json json{{"target", command.target},
              {"command", command.name},
              {"help", command.help},
              {"allowed", command.allowed},
              {"arguments", Json::array()}};
    for (const ArgumentInfo& argument : command.arguments) {
        Json& entry = json["arguments"].emplace_back(Json{{"name", argument.name},
                                                          {"type", argument.type},
                                                          {"required", argument.required},
                                                          {"help", argument.help}});
        if (!argument.choices.empty()) {
            entry["choices"] = argument.choices;
        } else if (argument.max > 0) {
            entry["min"] = argument.min;
            entry["max"] = argument.max;
        }
    }
    return dump(json);
}

std::string to_json(const std::string& link, const Histogram& histogram) {
    Json json{{"link", link}, {"histogram", histogram.name}};
    json.update(json_of(histogram));
    json["p999_ns"] = histogram.quantile(0.999).count();
    json["sum_ns"] = histogram.sum.count();
    if (histogram.window.count() > 0) {
        json["window_ns"] = histogram.window.count();
        json["margin_ns"] =
            histogram.count > 0 ? Json((histogram.window - histogram.max).count()) : Json{};
    }
    json["buckets"] = Json::array();
    for (const Histogram::Bucket& bucket : histogram.buckets) {
        json["buckets"].push_back({{"below_ns", bucket.below.count()}, {"count", bucket.count}});
    }
    return dump(json);
}

std::string to_json(const Status& status) {
    return to_json(status, std::nullopt);
}

std::string to_json(const Status& status, std::optional<bool> config_current) {
    return dump(json_of(status, config_current));
}

std::string Client::status_json(const Status& status) {
    Json json = json_of(status, config_current());
    if (status.alive) {
        const OutOfService out = OutOfService::among(zones());
        json["zones_bypassed"] = out.bypassed;
        json["zones_disarmed"] = out.disarmed;
        json["failed_wakes"] = failed_wakes();
    }
    return dump(json);
}

}  // namespace rtio
