// The C interface, over the C++ one. No exception leaves it.
#include <array>
#include <cstring>
#include <sstream>

#include "rtio/client.hpp"
#include "rtio/rtio.h"

static_assert(RTIO_STALE == int(rtio::Quality::stale));
static_assert(RTIO_OUTCOME == int(rtio::Event::Kind::outcome));
static_assert(RTIO_UNCONFIRMED == int(rtio::Outcome::unconfirmed));
static_assert(RTIO_BAD_IMAGE == 1 + int(rtio::Error::Kind::bad_image));
static_assert(
    std::is_same_v<std::variant_alternative_t<RTIO_BITS, rtio::Value::Variant>, rtio::Bits>);

struct rtio_client {
    rtio::Client it;
};

struct rtio_watch {
    rtio::Watch it;
};

// Text is made when it is first asked for.
struct rtio_reading {
    rtio::Reading it;
    std::string label;
    mutable std::string string;
    mutable std::string json;
};

struct rtio_readings {
    /// From a client or a watch.
    template <class Site>
    rtio_readings(std::vector<rtio::Reading> readings, Site& site) {
        all.reserve(readings.size());
        for (rtio::Reading& reading : readings) {
            std::string label = site.label_of(reading.point);
            all.push_back({std::move(reading), std::move(label)});
        }
    }

    std::vector<rtio_reading> all;
};

struct rtio_event {
    rtio::Event it;
    rtio_reading reading;
    mutable std::string json;
};

struct rtio_reply {
    rtio::Reply it;
    std::string json = to_json(it);
};

namespace {

// Not a string, so that reporting a lack of memory needs none.
thread_local std::array<char, 1024> last_error;

rtio_result fail(rtio_result result, std::string_view why) {
    last_error[why.copy(last_error.data(), last_error.size() - 1)] = '\0';
    return result;
}

/// Hands out what `make` returns, or null and the reason. It is not noexcept, since a thread that
/// is cancelled unwinds through it.
template <class T, class Make>
rtio_result produce(T** out, Make make) {
    try {
        if (out == nullptr) {
            return fail(RTIO_ERROR, "an argument is NULL");
        }
        *out = nullptr;
        *out = make();
        return *out != nullptr ? RTIO_OK : fail(RTIO_TIMEOUT, "no event came in time");
    } catch (const rtio::Error& error) {
        return fail(static_cast<rtio_result>(1 + int(error.kind())), error.what());
    } catch (const std::exception& error) {
        return fail(RTIO_ERROR, error.what());
    }
}

template <class T>
T* given(T* pointer) {
    if (pointer == nullptr) {
        throw std::invalid_argument{"an argument is NULL"};
    }
    return pointer;
}

std::vector<std::string> words_of(const char* const* words, std::size_t count) {
    std::vector<std::string> all;
    all.reserve(count);
    for (std::size_t i = 0; i < count; ++i) {
        all.emplace_back(given(given(words)[i]));
    }
    return all;
}

char* copy_of(const std::string& text) {
    char* copy = new char[text.size() + 1];
    std::memcpy(copy, text.c_str(), text.size() + 1);
    return copy;
}

template <class Items>
char* json_list_of(const Items& items) {
    std::string list;
    for (const auto& item : items) {
        list += (list.empty() ? "" : ",") + to_json(item);
    }
    return copy_of("[" + list + "]");
}

/// Empty if there is no memory for it.
template <class Make>
const char* cached(std::string& text, Make make) noexcept {
    try {
        if (text.empty()) {
            text = make();
        }
    } catch (const std::exception& error) {
        fail(RTIO_ERROR, error.what());
    }
    return text.c_str();
}

std::int64_t nanoseconds_of(std::optional<rtio::Timestamp> time) {
    return time.value_or(rtio::Timestamp{}).time_since_epoch().count();
}

std::chrono::milliseconds command_timeout(int milliseconds) {
    return milliseconds < 0 ? rtio::Client::default_timeout
                            : std::chrono::milliseconds{milliseconds};
}

}  // namespace

const char* rtio_version() {
    return RTIO_VERSION;
}

const char* rtio_last_error() {
    return last_error.data();
}

const char* rtio_quality_name(rtio_quality quality) {
    return name_of(static_cast<rtio::Quality>(quality > RTIO_STALE ? RTIO_UNKNOWN : quality))
        .data();
}

void rtio_string_free(char* string) {
    delete[] string;
}

rtio_result rtio_open(const char* run_dir, rtio_client** client) {
    return produce(client, [&] {
        return new rtio_client{
            rtio::Client{run_dir != nullptr ? run_dir : rtio::default_run_dir()}};
    });
}

void rtio_close(rtio_client* client) {
    delete client;
}

bool rtio_alive(rtio_client* client) {
    return client != nullptr && client->it.alive();
}

rtio_result rtio_status_json(rtio_client* client, char** json) {
    return produce(json, [&] {
        rtio::Client& it = given(client)->it;
        return copy_of(it.status_json(it.status()));
    });
}

rtio_result rtio_commands_json(rtio_client* client, const char* target, char** json) {
    return produce(json, [&] {
        return json_list_of(given(client)->it.commands(target != nullptr ? target : ""));
    });
}

rtio_result rtio_alarms_json(rtio_client* client, char** json) {
    return produce(json, [&] { return json_list_of(given(client)->it.alarms()); });
}

rtio_result rtio_zones_json(rtio_client* client, char** json) {
    return produce(json, [&] { return json_list_of(given(client)->it.zones()); });
}

rtio_result rtio_get(rtio_client* client, const char* point, rtio_reading** reading) {
    return produce(reading, [&] {
        return new rtio_reading{given(client)->it.get(given(point)), client->it.label_of(point)};
    });
}

rtio_result rtio_get_all(rtio_client* client, const char* const* paths, size_t count,
                         rtio_readings** readings) {
    return produce(readings, [&] {
        return new rtio_readings{given(client)->it.get_all(words_of(paths, count)), client->it};
    });
}

rtio_result rtio_why(rtio_client* client, const char* point, char** why) {
    return produce(why, [&] { return copy_of(given(client)->it.why(given(point))); });
}

size_t rtio_readings_count(const rtio_readings* readings) {
    return readings->all.size();
}

const rtio_reading* rtio_readings_at(const rtio_readings* readings, size_t index) {
    return index < readings->all.size() ? &readings->all[index] : nullptr;
}

void rtio_readings_free(rtio_readings* readings) {
    delete readings;
}

const char* rtio_reading_point(const rtio_reading* reading) {
    return reading->it.point.c_str();
}

const char* rtio_reading_label(const rtio_reading* reading) {
    return reading->label.c_str();
}

rtio_quality rtio_reading_quality(const rtio_reading* reading) {
    return static_cast<rtio_quality>(reading->it.quality);
}

rtio_type rtio_reading_type(const rtio_reading* reading) {
    return static_cast<rtio_type>(reading->it.value.variant().index());
}

bool rtio_reading_is_set(const rtio_reading* reading) {
    return reading->it.value.is_set();
}

bool rtio_reading_in_alarm(const rtio_reading* reading) {
    return reading->it.in_alarm();
}

int64_t rtio_reading_number(const rtio_reading* reading) {
    const auto* number = reading->it.value.get_if<std::int64_t>();
    return number != nullptr ? *number : 0;
}

const unsigned* rtio_reading_bits(const rtio_reading* reading, size_t* count) {
    const auto* bits = reading->it.value.get_if<rtio::Bits>();
    *count = bits != nullptr ? bits->size() : 0;
    return bits != nullptr ? bits->data() : nullptr;
}

const char* rtio_reading_string(const rtio_reading* reading) {
    return cached(reading->string,
                  [&] { return (std::ostringstream{} << reading->it.value).str(); });
}

const char* rtio_reading_text(const rtio_reading* reading) {
    const auto* text = reading->it.value.get_if<std::string>();
    return text != nullptr ? text->c_str() : nullptr;
}

int64_t rtio_reading_time_ns(const rtio_reading* reading) {
    return nanoseconds_of(reading->it.time);
}

int64_t rtio_reading_seen_ns(const rtio_reading* reading) {
    return nanoseconds_of(reading->it.seen);
}

const char* rtio_reading_json(const rtio_reading* reading) {
    return cached(reading->json, [&] { return to_json(reading->it, reading->label); });
}

void rtio_reading_free(rtio_reading* reading) {
    delete reading;
}

rtio_result rtio_watch_open(rtio_client* client, const char* const* paths, size_t count,
                            unsigned flags, rtio_watch** watch) {
    return produce(watch, [&] {
        return new rtio_watch{given(client)->it.watch_all(words_of(paths, count),
                                                          {(flags & RTIO_WATCH_COMMANDS) != 0})};
    });
}

rtio_result rtio_watch_next(rtio_watch* watch, int timeout_ms, rtio_event** event) {
    return produce(event, [&] {
        rtio::Watch& it = given(watch)->it;
        auto next = timeout_ms < 0    ? it.next()
                    : timeout_ms == 0 ? it.poll()
                                      : it.next(std::chrono::milliseconds{timeout_ms});
        return next ? new rtio_event{*next, {next->reading, it.label_of(next->point())}} : nullptr;
    });
}

rtio_result rtio_watch_snapshot(rtio_watch* watch, rtio_readings** readings) {
    return produce(readings, [&] {
        return new rtio_readings{given(watch)->it.snapshot(), watch->it};
    });
}

int rtio_watch_descriptor(rtio_watch* watch) {
    try {
        return given(watch)->it.descriptor();
    } catch (const std::exception& error) {
        fail(RTIO_ERROR, error.what());
        return -1;
    }
}

void rtio_watch_close(rtio_watch* watch) {
    delete watch;
}

rtio_event_kind rtio_event_get_kind(const rtio_event* event) {
    return static_cast<rtio_event_kind>(event->it.kind);
}

const rtio_reading* rtio_event_reading(const rtio_event* event) {
    return &event->reading;
}

const char* rtio_event_run(const rtio_event* event) {
    return event->it.position.run.c_str();
}

uint64_t rtio_event_seq(const rtio_event* event) {
    return event->it.position.seq;
}

uint64_t rtio_event_lost(const rtio_event* event) {
    return event->it.lost;
}

const char* rtio_event_json(const rtio_event* event) {
    return cached(event->json, [&] { return to_json(event->it, event->reading.label); });
}

void rtio_event_free(rtio_event* event) {
    delete event;
}

rtio_result rtio_set(rtio_client* client, const char* point, bool value, int timeout_ms,
                     rtio_reply** reply) {
    return produce(reply, [&] {
        return new rtio_reply{
            given(client)->it.set(given(point), value, command_timeout(timeout_ms))};
    });
}

rtio_result rtio_send(rtio_client* client, const char* target, const char* command,
                      const char* const* arguments, size_t count, int timeout_ms,
                      rtio_reply** reply) {
    return produce(reply, [&] {
        rtio::Arguments pairs;
        for (const std::string& word : words_of(arguments, count)) {
            const std::size_t equals = word.find('=');
            if (equals == std::string::npos) {
                throw std::invalid_argument{"write arguments as KEY=VALUE, not " +
                                            rtio::printable(word)};
            }
            pairs.emplace_back(word.substr(0, equals), word.substr(equals + 1));
        }
        return new rtio_reply{given(client)->it.send(given(target), given(command), pairs,
                                                     command_timeout(timeout_ms))};
    });
}

rtio_outcome rtio_reply_outcome(const rtio_reply* reply) {
    return static_cast<rtio_outcome>(reply->it.outcome);
}

const char* rtio_reply_reason(const rtio_reply* reply) {
    return reply->it.reason.c_str();
}

const char* rtio_reply_json(const rtio_reply* reply) {
    return reply->json.c_str();
}

void rtio_reply_free(rtio_reply* reply) {
    delete reply;
}
