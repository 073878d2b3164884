#include "rtio/protocols/starcom/outbox.hpp"

#include "rtio/core/slice.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "rtio/protocols/starcom/schema.hpp"

namespace rtiod::starcom {

Outbox::Outbox(const Config& config, const Host& host)
    : config_{config},
      host_{host},
      points_(config.points.size()),
      changed_(config.points.size()),
      in_flight_(config.points.size()) {
    for (std::uint32_t index = 0; index < config.points.size(); ++index) {
        host_.follow(config.points[index].source.text, index);
    }
}

Outbox::Point& Outbox::at(std::uint32_t index) {
    Point& point = points_[index];
    if (point.connection != connection_) {
        point = {point.truth, point.changed, connection_};
    }
    return point;
}

void Outbox::on_signal(std::uint32_t index, Truth truth) {
    Point& point = at(index);
    if (truth.is_alarm() && !point.truth.is_alarm()) {
        host_.alarms().owed_to_output(index) = 1;
        point.alarm_end = 0;
    }
    point.truth = truth;
    if (!std::exchange(point.changed, true)) {
        changed_.push_back(index);
    }
}

void Outbox::start_over() {
    ++connection_;
    restated_ = 0;
    in_flight_.clear();
}

void Outbox::fill(Batch& batch, std::uint64_t written) {
    // Room for the two frames of a point, and for a client's.
    for (Slice slice;
         slice.has_room() && has_news() && batch.size() + 2 * Framing::max_size <= batch.capacity();
         slice.spend(Slice::lookup)) {
        if (changed_.empty()) {
            add(restated_++, batch, written);
        } else {
            points_[changed_.front()].changed = false;
            add(changed_.front(), batch, written);
            changed_.pop_front();
        }
    }
}

void Outbox::add(std::uint32_t index, Batch& batch, std::uint64_t written) {
    Point& point = at(index);
    const PointConfig& mapped = config_.points[index];
    const auto send = [&](std::uint8_t value) {
        batch.add(encode_status(mapped.number, value));
        point.sent = value;
        host_.count(Count::requests);
    };
    std::uint32_t& owed = host_.alarms().owed_to_output(index);
    owed |= point.truth.is_alarm() && !point.sent ? 1 : 0;
    if (owed != 0 && point.alarm_end == 0) {
        send(mapped.values.alarm);
        point.alarm_end = written + batch.size();
        host_.count(count_replayed, point.truth.is_alarm() ? 0 : 1);
        if (!std::exchange(point.in_flight, true)) {
            in_flight_.push_back({index, point.alarm_end});
        }
    }
    const std::uint8_t current = !point.truth.is_good()
                                     ? mapped.values.stale.value_or(mapped.values.alarm)
                                 : point.truth.value ? mapped.values.alarm
                                                     : mapped.values.normal;
    // A point is held back until it has been read, or has failed to answer.
    if (!point.truth.is_awaited() && point.sent != current) {
        send(current);
    }
}

bool Outbox::can_settle(std::uint64_t safe) const {
    return !in_flight_.empty() && in_flight_.front().end <= safe;
}

void Outbox::settle(std::uint64_t safe) {
    for (Slice slice; slice.has_room() && can_settle(safe); slice.spend(Slice::glance)) {
        const std::uint32_t index = in_flight_.front().index;
        in_flight_.pop_front();
        Point& point = points_[index];
        if (point.alarm_end > safe) {
            // It has had another alarm since.
            in_flight_.push_back({index, point.alarm_end});
            continue;
        }
        point.in_flight = false;
        if (point.alarm_end != 0) {
            host_.alarms().owed_to_output(index) = 0;
        }
    }
}

}  // namespace rtiod::starcom
