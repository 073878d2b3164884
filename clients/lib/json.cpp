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

Json json_of(const Reading& reading) {
    Json json;
    json["point"] = reading.point;
    json["value"] = json_of(reading.value);
    json["quality"] = name_of(reading.quality);
    json["time"] = json_of(reading.time);
    json["seen"] = json_of(reading.seen);
    if (!reading.text.empty()) {
        json["text"] = reading.text;
    }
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

}  // namespace

std::string to_json(const Value& value) {
    return dump(json_of(value));
}

std::string to_json(const Reading& reading) {
    return dump(json_of(reading));
}

std::string to_json(const Event& event) {
    Json json;
    switch (event.kind) {
        case Event::Kind::lost:
            return dump({{"lost", event.lost}});
        case Event::Kind::service_down:
            return R"({"service":"down"})";
        case Event::Kind::service_up:
            return event.reloaded() ? R"({"service":"up","reloaded":true})" : R"({"service":"up"})";
        case Event::Kind::change:
            json = json_of(event.reading);
            break;
        case Event::Kind::command:
            json["command"] = event.audit.text;
            for (const auto& [key, text] : {std::pair{"by", event.by()}, {"note", event.note()}}) {
                if (!text.empty()) {
                    json[key] = text;
                }
            }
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
    if (!event.device_time.empty()) {
        json["device_time"] = event.device_time;
    }
    json["run"] = event.position.run;
    json["seq"] = event.position.seq;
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
    return dump(json);
}

}  // namespace rtio
