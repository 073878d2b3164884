#include "clients/lib/follower.hpp"

#include "clients/lib/attachment.hpp"

namespace rtio::detail {

using shm::EntryKind;

Follower::Follower(const shm::Image& image, Selection selection, bool commands,
                   std::optional<std::uint64_t> after)
    : image_{&image},
      selection_{std::move(selection)},
      commands_{commands},
      run_{run_name(image)},
      paths_{image.directory()} {
    for (const shm::Table& table : image.directory().tables) {
        touched_.push_back(selection_.touches(table));
        covered_.push_back(selection_.has_whole(table.path));
    }
    changes_.reserve(shm::max_fields + 8 * shm::max_payload_size);
    point_.reserve(256);
    const std::uint64_t last = image.events().last_seq();
    const std::uint64_t start = std::min(after.value_or(last), last);
    seek(start, start);
}

bool Follower::advance() {
    if (has_event()) {
        return true;
    }
    ready_.clear();
    changes_.clear();
    taken_ = changes_taken_ = 0;
    const shm::EventRing ring = image_->events();
    while (ready_.empty() && changes_.empty()) {
        if (expanding_) {
            const auto next = mirror_.lower_bound(*expanding_);
            expanding_ = next == mirror_.end() ? std::nullopt : std::optional{next->first + 1};
            if (expanding_ && next->second.standing.parent == entry_.record) {
                report(next->first, next->second, next->second.standing, entry_.before.gate);
            }
        } else if (position_ >= ring.last_seq()) {
            return false;
        } else if (ring.read(position_ + 1, entry_)) {
            ++position_;
            apply();
        } else {
            seek(position_ + 1, position_);
        }
    }
    return true;
}

std::optional<Event> Follower::poll() {
    if (!advance()) {
        return std::nullopt;
    }
    return taken_ < ready_.size() ? std::move(ready_[taken_++])
                                  : event_of(changes_[changes_taken_++]);
}

const EventView* Follower::poll_view() {
    if (!advance() || taken_ < ready_.size()) {
        return nullptr;
    }
    const auto [field, bit] = changes_[changes_taken_++];
    changed_->write_path(field, point_);
    view_ = {Event::Kind::change,
             position_,
             Timestamp{std::chrono::nanoseconds{entry_.time_ns}},
             point_,
             bit,
             changed_->view(field, bit)};
    return &view_;
}

std::vector<Reading> Follower::snapshot(bool alive) const {
    std::vector<Reading> readings;
    const shm::Directory& directory = image_->directory();
    for (const auto& [id, record] : mirror_) {
        selection_.collect(
            {directory.table_of(id), directory.schemas[record.schema], record,
             gate_of(record.standing.parent), alive, presumed_of(directory.table_of(id))},
            readings);
    }
    for (const shm::Table& table : directory.tables) {
        for (const shm::Record& record :
             presumed_of(table) != 0 ? named_in(table) : std::vector<shm::Record>{}) {
            if (record.standing.parent == shm::no_record) {
                selection_.collect({table,
                                    directory.schemas[record.schema],
                                    record,
                                    {},
                                    alive,
                                    presumed_of(table)},
                                   readings);
            }
        }
    }
    return readings;
}

void Follower::begin_with_changes_since(const Follower& earlier) {
    entry_.time_ns = std::chrono::system_clock::now().time_since_epoch().count();
    std::map<std::string, Reading> before;
    for (Reading& reading : earlier.snapshot(true)) {
        before[reading.point] = reading;
    }
    const auto tell = [this](const Follower& source, Reading reading) {
        const auto point = source.paths_.find_point(reading.point);
        if (point &&
            !source.image_->directory().schemas[point->schema].fields[point->field].telemetry) {
            Event& event = emit(Event::Kind::change);
            reading.time = event.reading.time;
            event.reading = std::move(reading);
        }
    };
    for (const Reading& now : snapshot(true)) {
        const auto known = before.extract(now.point);
        const Reading was = known ? known.mapped() : Reading{};
        if (was.quality != now.quality || was.value != now.value) {
            tell(*this, now);
        }
    }
    for (const auto& [point, gone] : before) {
        if (gone.quality != Quality::unknown) {
            tell(earlier, {.point = point, .means_alarm = gone.means_alarm});
        }
    }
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
        wind_back(*record, entry_.before);
    }
}

/// Makes the record as it was before the current entry.
void Follower::wind_back(shm::Record& record, const shm::Standing& before) const {
    record.standing = before;
    const shm::Field* field = changed_field();
    if (field != nullptr && !field->message) {
        std::ranges::copy(entry_.payload().subspan(field->size(), field->size()),
                          record.value(*field).begin());
    }
}

void Follower::apply() {
    if (entry_.kind == EntryKind::gate) {
        gates_[entry_.record] = entry_.after.gate;
        expanding_ = 0;
        report_presumed();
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
        report(entry_.record, *record, entry_.before, gate_of(entry_.before.parent));
    }
}

Event Follower::event_of(Change change) {
    Event event = make(Event::Kind::change);
    const Timestamp time = *event.reading.time;
    event.reading = changed_->reading(change.field, change.bit);
    event.reading.time = time;
    if (event.reading.quality != Quality::unknown) {
        event.reading.seen = event.reading.quality == Quality::good ? time : last_seen(changed_id_);
    }
    const shm::Field* changed = changed_field();
    event.device_time =
        shm::as_text(entry_.payload().subspan(changed != nullptr ? shm::values_size(*changed) : 0));
    return event;
}

/// As a rule one field has changed, and no quality with it.
std::pair<unsigned, unsigned> Follower::fields_to_report(const shm::Record& record,
                                                         const shm::Standing& before) const {
    const shm::Schema& schema = changed_->schema;
    if (changed_field() != nullptr && before == record.standing &&
        std::ranges::count(schema.blindings, entry_.field, &shm::Blinding::fault) == 0) {
        return {entry_.field, entry_.field + 1};
    }
    return {0, schema.fields.size()};
}

/// Emits what the current entry has changed in a mirrored record.
void Follower::report(std::uint32_t id, shm::Record& record, const shm::Standing& before,
                      shm::Gate gate_before) {
    const shm::Directory& directory = image_->directory();
    changed_id_ = id;
    const Shown& now =
        changed_.emplace(Shown{directory.table_of(id), directory.schemas[record.schema], record,
                               gate_of(record.standing.parent)});
    const shm::Field* changed = changed_field();
    std::optional<shm::Record> earlier;
    const auto was_requalified = [&](unsigned field, unsigned bit) {
        if (!earlier) {
            wind_back(earlier.emplace(record), before);
        }
        const Shown was{now.table, now.schema, *earlier, gate_before};
        return shown(was.quality(field, bit)) != shown(now.quality(field, bit));
    };
    const auto [first, end] = fields_to_report(record, before);
    for (unsigned field = first; field < end; ++field) {
        const shm::Field& spec = now.schema.fields[field];
        const Quality quality = shown(record.standing.quality(field, now.gate));
        const bool requalified = quality != shown(before.quality(field, gate_before));
        const bool revalued = &spec == changed && quality != Quality::unknown;
        const bool by_bit = spec.type == shm::FieldType::bits && !spec.message;
        // A change of another field can hide some of its bits.
        const bool may_hide =
            by_bit && std::ranges::count(now.schema.blindings, field, &shm::Blinding::hidden) > 0;
        if (spec.telemetry || (!requalified && !revalued && !may_hide)) {
            continue;
        }
        if (!shm::has_value(before.stored(field))) {
            record.set_changed_ns(field, entry_.time_ns);
        }
        const auto [whole, named] = selected_of(now, field);
        if (whole && (requalified || !by_bit)) {
            changes_.push_back({field, 0});
        }
        if (by_bit && revalued && whole && named.empty()) {
            report_flipped_bits(field, record.value(spec));
            continue;
        }
        for (unsigned bit = 1; by_bit && !named.empty() && bit <= spec.width; ++bit) {
            const bool flipped =
                revalued && shm::test_bit(record.value(spec), bit) !=
                                shm::test_bit(entry_.payload().subspan(spec.size()), bit);
            if (std::ranges::binary_search(named, bit)
                    ? flipped || (may_hide ? was_requalified(field, bit) : requalified)
                    : flipped && whole) {
                changes_.push_back({field, bit});
            }
        }
    }
}

void Follower::report_flipped_bits(unsigned field, shm::Bytes value) {
    const shm::Bytes before = entry_.payload().subspan(value.size());
    for_each_bit(
        changed_->schema.fields[field].width,
        [&](unsigned byte) { return value[byte] ^ before[byte]; },
        [&](unsigned bit) {
            changes_.push_back({field, bit});
        });
}

std::uint32_t Follower::presumed_of(const shm::Table& table) const {
    const shm::Table* link = image_->link_table(table.link);
    return link != nullptr ? presumed_in(*image_, table, gate_of(link->first_record).restored())
                           : 0;
}

/// The records of that pool that the selection names one by one; blank if they have not appeared.
std::vector<shm::Record> Follower::named_in(const shm::Table& table) const {
    std::vector<shm::Record> records;
    std::vector<std::string_view> keys =
        selection_.keys_in(table).value_or(std::vector<std::string_view>{});
    std::ranges::sort(keys);
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
    for (const std::string_view key : keys) {
        const auto end = mirror_.lower_bound(table.first_record + table.capacity);
        const auto known =
            std::find_if(mirror_.lower_bound(table.first_record), end,
                         [key](const auto& entry) { return entry.second.key() == key; });
        if (known != end) {
            records.push_back(known->second);
        } else if (const auto path = paths_.find_record(shm::join_path(table.path, key));
                   path && path->table == &table) {
            records.push_back(blank_record(table, key));
        }
    }
    return records;
}

/// A gate also decides what the points count as that have never been heard. Of those there is no
/// end, so only the ones that are named make events.
void Follower::report_presumed() {
    if (entry_.before.gate.restored() == entry_.after.gate.restored()) {
        return;
    }
    const shm::Directory& directory = image_->directory();
    for (const shm::Table& table : directory.tables) {
        const shm::Table* link = table.presumed != 0 ? image_->link_table(table.link) : nullptr;
        if (link == nullptr || link->first_record != entry_.record) {
            continue;
        }
        for (const shm::Record& record : named_in(table)) {
            const Shown shown{
                table, directory.schemas[record.schema], record, {}, true, presumed_of(table)};
            for (unsigned field = 0; field < shown.schema.fields.size(); ++field) {
                if ((table.presumed >> field & 1U) != 0 &&
                    !shm::has_value(record.standing.stored(field)) &&
                    selection_.has_whole(shown.path(field))) {
                    Event& event = emit(Event::Kind::change);
                    const Timestamp time = *event.reading.time;
                    event.reading = shown.reading(field);
                    event.reading.time = time;
                }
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
    if (entry_.command_run() != 0) {
        ready_.back().reading.text = shm::run_name(entry_.command_run());
    }
    // Being newer, they are in the ring unless the command itself has just been overwritten.
    shm::Entry remark;
    for (std::uint64_t seq = position_ + 1;
         seq <= position_ + shm::Remarks{}.size() && image_->events().read(seq, remark) &&
         remark.kind == EntryKind::remark;
         ++seq) {
        const std::string text{shm::as_text(remark.payload())};
        if (remark.field == static_cast<std::uint8_t>(shm::Remark::by)) {
            ready_.back().reading.value = Value{text};
        } else {
            ready_.back().reading.text = text;
        }
    }
}

Event Follower::make(Event::Kind kind) const {
    return {kind, {run_, position_}, {.time = Timestamp{std::chrono::nanoseconds{entry_.time_ns}}}};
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
