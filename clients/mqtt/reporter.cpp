#include "clients/mqtt/reporter.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "clients/common/program.hpp"

namespace mqtt {
namespace {

using namespace std::chrono_literals;
using Kind = rtio::Event::Kind;

constexpr int most_events_per_step = 10'000;

template <class Value>
std::string with_member(std::string object, std::string_view key, const Value& json) {
    object.pop_back();
    return fmt::format(R"({},"{}":{}}})", object, key, json);
}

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

Reporter::Reporter(const Options& options, Outbox& outbox, const std::optional<Progress>& progress,
                   Topics retained)
    : site_{options.run_dir},
      monitor_{options.run_dir},
      watch_{site_.watch_all(
          {}, {.after = progress ? std::optional{progress->place.position} : std::nullopt})},
      outbox_{outbox},
      options_{options},
      leftovers_{std::move(retained)},
      run_{watch_.position().run},
      up_{site_.alive()} {
    progress_ = progress.value_or(Progress{{watch_.position(), !up_}});
    outbox_.start_from(progress_);
    for (const std::string& topic : leftovers_) {
        outbox_.retained.note(topic, true);
    }
    mirror_snapshot();
}

void Reporter::step() {
    // Bounded, so that a flood does not keep a new connection from being told the present.
    std::optional<rtio::Event> event = watch_.next(100ms);
    int taken = 0;
    for (; event; event = ++taken < most_events_per_step ? watch_.poll() : std::nullopt) {
        take(*event);
    }
    flush_state();
    if (dropped_ > 0 && outbox_.history() < options_.limit) {
        clients::log(fmt::format("{} events were lost; see --queue, and `events` in the site file",
                                 dropped_));
        tell(fmt::format(R"({{"lost":{}}})", std::exchange(dropped_, 0)));
        must_restate_ = true;
    }
    // Only then has it all the events of a `seq`, and is the mirror the present.
    const bool has_caught_up = taken < most_events_per_step;
    if (has_caught_up && dropped_ == 0) {
        progress_.place.catch_up_with(watch_);
        outbox_.mark(progress_);
    }
    is_replaying_ = is_replaying_ && !has_caught_up;
    // One at a time, and none while the broker is away, or they would pile up.
    const bool is_busy = !outbox_.is_connected() || outbox_.is_restating() || dropped_ > 0;
    must_restate_ = outbox_.take_wish_for_present() || must_restate_;
    const bool follows_live_run = monitor_.look() == run_ && up_;
    if (was_outdated_ != outbox_.is_outdated && !must_restate_ && dropped_ == 0) {
        state_online();
    }
    if (is_busy || is_replaying_) {
        return;
    }
    if (must_restate_) {
        state_present();
        return;
    }
    if (follows_live_run) {
        refresh_telemetry();
        clear_leftovers();
    }
    if (Clock::now() >= counts_stated_ + 1s) {
        state_counts();
    }
}

void Reporter::take(const rtio::Event& event) {
    if (clients::Place& place = progress_.place; !place.knows(event)) {
        if (place.is_cut_off_by(event)) {
            clients::log("rtiod has restarted since the last event that was delivered");
            tell(to_json(rtio::Event::unknown_loss()));
        }
        if (place.misses_start_before(event)) {
            tell(to_json(rtio::Event{Kind::service_up}));
        }
        place.move_past(event);
    }
    if (event.kind == Kind::change) {
        take_change(event);
        return;
    }
    flush_state();
    if (event.kind == Kind::lost && !event.lost_at_least()) {
        drop(event.lost);
    } else if (has_room(true)) {
        tell(to_json(event));
    }
    if (event.kind == Kind::service_down) {
        up_ = false;
        state_online();
        lapse();
    } else {
        up_ = up_ || event.kind == Kind::service_up;
        run_ = event.position.run;
        mirror_snapshot();
    }
    must_restate_ = true;
}

void Reporter::tell(std::string json) {
    outbox_.push(Message::event(std::move(json), ++progress_.number));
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
        tell(with_member(to_json(event, watch_.label_of(event.point())), "n", ++progress_.changes));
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
    const bool room = outbox_.history() < (alarm ? 2 : 1) * options_.limit;
    drop(room ? 0 : 1);
    return room;
}

/// The retained topics are then behind, until the present has been stated again.
void Reporter::drop(std::uint64_t events) {
    if (events > 0 && std::exchange(dropped_, dropped_ + events) == 0) {
        state_online();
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
    // The last connection may have ended before they were.
    being_cleared_.clear();
    if (up_) {
        clear_leftovers();
    }
    for (const auto& [point, reading] : mirror_) {
        outbox_.push(state_of(reading, true));
    }
    outbox_.push(Message::summary(run_topic, '"' + run_ + '"'));
    counts_.clear();
    state_counts();
    // Last: only now is all that the broker holds current.
    state_online();
}

void Reporter::state_counts() {
    const std::string counts =
        fmt::format(R"({{"n":{},"refused":{}}})", progress_.changes, outbox_.refused.load());
    if (std::exchange(counts_, counts) != counts) {
        outbox_.push(Message::summary(counts_topic, counts));
        counts_stated_ = Clock::now();
    }
}

void Reporter::state_online() {
    was_outdated_ = outbox_.is_outdated;
    const bool is_current = up_ && dropped_ == 0 && !was_outdated_;
    outbox_.push(Message::summary(online_topic, is_current ? "true" : "false"));
}

/// Only while the mirror is of a running service, and all that was restated has been delivered.
void Reporter::clear_leftovers() {
    for (const std::string& topic : std::exchange(being_cleared_, {})) {
        leftovers_.erase(topic);
    }
    for (std::string& topic : outbox_.take_found_topics()) {
        leftovers_.insert(std::move(topic));
    }
    if (leftovers_.empty()) {
        return;
    }
    for (const auto& [point, reading] : mirror_) {
        leftovers_.erase(topic_of(point));
    }
    for (const std::string& topic : being_cleared_ = leftovers_) {
        // An empty message makes the broker forget it.
        outbox_.push({Message::Kind::point, topic, "", true});
    }
}

std::string Reporter::topic_of(std::string point) const {
    std::ranges::replace(point, '/', options_.flat ? '.' : '/');
    return point;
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
            gone ? void(leftovers_.insert(topic_of(known.first))) : void();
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
    state_online();
    lapse();
    state_present();
}

Message Reporter::state_of(const rtio::Reading& reading, bool restates) const {
    const std::string json = to_json(reading, watch_.label_of(reading.point));
    return {Message::Kind::point, topic_of(reading.point),
            with_member(json, "run", '"' + run_ + '"'), restates};
}

}  // namespace mqtt
