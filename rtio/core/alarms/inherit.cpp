// The table across a reload. The site file may have changed, so each row finds its new place by its
// name, and the counts and chains are made anew. A member that finds none is left to the memory,
// and so is as after a restart.
#include <bit>

#include "rtio/core/alarms/alarms.hpp"

namespace rtiod {

struct Alarms::Saved {
    struct Item {
        void carry(Archive& archive) { RTIO_CARRY(archive, record, row); }

        RecordId record = shm::no_record;
        Row row;
    };
    struct SavedWitness {
        void carry(Archive& archive) { RTIO_CARRY(archive, record, witness); }

        RecordId record = shm::no_record;
        Witness witness;
    };

    void carry(Archive& archive) {
        RTIO_CARRY(archive, head, told_of_loss, a_member, witnesses, rows, evictable, reserved);
    }

    AlarmTable::Head head;
    bool told_of_loss = false;
    RecordId a_member = shm::no_record;  ///< Any record of the members' pool.
    std::vector<SavedWitness> witnesses;
    std::vector<Item> rows;
    std::vector<RowName> evictable;
    std::vector<std::string> reserved;  ///< Only if the catch-all is in use.
};

void Alarms::save(Archive& archive) const {
    Saved saved{head(), told_of_loss_, pool_ != nullptr ? pool_->record_at(0) : shm::no_record};
    for (std::size_t id = 0; id < witnesses_.size(); ++id) {
        saved.witnesses.push_back({witnesses_[id], head().witnesses[id]});
    }
    // What the outputs owe is all in the memory.
    for (RowId id = 0; id < scratch_; ++id) {
        id = id >= head().records_end && id < first_spare_ ? first_spare_ : id;
        if (table_[id].in_use) {
            saved.rows.push_back({id < first_spare_ ? record_of(id) : shm::no_record, table_[id]});
        }
    }
    for (RowId id = head().evictable.first; id != no_row; id = table_[id].next) {
        saved.evictable.push_back(table_[id].name);
    }
    if (table_[catch_all_].in_use) {
        saved.reserved.assign(pool_->reserved().begin(), pool_->reserved().end());
    }
    archive.carry("alarms", saved);
}

void Alarms::inherit(Archive& archive, const Predecessor& old) {
    Saved saved;
    archive.carry("alarms", saved);
    const shm::Directory& directory = old.image().directory();
    // Nothing has happened, so these entries must not use up what the link may make.
    const auto entries = link_ ? std::optional{link_->entries} : std::nullopt;
    const WitnessMap witnesses = inherit_witnesses(saved, old);
    const std::uint32_t capacity = pool_ != nullptr ? pool_->table().capacity : 0;
    const std::uint32_t old_capacity =
        pool_ != nullptr ? directory.table_of(saved.a_member).capacity : 0;
    if (capacity < old_capacity) {
        std::stable_partition(saved.rows.begin(), saved.rows.end(),
                              [this](const Saved::Item& item) {
                                  return !item.row.member || (item.row.raised & alarm_fields_) != 0;
                              });
    }
    std::vector<RowId> suspects;
    for (auto& [record, row] : saved.rows) {
        const bool is_spare = record == shm::no_record;
        const shm::Table& table = directory.table_of(is_spare ? saved.a_member : record);
        if (!old.continues(table.path) || !witnesses.at(row.witness)) {
            continue;
        }
        row.witness = *witnesses[row.witness];
        row.why = points_.reason_like(directory, row.why);
        row.why_suspect = points_.reason_like(directory, row.why_suspect);
        row.inherited = true;
        const auto id = is_spare ? std::nullopt : inherit_record(row, table, {old.image(), record});
        if (id && row.suspect) {
            suspects.push_back(*id);
        } else if (!id && row.member && (is_spare || spec().announced != 0)) {
            inherit_spare(row, {directory.schemas[table.schemas[0]], spec().schema});
        }
    }
    std::ranges::stable_sort(suspects, {}, [this](RowId id) { return table_[id].held_until; });
    for (const RowId id : suspects) {
        table_.append(head().suspects, id);
    }
    if (pool_ != nullptr) {
        finish_inheriting(saved);
    }
    if (capacity > old_capacity && pool_->has_room_for({})) {
        review_overflow();
    }
    if (entries) {
        link_->entries = *entries;
    }
}

Alarms::WitnessMap Alarms::inherit_witnesses(const Saved& saved, const Predecessor& old) {
    const shm::Directory& directory = old.image().directory();
    WitnessMap places;
    places[no_witness] = no_witness;
    std::size_t continued = 0;
    for (std::size_t was = 0; was < saved.witnesses.size(); ++was) {
        const std::string& path = directory.table_of(saved.witnesses[was].record).path;
        const auto found = std::ranges::find(spec().witnesses, path);
        if (found == spec().witnesses.end() || !old.continues(path)) {
            continue;
        }
        places.at(was) = found - spec().witnesses.begin();
        Witness& witness = head().witnesses[*places[was]];
        const bool listens_only = witness.listens_only;
        witness = saved.witnesses[was].witness;
        witness.listens_only = listens_only;
        witness.why = points_.reason_like(directory, witness.why);
        witness.why_suspect = points_.reason_like(directory, witness.why_suspect);
        ++continued;
    }
    head().take_up(saved.head);
    told_of_loss_ = saved.told_of_loss;
    // A new witness has yet to have its chance.
    if (saved.head.searched && continued == witnesses_.size()) {
        end_search();
    }
    return places;
}

/// Nullopt if it has no place any longer.
std::optional<RowId> Alarms::find_place(const Row& row, const shm::Table& old_table,
                                        const RecordView& old) {
    if (const auto known = table_.find(row.name)) {
        return known;
    }
    // Then only the site file knew of it.
    if (!old_table.pooled() || (row.listed && row.heard == 0)) {
        return std::nullopt;
    }
    const auto [pool, kind] = points_.pool_like(old_table.path, old.schema().name);
    if (pool == nullptr || (row.member ? !pool->has_room_for(old.key()) : pool->full())) {
        return std::nullopt;
    }
    return row.member ? admit(old.key(), new_member(row.name))
                      : row_of(add(*pool, old.key(), kind));
}

std::optional<RowId> Alarms::inherit_record(Row row, const shm::Table& old_table,
                                            const RecordView& old) {
    const auto id = find_place(row, old_table, old);
    if (!id) {
        return std::nullopt;
    }
    Row& place = table_[*id];
    const RecordId record = record_of(*id);
    row.move_fields({old.schema(), points_.read(record).schema()});
    row.in_use = true;
    row.listed = place.listed;
    // As at a start: one that had left before it is looked for again, once it matters to anybody.
    row.left = row.left && (row.recalled == 0 || !(row.listed || pool_->is_reserved(old.key())));
    row.cell = place.cell;
    points_.inherit(record, old,
                    row.witness != no_witness ? witnesses_[row.witness] : shm::no_record,
                    row.recalled);
    if (row.member) {
        count(place, -1);
        count(row, +1);
    }
    place = row;
    if (row.member) {
        recall_row(*id);
        remember_member(*id);
    }
    return id;
}

void Alarms::inherit_spare(Row row, const FieldMap& fields) {
    const bool is_catch_all = row.name.view() == catch_all_name;
    const bool has_room = !is_catch_all && pool_->has_room_for(key_of(row));
    // A polled member with a record must be looked for, as the memory will have it.
    if (table_.find(row.name) || (has_room && spec().announced == 0)) {
        return;
    }
    row.move_fields(fields);
    row.heard &= alarm_fields_;
    row.raised &= alarm_fields_;
    row.owed = fields.moved(row.owed);
    row.suspect = false;
    head().overflowed = true;
    table_[scratch_] = row;
    recall_row(scratch_);
    if (is_catch_all) {
        count(table_.open(catch_all_, row), +1);
        remember_member(catch_all_);
        return;
    }
    keep_spare(scratch_);
    if (has_room) {
        const Report moves_in = report(key_of(row));
    }
}

void Alarms::finish_inheriting(const Saved& saved) {
    const bool overflowed = head().overflowed;
    for (const RowName& name : saved.evictable) {
        if (const auto id = table_.find(name); id && *id < first_spare_) {
            review(*id);
        }
    }
    // The site file may have been all that held on to others.
    for (RowId id = 0; id < head().records_end; ++id) {
        if (table_[id].member) {
            review(id);
        }
    }
    head().overflowed = overflowed;
    // The catch-all may stand for one that nobody has followed until now.
    for (const std::string& key : pool_->reserved()) {
        if (table_[catch_all_].in_use && !pool_->find(key) &&
            !std::ranges::binary_search(saved.reserved, key)) {
            Report member = report(key);
            for (Fields rest = table_[catch_all_].raised & ~member.row_.raised; rest != 0;
                 rest &= rest - 1) {
                member.set_flag(std::countr_zero(rest), false);
            }
            member.doubt_all(all_fields, why_no_room);
        }
    }
    remember_loss();
    for (std::size_t id = 0; id < witnesses_.size(); ++id) {
        show_sight(id);
    }
    needs_flush_ = true;
}

}  // namespace rtiod
