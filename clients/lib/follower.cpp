#include "clients/lib/follower.hpp"

#include "clients/lib/attachment.hpp"

namespace rtio::detail {

using shm::EntryKind;

Follower::Follower(const shm::Image& image, Selection selection, bool commands,
                   std::optional<std::uint64_t> after)
    : image_{&image}, selection_{std::move(selection)}, commands_{commands}, run_{run_name(image)} {
    for (const shm::Table& table : image.directory().tables) {
        touched_.push_back(selection_.touches(table));
        covered_.push_back(selection_.has_whole(table.path));
    }
    const std::uint64_t last = image.events().last_seq();
    const std::uint64_t start = std::min(after.value_or(last), last);
    seek(start, start);
}

std::optional<Event> Follower::poll() {
    const shm::EventRing ring = image_->events();
    if (taken_ == ready_.size()) {
        ready_.clear();
        taken_ = 0;
    }
    while (ready_.empty()) {
        if (expanding_) {
            const auto next = mirror_.lower_bound(*expanding_);
            expanding_ = next == mirror_.end() ? std::nullopt : std::optional{next->first + 1};
            if (expanding_ && next->second.standing.parent == entry_.record) {
                report(next->first, next->second.standing, entry_.before.gate);
            }
        } else if (position_ >= ring.last_seq()) {
            return std::nullopt;
        } else if (ring.read(position_ + 1, entry_)) {
            ++position_;
            apply();
        } else {
            seek(position_ + 1, position_);
        }
    }
    return std::move(ready_[taken_++]);
}

std::vector<Reading> Follower::snapshot(bool alive) const {
    std::vector<Reading> readings;
    const shm::Directory& directory = image_->directory();
    for (const auto& [id, record] : mirror_) {
        selection_.collect({directory.table_of(id), directory.schemas[record.schema], record,
                            gate_of(record.standing.parent), alive},
                           readings);
    }
    return readings;
}

/// Moves to just after entry `after`, or as near as the ring allows, and reports what was skipped.
void Follower::seek(std::uint64_t after, std::uint64_t delivered) {
    const shm::EventRing ring = image_->events();
    after = std::max(after, ring.first_seq() - 1);
    // A busy writer overtakes the oldest entries while we wind back to them, so concede more each
    // time. At the newest entry there is nothing to wind back.
    for (std::uint64_t margin = 1; !try_seek(after) && after < ring.last_seq(); margin *= 4) {
        const std::uint64_t last = ring.last_seq();
        after = std::min(std::max(after, ring.first_seq() - 1), last);
        // Limited before it is added: in a damaged image, `last` may be near the end of its range.
        after += std::min(margin, last - after);
    }
    position_ = after;
    if (after > delivered) {
        entry_.time_ns = std::chrono::system_clock::now().time_since_epoch().count();
        emit(Event::Kind::lost).lost = after - delivered;
    }
}

/// Copies the image, which is as of no one moment, and then undoes every entry since `after`.
bool Follower::try_seek(std::uint64_t after) {
    const shm::EventRing ring = image_->events();
    copy_image();
    // A record that we copied may be ahead of the published entries, but never of the staged ones.
    std::uint64_t seq = ring.last_seq();
    while (ring.read(seq + 1, entry_)) {
        ++seq;
    }
    for (; seq > after; --seq) {
        if (!ring.read(seq, entry_)) {
            return false;
        }
        undo();
    }
    return true;
}

void Follower::copy_image() {
    mirror_.clear();
    gates_.clear();
    const auto& tables = image_->directory().tables;
    shm::Record record{.body = {}};
    for (std::size_t index = 0; index < tables.size(); ++index) {
        const shm::Table& table = tables[index];
        if (const shm::Gate gate = image_->slot(table, table.first_record).gate(); gate.word != 0) {
            gates_[table.first_record] = gate;
        }
        const std::uint32_t end = touched_[index] ? image_->end_of(table) : 0;
        for (std::uint32_t id = table.first_record; id < end; ++id) {
            image_->slot(table, id).read(record);
            if (schema_in(*image_, table, record.schema) != nullptr) {
                mirror_.emplace_hint(mirror_.end(), id, record);
            }
        }
    }
}

void Follower::undo() {
    if (entry_.kind == EntryKind::gate) {
        gates_[entry_.record] = entry_.before.gate;
    } else if (entry_.kind == EntryKind::appear) {
        mirror_.erase(entry_.record);
    } else if (entry_.kind == EntryKind::vanish) {
        add_record();
    } else if (shm::Record* record = mirrored()) {
        record->standing = entry_.before;
        const shm::Field* field = changed_field();
        if (field != nullptr && !field->message) {
            std::ranges::copy(entry_.payload().subspan(field->size(), field->size()),
                              record->value(*field).begin());
        }
    }
}

void Follower::apply() {
    if (entry_.kind == EntryKind::gate) {
        gates_[entry_.record] = entry_.after.gate;
        expanding_ = 0;
    } else if (entry_.kind == EntryKind::appear) {
        add_record();
    } else if (entry_.kind == EntryKind::vanish) {
        mirror_.erase(entry_.record);
    } else if (entry_.kind == EntryKind::command || entry_.kind == EntryKind::outcome) {
        report_audit();
    } else if (shm::Record* record = mirrored()) {
        record->standing = entry_.after;
        if (const shm::Field* field = changed_field()) {
            std::ranges::copy(entry_.payload().first(field->size()), record->value(*field).begin());
            record->set_changed_ns(entry_.field, entry_.time_ns);
        }
        report(entry_.record, entry_.before, gate_of(entry_.before.parent));
    }
}

/// Emits what the current entry has changed in a mirrored record.
void Follower::report(std::uint32_t id, const shm::Standing& before, shm::Gate gate_before) {
    shm::Record& record = mirror_.at(id);
    const shm::Directory& directory = image_->directory();
    const Shown now{directory.table_of(id), directory.schemas[record.schema], record,
                    gate_of(record.standing.parent)};
    const shm::Field* changed = changed_field();
    const shm::Bytes device_time =
        entry_.payload().subspan(changed != nullptr ? shm::values_size(*changed) : 0);

    const auto emit_change = [&](unsigned field, unsigned bit) {
        Event& event = emit(Event::Kind::change);
        const Timestamp time = *event.reading.time;
        event.reading = now.reading(field, bit);
        event.reading.time = time;
        if (event.reading.quality != Quality::unknown) {
            event.reading.seen = event.reading.quality == Quality::good ? time : last_seen(id);
        }
        event.device_time = shm::as_text(device_time);
    };
    for (unsigned field = 0; field < now.schema.fields.size(); ++field) {
        const shm::Field& spec = now.schema.fields[field];
        const Quality quality = shown(record.standing.quality(field, now.gate));
        const bool requalified = quality != shown(before.quality(field, gate_before));
        const bool revalued = &spec == changed && quality != Quality::unknown;
        if (spec.telemetry || (!requalified && !revalued)) {
            continue;
        }
        if (!shm::has_value(before.stored(field))) {
            record.set_changed_ns(field, entry_.time_ns);
        }
        const auto [whole, named] = selected_of(now, field);
        const bool by_bit = spec.type == shm::FieldType::bits && !spec.message;
        if (whole && (requalified || !by_bit)) {
            emit_change(field, 0);
        }
        for (unsigned bit = 1; by_bit && bit <= spec.width; ++bit) {
            const bool flipped =
                revalued && shm::test_bit(record.value(spec), bit) !=
                                shm::test_bit(entry_.payload().subspan(spec.size()), bit);
            if (std::ranges::binary_search(named, bit) ? flipped || requalified
                                                       : flipped && whole) {
                emit_change(field, bit);
            }
        }
    }
}

/// Whether the whole point is selected, and which of its bits are named.
std::pair<bool, Bits> Follower::selected_of(const Shown& record, unsigned field) const {
    // A single path that covers the table spares us the point's name.
    if (selection_.paths().size() == 1 &&
        covered_[&record.table - image_->directory().tables.data()]) {
        return {true, {}};
    }
    const std::string point = record.path(field);
    return {selection_.has_whole(point), selection_.bits_of(point, record.schema.fields[field])};
}

/// A poll that changes nothing makes no entry, so only the image knows when the last one was.
Timestamp Follower::last_seen(std::uint32_t id) {
    shm::Record& mirrored = mirror_.at(id);
    shm::Record live;
    image_->slot(id).read(live);
    if (live.key() == mirrored.key() && live.seen_ns <= entry_.time_ns) {
        mirrored.seen_ns = live.seen_ns;
    }
    return Timestamp{std::chrono::nanoseconds{std::min(mirrored.seen_ns, entry_.time_ns)}};
}

void Follower::report_audit() {
    shm::Audit who;
    if (!commands_ || entry_.size < sizeof who ||
        entry_.field > static_cast<std::uint8_t>(Outcome::unconfirmed)) {
        return;
    }
    std::memcpy(&who, entry_.payload().data(), sizeof who);
    emit(entry_.kind == EntryKind::command ? Event::Kind::command : Event::Kind::outcome).audit = {
        who.uid, who.pid, std::string{shm::as_text(entry_.payload().subspan(sizeof who))},
        who.command_seq, static_cast<Outcome>(entry_.field)};
}

Event& Follower::emit(Event::Kind kind) {
    return ready_.emplace_back(Event{
        kind, {run_, position_}, {.time = Timestamp{std::chrono::nanoseconds{entry_.time_ns}}}});
}

void Follower::add_record() {
    const shm::Directory& directory = image_->directory();
    if (entry_.record >= directory.record_count()) {
        return;
    }
    const shm::Table& table = directory.table_of(entry_.record);
    if (touched_[&table - directory.tables.data()] &&
        schema_in(*image_, table, entry_.schema) != nullptr) {
        shm::Record& record = mirror_[entry_.record] = {.schema = entry_.schema, .body = {}};
        record.set_key(shm::as_text(entry_.payload()));
    }
}

/// The record that the current entry is about, if it is selected.
shm::Record* Follower::mirrored() {
    const auto found = mirror_.find(entry_.record);
    return found != mirror_.end() && found->second.schema == entry_.schema ? &found->second
                                                                           : nullptr;
}

/// Null unless the current entry is a well-formed change of value. Its schema must be valid.
const shm::Field* Follower::changed_field() const {
    if (entry_.kind != EntryKind::value) {
        return nullptr;
    }
    const auto& fields = image_->directory().schemas[entry_.schema].fields;
    return entry_.field < fields.size() && entry_.size >= shm::values_size(fields[entry_.field])
               ? &fields[entry_.field]
               : nullptr;
}

shm::Gate Follower::gate_of(std::uint32_t parent) const {
    const auto found = gates_.find(parent);
    return found == gates_.end() ? shm::Gate{} : found->second;
}

}  // namespace rtio::detail
