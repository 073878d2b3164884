#include "rtio/core/signals.hpp"

namespace rtiod {
namespace {

/// Whether any of the bits from `first` to `last`, counted from 1, is set in what `bits_at` gives
/// for each byte.
template <class BitsAt>
bool any_bit(unsigned first, unsigned last, BitsAt bits_at) {
    for (unsigned byte = (first - 1) / 8; byte <= (last - 1) / 8; ++byte) {
        const unsigned from = std::max(first - 1, byte * 8) % 8;
        const unsigned to = std::min(last - 1, byte * 8 + 7) % 8;
        const unsigned mask = (0xFFU << from) & (0xFFU >> (7 - to));
        if ((bits_at(byte) & mask) != 0) {
            return true;
        }
    }
    return false;
}

}  // namespace

Signals::Signals(Points& points)
    : points_{points},
      by_record_(points.image().directory().tables.size()),
      by_link_(points.image().directory().links.size()),
      gated_(by_link_.size()) {
    points.observe(*this);
}

Signals::Id Signals::add(std::string_view source, Listener listener) {
    const bool inverted = source.starts_with('!');
    const shm::PointPath point =
        points_.paths().find_point(source.substr(inverted ? 1 : 0)).value();
    const unsigned width =
        points_.image().directory().schemas[point.schema].fields[point.field].width;
    const bool whole = point.first_bit == 0;
    const SourceId id = source_for(point);
    sources_[id].signals.push_back(
        {whole ? 1 : point.first_bit, whole ? width : point.last_bit, inverted, listener});
    return {id, static_cast<std::uint32_t>(sources_[id].signals.size() - 1)};
}

void Signals::start_over() {
    for (auto& queue : changed_) {
        queue.clear();
    }
    for (SourceId id = 0; id < sources_.size(); ++id) {
        Source& source = sources_[id];
        for (Sample& sample : source.samples) {
            sample.queued = false;
        }
        // It is told even if it awaits its verdict, which it may not have done before.
        const Bits zeros(source.samples[0].value.size());
        write_sample(id, next(), zeros, zeros, Quality::unknown, false);
        look_up(id);
    }
}

Signals::SourceId Signals::source_for(const shm::PointPath& point) {
    const shm::Directory& directory = points_.image().directory();
    const shm::Table& table = *point.record.table;
    const std::string key{point.record.key};
    std::vector<SourceId>& in_record = by_record_[&table - directory.tables.data()][key];
    for (const SourceId id : in_record) {
        if (sources_[id].field == point.field) {
            return id;
        }
    }
    const auto id = static_cast<SourceId>(sources_.size());
    in_record.push_back(id);
    Pool* const pool = table.pooled() ? &points_.pool(table) : nullptr;
    if (pool != nullptr) {
        pool->reserve(key);
        by_link_[table.link].sources.push_back(id);
    }
    const Bits zeros(directory.schemas[point.schema].fields[point.field].size());
    const Sample sample{Quality::unknown, false, zeros, zeros, zeros, zeros};
    sources_.push_back({&table, pool, key, point.field, {}, {sample, sample}});
    for (auto& queue : changed_) {
        queue.set_capacity(sources_.capacity());
    }
    look_up(id);
    return id;
}

void Signals::on_record(const shm::Table& table, const RecordView& record) {
    const auto& records = by_record_[&table - points_.image().directory().tables.data()];
    if (const auto found = records.find(record.key()); found != records.end()) {
        for (const SourceId id : found->second) {
            note(id, &record);
        }
    }
}

void Signals::on_pools(std::uint32_t link) {
    if (!by_link_[link].sources.empty() && !std::exchange(by_link_[link].gated, true)) {
        gated_.push_back(link);
    }
}

void Signals::on_release(std::uint32_t link) {
    if (std::exchange(by_link_[link].deferred, false)) {
        on_pools(link);
    }
}

void Signals::look_up(SourceId id) {
    if (const auto found = points_.find({sources_[id].table, sources_[id].key})) {
        const RecordView record = points_.read(*found);
        note(id, &record);
    } else {
        note(id, nullptr);
    }
}

/// `record` is null for a pooled one that has not appeared.
void Signals::note(SourceId id, const RecordView* record) {
    Source& source = sources_[id];
    if (source.pool != nullptr && source.pool->is_held()) {
        by_link_[source.table->link].deferred = true;
        return;
    }
    Quality quality = record != nullptr ? record->quality_in_sight(source.field) : Quality::unknown;
    static constexpr std::array<std::uint8_t, shm::max_payload_size> zeros{};
    const Sample& last = source.samples[source.newest];
    const Bytes value = record != nullptr && shm::has_value(quality)
                            ? record->value(source.field)
                            : Bytes{zeros}.first(last.value.size());
    if (source.pool != nullptr && !shm::has_value(quality) &&
        source.pool->unheard() != Quality::unknown) {
        quality = source.pool->unheard();
    }
    const bool recalled = record != nullptr && points_.is_recalled(*record, source.field) &&
                          (source.pool == nullptr || source.pool->unheard() == Quality::unknown);
    quality = recalled ? Quality::unknown : quality;
    Buffer<shm::max_payload_size> hidden{Bytes{zeros}.first(value.size())};
    for (std::size_t byte = 0;
         record != nullptr && !record->schema().blindings.empty() && byte < hidden.size(); ++byte) {
        hidden[byte] = record->hidden(source.field, byte);
    }
    if (quality == last.quality && recalled == last.recalled &&
        std::ranges::equal(value, last.value) && std::ranges::equal(hidden, last.hidden)) {
        return;
    }
    if (feedback_) {
        write_sample(id, round_, value, hidden, quality, recalled);
    }
    // Feedback must not be undone by an older sample that awaits the next round.
    if (!feedback_ || source.samples[next()].queued) {
        write_sample(id, next(), value, hidden, quality, recalled);
    }
}

void Signals::write_sample(SourceId id, unsigned side, Bytes value, Bytes hidden, Quality quality,
                           bool recalled) {
    Sample& sample = sources_[id].samples[side];
    sources_[id].newest = side;
    if (!std::exchange(sample.queued, true)) {
        changed_[side].push_back(id);
        std::ranges::fill(sample.ever_set, 0);
        std::ranges::fill(sample.ever_clear, 0);
    }
    sample.quality = quality;
    sample.recalled = recalled;
    std::ranges::copy(value, sample.value.begin());
    std::ranges::copy(hidden, sample.hidden.begin());
    for (std::size_t byte = 0; quality == Quality::good && byte < value.size(); ++byte) {
        sample.ever_set[byte] |= value[byte];
        sample.ever_clear[byte] |= static_cast<std::uint8_t>(~(value[byte] | hidden[byte]));
    }
}

bool Signals::begin_round(Slice& slice) {
    // Only those that wait now, or a link that keeps failing could put the round off for ever.
    links_to_scan_ = links_to_scan_.value_or(gated_.size());
    while (!to_scan_.empty() || *links_to_scan_ > 0) {
        if (!slice.has_room()) {
            return false;
        }
        if (to_scan_.empty()) {
            Pooled& link = by_link_[gated_.front()];
            gated_.pop_front();
            --*links_to_scan_;
            link.gated = false;
            to_scan_ = link.sources;
        }
        look_up(to_scan_.front());
        to_scan_ = to_scan_.subspan(1);
        slice.spend(Slice::lookup);
    }
    links_to_scan_.reset();
    round_ = next();
    return true;
}

std::optional<Signals::Change> Signals::take_next() {
    Source& source = sources_[changed_[round_].front()];
    Sample& sample = source.samples[round_];
    Signal& signal = source.signals[told_++];
    if (told_ == source.signals.size()) {
        told_ = 0;
        sample.queued = false;
        changed_[round_].pop_front();
    }
    const auto any = [&](auto bits_at) {
        return any_bit(signal.first_bit, signal.last_bit, bits_at);
    };
    const auto hidden_at = [&](unsigned byte) { return unsigned{sample.hidden[byte]}; };
    // A hidden bit is no evidence, unless it is set and that means alarm.
    const auto blind_at = [&](unsigned byte) {
        return hidden_at(byte) & ~(signal.inverted ? 0U : sample.value[byte]);
    };
    const auto true_at = [&](unsigned byte) {
        return sample.value[byte] ^ (signal.inverted ? 0xFFU : 0U);
    };
    Truth truth{(shm::has_value(sample.quality) || sample.recalled) && any(true_at),
                sample.quality};
    if (truth.is_good() && any(blind_at) &&
        !any([&](unsigned byte) { return true_at(byte) & ~blind_at(byte); })) {
        truth.quality = Quality::stale;
    }
    // Nor can it show that an alarm has ended.
    truth.value = truth.value || (signal.truth.value && truth.is_stale() && any(hidden_at));
    const Truth was = std::exchange(signal.truth, truth);
    const Bits& ever_true = signal.inverted ? sample.ever_clear : sample.ever_set;
    const bool pulsed = !was.is_alarm() && !truth.is_alarm() &&
                        any([&](unsigned byte) { return unsigned{ever_true[byte]}; });
    if (!pulsed && truth == was) {
        return std::nullopt;
    }
    return Change{signal.listener, was, truth, pulsed};
}

}  // namespace rtiod
