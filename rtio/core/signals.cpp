#include "rtio/core/signals.hpp"

namespace rtiod {
namespace {

/// Where a record has this flag, it says that the device may fail to raise its other ones.
constexpr std::string_view trouble_point = "trouble";

}  // namespace

Signals::Signals(Points& points)
    : points_{points},
      by_record_(points.image().directory().tables.size()),
      by_link_(points.image().directory().links.size()),
      gated_(by_link_.size()) {
    points.observe(*this);
}

Signals::Id Signals::add(std::string_view source, Listener listener) {
    const shm::PointPath point = points_.paths().find_point(path_of_source(source)).value();
    const unsigned width =
        points_.image().directory().schemas[point.schema].fields[point.field].width;
    const bool whole = point.first_bit == 0;
    const SourceId id = source_for(point);
    sources_[id].signals.push_back(
        {whole ? mask_from(1, width) : mask_from(point.first_bit, point.last_bit),
         source.starts_with('!'), listener});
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
        write_sample(id, next(), {});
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
    const auto trouble = directory.schemas[point.schema].find_field(trouble_point);
    sources_.push_back(
        {&table, pool, key, point.field, trouble != point.field ? trouble : std::nullopt,
         pool == nullptr ? &points_.details(table.first_record, point.field) : nullptr});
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
    Look look{record != nullptr ? record->quality_in_sight(source.field) : Quality::unknown};
    const Quality unheard = source.pool != nullptr ? source.pool->unheard() : Quality::unknown;
    if (record != nullptr && shm::has_value(look.quality)) {
        look.value = mask_of(record->value(source.field));
        look.presumed = record->predates_outage();
    } else if (unheard != Quality::unknown) {
        look.quality = unheard;
        look.presumed = true;
    }
    if (record != nullptr) {
        look.recalled = points_.is_recalled(*record, source.field) && unheard == Quality::unknown;
        look.unrepeated = points_.is_recalled(*record, source.field) && unheard == Quality::good;
        look.quality = look.recalled ? Quality::unknown : look.quality;
        look.faulted = source.trouble_field && record->flag(*source.trouble_field);
        MaskBytes hidden{};
        const std::size_t size = record->value(source.field).size();
        for (std::size_t byte = 0; !record->schema().blindings.empty() && byte < size; ++byte) {
            hidden[byte] = record->hidden(source.field, byte);
        }
        look.hidden = mask_of(hidden);
    }
    if (source.details != nullptr) {
        look.details = *source.details;
    }
    if (look == source.samples[source.newest].last) {
        return;
    }
    if (feedback_) {
        write_sample(id, round_, look);
    }
    // Feedback must not be undone by an older sample that awaits the next round.
    if (!feedback_ || source.samples[next()].queued) {
        write_sample(id, next(), look);
    }
}

void Signals::write_sample(SourceId id, unsigned side, const Look& look) {
    Sample& sample = sources_[id].samples[side];
    sources_[id].newest = side;
    pulses_ += sample.queued && sample.last.value != look.value ? 1 : 0;
    if (!std::exchange(sample.queued, true)) {
        changed_[side].push_back(id);
        sample.ever_set.reset();
        sample.ever_clear.reset();
    }
    sample.last = look;
    if (look.quality == Quality::good) {
        sample.ever_set |= look.value;
        sample.ever_clear |= ~(look.value | look.hidden);
    }
}

Evidence Signals::Sample::evidence(bool inverted) const {
    const bool has_value = shm::has_value(last.quality) || last.recalled;
    const BitMask raised = inverted ? ~last.value : last.value;
    return {.quality = last.quality,
            .has_value = has_value,
            .is_presumed = last.presumed,
            .is_faulted = last.faulted,
            .is_unrepeated = !inverted && (last.unrepeated || last.details.is_unrepeated),
            .raised = has_value ? raised : BitMask{},
            .hidden = last.hidden,
            // A hidden bit is no evidence, unless it is set and that means alarm.
            .blind = inverted ? last.hidden : last.hidden & ~last.value,
            .was_raised = inverted ? ever_clear : ever_set,
            .was_clear = inverted ? ever_set & ~last.hidden : ever_clear};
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
    Change change{signal.listener, sample.evidence(signal.inverted), sample.last.details};
    if (signal.listener.link == shm::no_link) {
        return change;
    }
    const Truth was = signal.truth;
    change.truth = change.evidence.truth_of(signal.bits, was);
    if (change.details.is_patient && change.truth.is_stale()) {
        change.truth.quality = was.is_awaited() ? Quality::unknown : Quality::good;
    }
    change.pulsed = change.evidence.has_pulsed(signal.bits, was, change.truth);
    signal.truth = change.truth;
    const bool was_out = std::exchange(signal.is_out_of_service, change.details.is_out_of_service);
    if (!change.pulsed && change.truth == was && was_out == signal.is_out_of_service) {
        return std::nullopt;
    }
    return change;
}

}  // namespace rtiod
