#include "rtio/protocols/starcom/outbox.hpp"

#include "rtio/core/slice.hpp"
#include "rtio/protocols/starcom/codec.hpp"
#include "rtio/protocols/starcom/schema.hpp"

namespace rtiod::starcom {
namespace {

/// A host may end every connection with a reset, and must not get one alarm for ever.
constexpr unsigned max_replays = 3;

}  // namespace

Outbox::Outbox(const Config& config, const Host& host)
    : config_{config},
      host_{host},
      points_(config.points.size()),
      changed_(config.points.size()),
      in_flight_(config.points.size()) {
    for (std::uint32_t index = 0; index < config.points.size(); ++index) {
        signals_.push_back(host_.follow(config.points[index].source.text, index));
        // It may have been owed an alarm.
        if (host_.alarms().may_have_forgotten()) {
            owe(index, staleness);
        }
    }
}

Outbox::Point& Outbox::at(std::uint32_t index) {
    Point& point = points_[index];
    if (point.connection != connection_) {
        const bool may_replay =
            point.connection <= reset_connection_ && point.replays < max_replays;
        bool replays = false;
        for (const Debt debt : {alarm, staleness}) {
            if (may_replay && point.sent_at[debt] >= unread_since_) {
                owe(index, debt);
                replays = true;
            }
        }
        point = {.truth = point.truth,
                 .is_out_of_service = point.is_out_of_service,
                 .changed = point.changed,
                 .connection = connection_,
                 .replays = point.replays + (replays ? 1 : 0)};
    }
    return point;
}

void Outbox::owe(std::uint32_t index, Debt debt) {
    host_.alarms().set_owed_to_output(index, host_.alarms().owed_to_output(index) | 1U << debt);
    points_[index].written &= ~(1U << debt);
}

void Outbox::on_signal(std::uint32_t index, Truth truth) {
    Point& point = at(index);
    if ((truth.is_alarm() && !point.truth.is_alarm()) ||
        (truth.is_stale() && !point.truth.is_stale())) {
        owe(index, truth.is_alarm() ? alarm : staleness);
        point.replays = 0;
    }
    point.truth = truth;
    if (!std::exchange(point.changed, true)) {
        changed_.push_back(index);
    }
}

void Outbox::start_over(Time unread_since) {
    if (unread_since != never) {
        reset_connection_ = connection_;
        unread_since_ = unread_since;
    }
    ++connection_;
    restated_ = 0;
    in_flight_.clear();
}

void Outbox::fill(Time now, Batch& batch, std::uint64_t written) {
    // Room for the three frames of a point, and for a client's.
    for (Slice slice;
         slice.has_room() && has_news() && batch.size() + 2 * Framing::max_size <= batch.capacity();
         slice.spend(Slice::lookup)) {
        if (changed_.empty()) {
            add(now, restated_++, batch, written);
        } else {
            points_[changed_.front()].changed = false;
            add(now, changed_.front(), batch, written);
            changed_.pop_front();
        }
    }
}

void Outbox::add(Time now, std::uint32_t index, Batch& batch, std::uint64_t written) {
    Point& point = at(index);
    const PointConfig& mapped = config_.points[index];
    const auto send = [&](std::uint8_t value) {
        batch.add(encode_status(mapped.number, value));
        point.sent = value;
        host_.count(Count::requests);
    };
    const std::uint8_t stale_value = mapped.values.stale.value_or(mapped.values.alarm);
    if (!point.sent && (point.truth.is_alarm() || point.truth.is_stale())) {
        owe(index, point.truth.is_alarm() ? alarm : staleness);
    }
    const std::uint32_t due = host_.alarms().owed_to_output(index) & ~point.written;
    // The one that still holds goes last.
    const bool is_stale = point.truth.is_stale();
    for (const Debt debt : {is_stale ? alarm : staleness, is_stale ? staleness : alarm}) {
        if ((due >> debt & 1U) == 0) {
            continue;
        }
        const std::uint8_t value = debt == alarm ? mapped.values.alarm : stale_value;
        if (debt == alarm || point.sent != value) {
            send(value);
            host_.count(count_replayed,
                        (debt == alarm ? point.truth.is_alarm() : is_stale) ? 0 : 1);
        }
        point.written |= 1U << debt;
        point.end = written + batch.size();
        point.sent_at[debt] = now;
        if (!std::exchange(point.in_flight, true)) {
            in_flight_.push_back({index, point.end});
        }
    }
    const std::uint8_t quiet = point.is_out_of_service
                                   ? mapped.values.bypassed.value_or(mapped.values.normal)
                                   : mapped.values.normal;
    const std::uint8_t value = point.truth.value ? mapped.values.alarm : quiet;
    const std::uint8_t current = is_stale ? stale_value : value;
    // A point is held back until it has been read or has failed to answer, unless the last run has
    // left it in alarm.
    if ((!point.truth.is_awaited() || point.truth.value) && point.sent != current) {
        send(current);
    }
}

/// The next rtiod gives each point a turn, which sends only what the host does not have yet.
void Outbox::carry(Archive& archive) {
    std::vector<std::uint16_t> changed;
    for (const std::uint32_t index : changed_) {
        changed.push_back(config_.points[index].number);
    }
    RTIO_CARRY(archive, connection_, reset_connection_, unread_since_, changed);
    for (std::uint32_t index = 0; index < points_.size(); ++index) {
        Point& point = points_[index];
        const PointConfig& mapped = config_.points[index];
        archive.group(std::to_string(mapped.number), [&] {
            point.carry(archive);
            archive.group(mapped.source.text, [&] { archive.carry("truth", point.truth); });
        });
    }
    if (archive.is_loading()) {
        resume(changed);
    }
}

void Outbox::resume(const std::vector<std::uint16_t>& changed) {
    std::map<std::uint16_t, std::uint32_t> indexes;
    for (std::uint32_t index = 0; index < points_.size(); ++index) {
        const Point& point = points_[index];
        indexes[config_.points[index].number] = index;
        host_.resume(signals_[index], point.truth);
        if (point.in_flight && point.connection == connection_) {
            in_flight_.push_back({index, point.end});
        }
    }
    std::ranges::sort(in_flight_, {}, &SentAlarm::end);
    for (const std::uint16_t number : changed) {
        if (const auto found = indexes.find(number); found != indexes.end()) {
            points_[found->second].changed = true;
            changed_.push_back(found->second);
        }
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
        if (point.end > safe) {
            // It has had another alarm since.
            in_flight_.push_back({index, point.end});
            continue;
        }
        point.in_flight = false;
        host_.alarms().set_owed_to_output(
            index, host_.alarms().owed_to_output(index) & ~std::exchange(point.written, 0));
    }
}

}  // namespace rtiod::starcom
