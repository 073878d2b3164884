#include "clients/mqtt/reporter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "clients/common/program.hpp"

namespace mqtt {
namespace {

using namespace std::chrono_literals;
using Kind = rtio::Event::Kind;

// A point's name has at least two segments, so none can be one of these.
constexpr const char* events_topic = "events";
constexpr const char* online_topic = "online";
constexpr const char* run_topic = "run";

void set_bit(rtio::Reading& whole, unsigned bit, bool value) {
    const auto* before = whole.value.get_if<rtio::Bits>();
    rtio::Bits bits = before != nullptr ? *before : rtio::Bits{};
    std::erase(bits, bit);
    if (value) {
        bits.insert(std::ranges::upper_bound(bits, bit), bit);
    }
    whole.value = rtio::Value{std::move(bits)};
}

}  // namespace

Reporter::Reporter(const std::string& run_dir, Outbox& outbox, std::size_t limit)
    : site_{run_dir}, monitor_{run_dir}, watch_{site_.watch()}, outbox_{outbox}, limit_{limit} {
    run_ = watch_.position().run;
    up_ = site_.status().alive;
    mirror_snapshot();
}

void Reporter::step() {
    // Bounded, so that a flood does not keep a new connection from being told the present.
    std::optional<rtio::Event> event = watch_.next(100ms);
    for (int taken = 0; event; event = ++taken < 10'000 ? watch_.poll() : std::nullopt) {
        take(*event);
    }
    flush_state();
    if (dropped_ > 0 && outbox_.history() < limit_) {
        clients::log(fmt::format("{} events did not fit the queue; see --queue", dropped_));
        outbox_.push(
            {events_topic, fmt::format(R"({{"lost":{}}})", std::exchange(dropped_, 0)), false});
        must_restate_ = true;
    }
    must_restate_ = outbox_.take_wish_for_present() || must_restate_;
    const bool follows_live_run = monitor_.look() == run_ && up_;
    // One at a time, and none while the broker is away, or they would pile up.
    if (!outbox_.is_connected() || outbox_.is_restating() || dropped_ > 0) {
        return;
    }
    if (must_restate_) {
        state_present();
    } else if (follows_live_run) {
        refresh_telemetry();
    }
}

void Reporter::take(const rtio::Event& event) {
    if (event.kind == Kind::change) {
        take_change(event);
        return;
    }
    flush_state();
    if (event.kind == Kind::lost) {
        drop(event.lost);
    } else if (has_room(true)) {
        outbox_.push({events_topic, to_json(event), false});
    }
    if (event.kind == Kind::service_down) {
        up_ = false;
        outbox_.push({online_topic, "false", true, true});
        lapse();
    } else {
        up_ = up_ || event.kind == Kind::service_up;
        run_ = event.position.run;
        mirror_snapshot();
    }
    must_restate_ = true;
}

void Reporter::take_change(const rtio::Event& event) {
    changed_since_telemetry_ = true;
    const std::size_t slash = event.point().rfind('/');
    // No point lies below another, so this is one bit of a set.
    const auto set = mirror_.find(event.point().substr(0, slash));
    const std::string& point = set != mirror_.end() ? set->first : event.point();
    if (changing_ && *changing_ != std::pair{point, event.position.seq}) {
        flush_state();
    }
    if (set == mirror_.end()) {
        mirror_[point] = event.reading;
    } else {
        set_bit(set->second, std::stoul(event.point().substr(slash + 1)), event.value().is_set());
        set->second.time = event.reading.time;
        set->second.seen = event.reading.seen;
    }
    if (has_room(event.reading.in_alarm())) {
        outbox_.push({events_topic, to_json(event, watch_.label_of(event.point())), false});
        changing_ = {point, event.position.seq};
    }
}

/// Once for all the bits that changed together.
void Reporter::flush_state() {
    if (const auto changed = std::exchange(changing_, std::nullopt)) {
        outbox_.push(state_of(mirror_.at(changed->first), false));
    }
}

bool Reporter::has_room(bool alarm) {
    const bool room = outbox_.history() < (alarm ? 2 * limit_ : limit_);
    drop(room ? 0 : 1);
    return room;
}

/// The retained topics are then behind, until the present has been stated again.
void Reporter::drop(std::uint64_t events) {
    if (events > 0 && std::exchange(dropped_, dropped_ + events) == 0) {
        outbox_.push({online_topic, "false", true, true});
    }
}

/// A point that the site no longer has is stale until it is removed.
void Reporter::mirror_snapshot() {
    lapse();
    for (rtio::Reading& reading : watch_.snapshot()) {
        mirror_[reading.point] = reading;
    }
}

void Reporter::lapse() {
    for (auto& [point, reading] : mirror_) {
        reading.quality =
            reading.quality == rtio::Quality::good ? rtio::Quality::stale : reading.quality;
    }
}

void Reporter::state_present() {
    must_restate_ = false;
    for (const auto& [point, reading] : mirror_) {
        outbox_.push(state_of(reading, true));
    }
    outbox_.push({run_topic, '"' + run_ + '"', true, true});
    // Last: only now is all that the broker holds current.
    outbox_.push({online_topic, up_ ? "true" : "false", true, true});
}

/// Such points make no event, not even when they turn stale. Nor does a record that is dropped.
void Reporter::refresh_telemetry() {
    const auto start = Clock::now();
    const auto pause =
        std::max<Clock::duration>(changed_since_telemetry_ ? 500ms : 10s, 10 * telemetry_cost_);
    if (start < telemetry_read_ + pause) {
        return;
    }
    try {
        const std::vector<rtio::Reading> readings = site_.get_all();
        std::set<std::string_view> listed;
        for (const rtio::Reading& reading : readings) {
            listed.insert(reading.point);
            const auto known = mirror_.find(reading.point);
            const bool differs = known == mirror_.end() || known->second.value != reading.value ||
                                 known->second.quality != reading.quality;
            if (differs && site_.describe(reading.point).telemetry) {
                outbox_.push(state_of(mirror_[reading.point] = reading, true));
            }
        }
        std::erase_if(mirror_, [&](const auto& known) {
            const bool gone = !listed.contains(known.first);
            // An empty message makes the broker forget it too.
            gone ? outbox_.push({known.first, ""}) : void();
            return gone;
        });
    } catch (const rtio::Error&) {
        // The service has just gone, as the watch is about to say.
    }
    changed_since_telemetry_ = false;
    telemetry_read_ = Clock::now();
    telemetry_cost_ = telemetry_read_ - start;
}

void Reporter::sign_off() {
    up_ = false;
    outbox_.push({online_topic, "false", true, true});
    lapse();
    state_present();
}

Message Reporter::state_of(const rtio::Reading& reading, bool restates) const {
    std::string json = to_json(reading, watch_.label_of(reading.point));
    json.pop_back();
    return {reading.point, fmt::format(R"({},"run":"{}"}})", json, run_), true, restates};
}

}  // namespace mqtt
