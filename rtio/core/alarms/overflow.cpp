// The alarms of members that found no room. Each keeps a spare row while it has one, and so counts
// in the summaries. To make its events, it passes through the slot that the pool keeps free. When
// even the spares run out, one catch-all row stands for all the rest until a person forgets it.
#include <bit>

#include "rtio/core/alarms/alarms.hpp"

namespace rtiod {

void Alarms::spill(Report& report) {
    Row& row = report.row_;
    const bool is_heard = report.written_ != 0;
    if (is_heard && !std::exchange(head().overflowed, true)) {
        link_->diagnostics.log("no room for more than {0} {1}s; raise max_{1}s", spec().limit,
                               spec().noun);
        needs_flush_ = true;
    }
    const Fields changed = (row.raised ^ report.was_raised_) & alarm_fields_ & ~row.recalled;
    // What the catch-all has may be this member's, so its end is news too.
    const bool is_news =
        changed != 0 || (report.raised() & report.written_ & spec().announced & ~row.recalled) != 0;
    if (is_news && row.owed == 0 && has_spare_budget()) {
        pass_through(row, *report.edit_);
    } else if (const Fields fresh = changed & row.raised & ~row.owed; fresh != 0) {
        row.owed |= fresh;
    } else if (is_news) {
        note_unpublished();
    }
    report.edit_.reset();

    // Without a record, it is never asked for, so no polling witness can answer for it.
    row.witness = spec().announced != 0 ? 0 : no_witness;
    row.heard &= alarm_fields_;
    row.raised &= alarm_fields_;
    vouch_for(row);
    if (row.in_use) {
        count(row, +1);
    }
    report.id_ != catch_all_ ? keep_spare(report.id_) : remember_member(catch_all_);
}

/// Gives a member a spare row, or takes it back, as its alarms demand.
void Alarms::keep_spare(RowId id) {
    const Row row = table_[id];
    // Each kind has its own share, so that no number of troubles leaves a fire alarm without a row.
    std::optional<unsigned> kind;
    for (Fields rest = row.raised | row.owed; rest != 0 && !kind; rest &= rest - 1) {
        const unsigned field = std::countr_zero(rest);
        if ((row.in_use && row.kept_for == field) || head().spilled_for[field] < spares_per_alarm) {
            kind = field;
        }
    }
    if (!kind) {
        if ((row.raised | row.owed) != 0) {
            add_to_catch_all(row);
        }
        free_spare(id);
        return;
    }
    if (row.in_use) {
        --head().spilled_for[row.kept_for];
    } else {
        id = head().free_spares.first;
        table_.unlink(head().free_spares, id);
        count(table_.open(id, row), +1);
        ++head().spilled;
    }
    table_[id].kept_for = *kind;
    ++head().spilled_for[*kind];
    if (row.owed != 0) {
        table_.append(head().owing, id);
    }
    remember_member(id);
}

void Alarms::add_to_catch_all(const Row& row) {
    if (row.owed != 0) {
        note_unpublished();
    }
    if (!table_[catch_all_].in_use) {
        count(table_.open(catch_all_, new_member(RowName{catch_all_name})), +1);
    }
    Row& all = table_[catch_all_];
    count(all, -1);
    catch_up(all);
    const Fields heard = row.raised & ~row.recalled;
    const Fields recalled = row.raised & row.recalled & ~all.raised;
    all.heard |= row.raised;
    all.raised |= row.raised;
    all.confirmed |= heard;
    all.doubted = (all.doubted & ~heard) | recalled;
    all.recalled = (all.recalled & ~heard) | recalled;
    all.alarm_at = now_;
    vouch_for(all);
    count(all, +1);
    remember_member(catch_all_);
}

void Alarms::free_spare(RowId id) {
    if (!table_[id].in_use) {
        return;
    }
    count(table_[id], -1);
    table_.unlink(head().owing, id);
    const unsigned kind = table_[id].kept_for;
    forget_row(id);
    table_.close(id);
    if (id != catch_all_) {
        table_.append(head().free_spares, id);
        --head().spilled;
        --head().spilled_for[kind];
    }
}

void Alarms::pass_through(const Row& row, const Edit& draft) {
    const std::uint64_t entries = points_.record_entries();
    const RecordId record = points_.add(*pool_, key_of(row));
    points_.edit(record).take(draft);
    points_.remove(*pool_, record);
    charge(entries);
}

/// Makes the events of the alarms that came while the link had no budget for them.
void Alarms::pay(RowId spare) {
    Row& row = table_[spare];
    if (row.owed != 0) {
        Edit draft{points_, pool_->table()};
        for (; row.owed != 0; row.owed &= row.owed - 1) {
            draft.seen().set_flag(std::countr_zero(row.owed), true);
        }
        pass_through(row, draft);
    }
    table_.unlink(head().owing, spare);
    keep_spare(spare);
}

void Alarms::note_unpublished() {
    link_->diagnostics.count(Count::unpublished);
    if (!std::exchange(told_of_loss_, true)) {
        link_->diagnostics.log(
            "the {0}s that have no room change too fast for each change to make an event; the "
            "counter `unpublished` says how many made none",
            spec().noun);
    }
}

void Alarms::forget_overflow() {
    for (RowId id = first_spare_; id <= catch_all_; ++id) {
        link_->diagnostics.count(Count::unpublished, table_[id].owed != 0 ? 1 : 0);
        free_spare(id);
    }
    set_lost(false);
    review_overflow();
}

/// Called when there is room again, or a person has taken note.
void Alarms::review_overflow() {
    if (head().overflowed && head().spilled == 0 && !table_[catch_all_].in_use) {
        head().overflowed = told_of_loss_ = false;
        needs_flush_ = true;
    }
}

}  // namespace rtiod
