#include "rtio/core/signals.hpp"

namespace rtiod {

Signals::Signals(Points& points)
    : points_{points}, by_record_(points.image().directory().tables.size()) {
    points.observe(*this);
}

SignalId Signals::add(std::string_view source, Listener listener) {
    const bool inverted = source.starts_with('!');
    const shm::PointPath point =
        points_.paths().find_point(source.substr(inverted ? 1 : 0)).value();
    const auto id = static_cast<SignalId>(signals_.size());
    const Signal& signal =
        signals_.emplace_back(Signal{point, std::string{point.record.key}, inverted, listener});
    by_record_[point.record.table - points_.image().directory().tables.data()][signal.key]
        .push_back(id);
    if (point.record.table->pooled()) {
        points_.pool(*point.record.table).reserve(signal.key);
    }
    if (queue_.capacity() < signals_.size()) {
        queue_.set_capacity(2 * signals_.size());
    }
    update(id);
    return id;
}

std::optional<Signals::Change> Signals::take_change() {
    if (queue_.empty()) {
        return std::nullopt;
    }
    Signal& signal = signals_[queue_.front()];
    queue_.pop_front();
    signal.queued = false;
    return Change{signal.listener, signal.truth,
                  std::exchange(signal.alarmed, false) && !signal.truth.is_alarm()};
}

void Signals::on_record(const shm::Table& table, std::string_view key) {
    const auto& records = by_record_[&table - points_.image().directory().tables.data()];
    if (const auto found = records.find(key); found != records.end()) {
        for (const SignalId id : found->second) {
            update(id);
        }
    }
}

void Signals::on_pools(std::uint32_t link) {
    for (SignalId id = 0; id < signals_.size(); ++id) {
        const shm::Table& table = *signals_[id].point.record.table;
        if (table.link == link && table.pooled()) {
            update(id);
        }
    }
}

void Signals::update(SignalId id) {
    Signal& signal = signals_[id];
    const Truth truth = evaluate(signal);
    if (std::exchange(signal.truth, truth) == truth) {
        return;
    }
    signal.alarmed = signal.alarmed || truth.is_alarm();
    if (!std::exchange(signal.queued, true)) {
        queue_.push_back(id);
    }
}

Truth Signals::evaluate(const Signal& signal) const {
    const shm::Table& table = *signal.point.record.table;
    Truth truth;
    if (const auto id = points_.find({&table, signal.key})) {
        const RecordView record = points_.read(*id);
        const unsigned field = signal.point.field;
        const bool whole = signal.point.first_bit == 0;
        const unsigned last = whole ? record.schema().fields[field].width : signal.point.last_bit;
        for (unsigned bit = whole ? 1 : signal.point.first_bit; bit <= last && !truth.value;
             ++bit) {
            truth.value = shm::test_bit(record.value(field), bit);
        }
        truth.quality = record.quality(field);
    }
    if (table.pooled() && !shm::has_value(truth.quality)) {
        const Quality unheard = points_.pool(table).unheard();
        truth = {false, unheard == Quality::unknown ? truth.quality : unheard};
    }
    truth.value = shm::has_value(truth.quality) && truth.value != signal.inverted;
    return truth;
}

}  // namespace rtiod
