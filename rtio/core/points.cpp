#include "rtio/core/points.hpp"

#include <cassert>

namespace rtiod {

RecordView::RecordView(const shm::Image& image, RecordId id)
    : image_{&image}, id_{id}, slot_{image.slot(id)} {
    slot_.read(record_);
    assert(record_.schema != shm::vacant);
    schema_ = &image.directory().schemas[record_.schema];
    gate_ = image.gate_over(record_.standing);
}

RecordView::RecordView(const shm::Image& image, RecordId id, const shm::Record& record)
    : image_{&image},
      id_{id},
      slot_{image.slot(id)},
      record_{record},
      schema_{&image.directory().schemas.at(record.schema)},
      gate_{image.gate_over(record.standing)} {}

std::optional<RecordView> RecordView::of(const shm::Image& image, RecordId id) {
    shm::Record record{.body = {}};
    image.slot(id).read(record);
    return record.schema != shm::vacant ? std::optional{RecordView{image, id, record}}
                                        : std::nullopt;
}

RecordView::RecordView(const shm::Schema& schema)
    : slot_{nullptr, 0}, record_{.body = {}}, schema_{&schema} {}

Edit::Edit(Points& points, const shm::Table& pool)
    : RecordView{points.image_.directory().schemas[pool.schemas[0]]},
      points_{points},
      old_{record_} {}

Edit::Edit(Points& points, RecordId id)
    : RecordView{points.image_, id}, points_{points}, old_{record_} {
    // From here on the record itself says what its parent's gate has made of it, so that a point
    // which this edit leaves alone keeps the quality that clients have been seeing.
    shm::Standing& standing = record_.standing;
    if (standing.cut_off(gate_)) {
        for (unsigned field = 0; field < schema_->fields.size(); ++field) {
            standing.store(field, shm::lapsed(standing.stored(field)));
        }
    }
    standing.gate = shm::Gate::of(gate_.outages(), standing.gate.restored());
    start_ = standing;
}

Edit::~Edit() {
    if (id_ == shm::no_record) {
        return;
    }
    // One entry for each changed value. The last also carries every other change of quality.
    shm::Standing before = old_.standing;
    shm::Standing after = start_;
    std::optional<unsigned> held;
    for (unsigned field = 0; field < schema_->fields.size(); ++field) {
        if (!makes_entry(field)) {
            continue;
        }
        if (held) {
            after.store(*held, record_.standing.stored(*held));
            stage(held, before, after);
            before = after;
        }
        held = field;
    }
    const bool any = held || before != record_.standing;
    if (any) {
        stage(held, before, record_.standing);
    }
    slot_.write(record_);
    if (any) {
        points_.publish();
    }
    if ((any || recalled_differs_) && points_.observer_ != nullptr) {
        points_.observer_->on_record(points_.image_.directory().table_of(id_), *this);
    }
}

bool Edit::makes_entry(unsigned field) const {
    const shm::Field& spec = schema_->fields[field];
    return (written_ >> field & 1U) != 0 && !spec.telemetry &&
           (spec.message || !std::ranges::equal(value(field), old_.value(spec)));
}

void Edit::stage(std::optional<unsigned> field, const shm::Standing& before,
                 const shm::Standing& after) {
    shm::Entry entry;
    entry.record = id_;
    entry.schema = record_.schema;
    entry.kind = field ? shm::EntryKind::value : shm::EntryKind::quality;
    entry.before = before;
    entry.after = after;
    if (field) {
        const shm::Field& spec = schema_->fields[*field];
        entry.field = static_cast<std::uint8_t>(*field);
        entry.append(value(*field));
        entry.append(spec.message ? Bytes{} : Bytes{old_.value(spec)});
    }
    entry.append(shm::as_bytes(device_time_));
    points_.stage(entry);
}

Edit& Edit::set(unsigned field, Bytes value) {
    const shm::Field& spec = schema_->fields[field];
    const std::span<std::uint8_t> place = record_.value(spec);
    assert(value.size() == place.size());
    if (spec.message || !shm::has_value(quality(field)) || !std::ranges::equal(value, place)) {
        std::ranges::copy(value, place.begin());
        record_.set_changed_ns(field, points_.time_.time_since_epoch().count());
    }
    written_ |= 1U << field;
    return set_quality(field, Quality::good);
}

Edit& Edit::set_number(unsigned field, std::uint64_t value) {
    return set(field, {reinterpret_cast<std::uint8_t*>(&value), schema_->fields[field].size()});
}

Edit& Edit::set_text(unsigned field, std::string_view value) {
    const std::size_t width = schema_->fields[field].width;
    value = value.substr(0, width);
    Buffer<shm::max_payload_size> bytes;
    bytes.add(value.size()).add(shm::as_bytes(value)).resize(width + 1);
    return set(field, bytes);
}

Edit& Edit::set_to_zero(unsigned field) {
    static constexpr std::array<std::uint8_t, shm::max_payload_size> zeros{};
    return set(field, Bytes{zeros}.first(schema_->fields[field].size()));
}

Edit& Edit::take(const Edit& draft) {
    for (unsigned field = 0; field < schema_->fields.size(); ++field) {
        if ((draft.written_ >> field & 1U) != 0) {
            set(field, draft.value(field));
        }
    }
    record_.seen_ns = draft.record_.seen_ns;
    return stamp(draft.device_time_);
}

Edit& Edit::copy(const RecordView& old, RecordId parent) {
    const FieldMap places{old.schema(), *schema_};
    for (unsigned was = 0; was < old.schema().fields.size(); ++was) {
        if (const auto field = places[was]) {
            const shm::Field& spec = schema_->fields[*field];
            std::ranges::copy(old.value(was), record_.value(spec).begin());
            record_.set_changed_ns(*field, old.record_.changed_ns(was));
            record_.standing.store(*field, old.record_.standing.stored(was));
            // A message has been told once.
            written_ |= spec.message ? 0 : 1U << *field;
        }
    }
    record_.seen_ns = old.record_.seen_ns;
    record_.standing.parent = parent;
    record_.standing.gate = old.record_.standing.gate;
    gate_ = points_.image_.gate_over(record_.standing);
    return *this;
}

Edit& Edit::seen() {
    return seen_at(points_.time_);
}

Edit& Edit::seen_at(WallTime time) {
    record_.seen_ns = time.time_since_epoch().count();
    return *this;
}

Edit& Edit::set_recalled(std::uint32_t fields) {
    recalled_differs_ = std::exchange(points_.recalled_[id_], fields) != fields;
    return *this;
}

Edit& Edit::under(RecordId parent, bool resumes) {
    record_.standing.parent = parent;
    gate_ = points_.image_.gate_over(record_.standing);
    record_.standing.gate = shm::Gate::of(gate_.outages(), resumes);
    return *this;
}

Edit& Edit::stamp(std::string_view device_time) {
    device_time_ = decltype(device_time_){device_time};
    return *this;
}

Points::Points(const shm::Image& image)
    : image_{image}, paths_{image.directory()}, events_{image.events()} {
    for (const shm::Table& table : image.directory().tables) {
        recalled_.resize(
            std::max<std::size_t>(recalled_.size(), table.first_record + table.capacity));
        if (table.pooled()) {
            pools_.try_emplace(&table, image, table);
        }
    }
    for (const std::string& why : image.directory().reasons) {
        reasons_.emplace(why, reasons_.size());
    }
}

std::uint32_t Points::reason(std::string_view why) const {
    const auto found = reasons_.find(why);
    assert(found != reasons_.end());
    return found->second;
}

std::uint32_t Points::reason_like(const shm::Directory& old, std::uint32_t why) const {
    const auto found = why < old.reasons.size() ? reasons_.find(old.reasons[why]) : reasons_.end();
    return found != reasons_.end() ? found->second : 0;
}

std::string_view Points::adopt(std::string_view text) {
    const auto known = reasons_.find(text);
    return (known != reasons_.end() ? known
                                    : reasons_.emplace(adopted_.emplace_back(text), 0).first)
        ->first;
}

void Points::inherit(RecordId record, const RecordView& old, RecordId parent,
                     std::uint32_t recalled) {
    if (const shm::Causes* causes = old.image_->causes(old.id_)) {
        image_.causes(record)->own = reason_like(old.image_->directory(), causes->own);
        image_.causes(record)->children = reason_like(old.image_->directory(), causes->children);
    }
    edit(record).copy(old, parent).set_recalled(recalled);
    set_gate(record, old.slot_.gate());
}

RecordId Points::record(std::string_view path) const {
    return find(paths_.find_record(path).value()).value();
}

Pool& Points::pool(std::string_view path, std::string_view schema) {
    Pool* const pool = pool_like(path, schema).first;
    if (pool == nullptr) {
        throw std::logic_error{"no pool at " + std::string{path}};
    }
    return *pool;
}

std::pair<Pool*, std::size_t> Points::pool_like(std::string_view path, std::string_view schema) {
    for (auto& [table, pool] : pools_) {
        for (std::size_t kind = 0; table->path == path && kind < table->schemas.size(); ++kind) {
            if (image_.directory().schemas[table->schemas[kind]].name == schema) {
                return {&pool, kind};
            }
        }
    }
    return {};
}

std::optional<RecordId> Points::find(const shm::RecordPath& path) const {
    return path.table->pooled() ? pools_.at(path.table).find(path.key) : path.table->first_record;
}

void Points::announce_details(RecordId record) {
    if (observer_ != nullptr) {
        observer_->on_record(image_.directory().table_of(record), read(record));
    }
}

RecordId Points::add(Pool& pool, std::string_view key, std::size_t kind) {
    assert(!pool.full() && key.size() <= shm::max_key_size);
    const shm::Table& table = pool.table();
    const RecordId id = pool.take(key);
    shm::Record record{.schema = table.schemas[kind], .body = {}};
    record.set_key(key);

    shm::Entry entry{.record = id, .schema = record.schema, .kind = shm::EntryKind::appear};
    entry.append(shm::as_bytes(key));
    stage(entry);
    image_.slot(table, id).write(record);
    if (id >= image_.end_of(table)) {
        // Release: a reader that looks this far finds the slot written.
        image_.used(table).store(pool.index_of(id) + 1, std::memory_order_release);
    }
    publish();
    return id;
}

void Points::remove(Pool& pool, RecordId record) {
    const RecordView last = read(record);
    const auto& fields = last.schema().fields;
    // Its points first become unknown, and then lose their values unseen. That puts the values
    // into the ring, for a reader that winds back to before the removal.
    for (const bool wipe : {false, true}) {
        Edit change = edit(record);
        for (unsigned field = 0; field < fields.size(); ++field) {
            if (wipe) {
                change.set_to_zero(field);
            }
            change.set_quality(field, Quality::unknown);
        }
        change.under(shm::no_record, false);
    }
    shm::Entry entry{
        .record = record, .schema = last.record_.schema, .kind = shm::EntryKind::vanish};
    entry.append(shm::as_bytes(last.key()));
    stage(entry);
    image_.slot(record).write({.body = {}});
    pool.give_back(record, last.key());
    publish();
}

void Points::set_unheard(Pool& pool, Quality quality) {
    if (std::exchange(pool.unheard_, quality) != quality && observer_ != nullptr) {
        observer_->on_pools(pool.table().link);
    }
}

void Points::release(Pool& pool) {
    if (std::exchange(pool.held_, false) && observer_ != nullptr) {
        observer_->on_release(pool.table().link);
    }
}

void Points::cut_off_children(RecordId parent) {
    set_gate(parent, shm::Gate::of(image_.slot(parent).gate().outages() + 1, false));
}

void Points::restore_children(RecordId parent) {
    set_gate(parent, shm::Gate::of(image_.slot(parent).gate().outages(), true));
}

void Points::set_gate(RecordId parent, shm::Gate gate) {
    shm::Slot slot = image_.slot(parent);
    if (slot.gate() == gate) {
        return;
    }
    shm::Entry entry{.record = parent,
                     .kind = shm::EntryKind::gate,
                     .before = {.gate = slot.gate()},
                     .after = {.gate = gate}};
    stage(entry);
    slot.set_gate(gate);
    publish();
    if (observer_ != nullptr) {
        observer_->on_pools(image_.directory().table_of(parent).link);
    }
}

std::uint64_t Points::audit(shm::EntryKind kind, shm::Audit who, shm::Outcome outcome,
                            std::string_view text, std::uint64_t command_run,
                            const shm::Remarks& remarks) {
    shm::Entry entry{.kind = kind, .field = static_cast<std::uint8_t>(outcome)};
    entry.command_run() = command_run != image_.header().run ? command_run : 0;
    entry.append({reinterpret_cast<const std::uint8_t*>(&who), sizeof who});
    entry.append(shm::as_bytes(text));
    stage(entry);
    const std::uint64_t seq = seq_;
    for (std::size_t which = 0; which < remarks.size(); ++which) {
        if (!remarks[which].empty()) {
            entry = {.kind = shm::EntryKind::remark, .field = static_cast<std::uint8_t>(which)};
            entry.append(shm::as_bytes(remarks[which]));
            stage(entry);
        }
    }
    publish();
    audits_ += 1 + seq_ - seq;
    return seq;
}

void Points::stage(shm::Entry& entry) {
    entry.time_ns = time_.time_since_epoch().count();
    events_.stage(++seq_, entry);
}

}  // namespace rtiod
