#include "rtio/core/alarms/alarms.hpp"

#include <bit>

#include "rtio/core/alarms/summaries.hpp"

namespace rtiod {
namespace {

/// The one rule: a field is good if it has been heard and nothing has called it into doubt since.
/// An outage of its witness does that through the gate, until the row is next written.
Quality quality_of(const Row& row, unsigned field) {
    const Quality quality = row.has(field) ? Quality::good : Quality::unknown;
    return (row.blind() & field_bit(field)) != 0 ? shm::lapsed(quality) : quality;
}

}  // namespace

Alarms::Alarms(Points& points, std::optional<Link> link, memory::Memory* memory)
    : points_{points}, link_{std::move(link)}, memory_{memory}, table_{lay_out(), first_spare_} {
    for (const shm::Table& table : points_.image().directory().tables) {
        if (table.link == (link_ ? link_->id : shm::no_link) && !table.pooled()) {
            table_.open(row_of(table.first_record), {.name = name_of(table, {})});
            head().records_end = row_of(table.first_record) + 1;
        }
    }
    for (RowId output = 0; link_ && output < link_->outputs.size(); ++output) {
        table_.open(first_output_ + output, {.name = RowName{link_->outputs[output]}});
    }
    if (pool_ != nullptr) {
        find_members();
    }
    open_memory();
}

/// Returns the number of rows. The records of a link, or of the zones, lie side by side.
RowId Alarms::lay_out() {
    for (const shm::Table& table : points_.image().directory().tables) {
        if (table.link == (link_ ? link_->id : shm::no_link)) {
            first_record_ = first_spare_ == 0 ? table.first_record : first_record_;
            first_spare_ += table.capacity;
            pool_ = link_ && link_->members && table.pooled() ? &points_.pool(table) : nullptr;
        }
    }
    for (unsigned field = 0; pool_ != nullptr && field < spec().schema.fields.size(); ++field) {
        member_fields_ |= field_bit(field);
        alarm_fields_ |= spec().schema.fields[field].alarm ? field_bit(field) : 0;
    }
    catch_all_ = first_spare_ + spares_per_alarm * std::popcount(alarm_fields_);
    scratch_ = catch_all_ + 1;
    first_output_ = scratch_ + 1;
    return first_output_ + (link_ ? link_->outputs.size() : 0);
}

RowName Alarms::name_of(const shm::Table& table, std::string_view key) const {
    const std::size_t slash = table.path.find('/');
    const std::string_view below =
        slash == std::string::npos ? "" : std::string_view{table.path}.substr(slash + 1);
    // The zones' records lie in more than one folder.
    RowName name{link_ ? below : table.path};
    return name.append(name.empty() || key.empty() ? "" : "/").append(key);
}

bool Alarms::is_current(RecordId record, unsigned field) const {
    const Row& known = row(record);
    return (known.doubted & field_bit(field)) == 0 &&
           !head().witnesses[known.witness].has_lost(known);
}

RecordId Alarms::add(Pool& pool, std::string_view key, std::size_t kind) {
    const std::uint64_t entries = points_.record_entries();
    const RecordId record = points_.add(pool, key, kind);
    table_.open(row_of(record), {.name = name_of(pool.table(), key)});
    head().records_end = std::max(head().records_end, row_of(record) + 1);
    charge(entries);
    return record;
}

void Alarms::remove(Pool& pool, RecordId record) {
    const std::uint64_t entries = points_.record_entries();
    forget_row(row_of(record));
    table_.close(row_of(record));
    points_.remove(pool, record);
    charge(entries);
}

void Alarms::begin(Report& report) {
    Row& row = report.row_;
    if (report.id_ < first_spare_) {
        report.record_ = record_of(report.id_);
        report.edit_.emplace(points_, *report.record_);
    } else {
        report.edit_.emplace(points_, pool_->table());
    }
    if (row.member && row.in_use) {
        count(row, -1);
    }
    report.was_raised_ = row.raised;
    report.summaries_before_ = row.member ? summaries_raised_by(spec(), row) : 0;
    report.had_left_ = row.left;
    const Fields ended = catch_up(row);
    // A new record gets the alarms that its member raised while there was no room.
    const bool inherits = report.earlier_ != nullptr && report.record_;
    for (Fields rest = ended | (inherits ? row.raised : 0); rest != 0; rest &= rest - 1) {
        const unsigned field = std::countr_zero(rest);
        report.edit_->set_to_zero(field);
        if (row.is_raised(field)) {
            report.edit_->set_flag(field, true);
        }
    }
}

void Alarms::commit(Report& report) {
    Row& row = report.row_;
    row.recalled &= row.doubted;
    if (row.member && (row.raised & report.written_ & alarm_fields_ & ~row.recalled) != 0) {
        row.alarm_at = now_;
    }
    if (row.member) {
        note_new_alarms(report);
    }
    if (row.member && !report.record_) {
        spill(report);
    } else {
        publish(report);
    }
    // An alarm must reach those who follow a summary, even if it ends within the same call.
    if ((alarms_counted_ & ~alarms_shown_) != 0) {
        flush();
    }
}

void Alarms::publish(Report& report) {
    Row& row = report.row_;
    Edit& edit = *report.edit_;
    vouch_for(row);
    if (row.witness != no_witness || edit.parent() != shm::no_record) {
        edit.under(row.witness != no_witness ? witnesses_[row.witness] : shm::no_record,
                   row.resumes);
    }
    find_hidden(report);
    points_.image()
        .causes(*report.record_)
        ->own.store(row.doubted != 0 ? row.why
                    : row.veiled     ? points_.reason(why_behind)
                                     : 0,
                    std::memory_order_relaxed);
    for (unsigned field = 0; field < edit.schema().fields.size(); ++field) {
        edit.set_quality(field, quality_of(row, field));
    }
    edit.set_recalled(row.recalled);
    const std::uint64_t entries = points_.record_entries();
    report.edit_.reset();
    charge(entries);
    if (row.member && (points_.record_entries() != entries || row.left != report.had_left_)) {
        remember_member(report.id_);
    }
    if (row.member) {
        count(row, +1);
        review(report.id_);
    }
}

void Alarms::find_hidden(Report& report) {
    Row& row = report.row_;
    Fields hidden = 0;
    for (const shm::Blinding& blinding : report.edit_->schema().blindings) {
        if (!row.has(blinding.fault) || row.is_raised(blinding.fault) == blinding.when_false) {
            continue;
        }
        hidden |= field_bit(blinding.hidden) & ~row.raised;
        if (!blinding.when_false && (report.was_raised_ & field_bit(blinding.fault)) == 0) {
            link_->diagnostics.log("{}/{} is stale: {}", row.name.view(),
                                   report.edit_->schema().fields[blinding.hidden].name,
                                   blinding.why);
        }
    }
    row.hidden = hidden;
}

void Alarms::charge(std::uint64_t entries_before) {
    if (link_ && points_.record_entries() != entries_before) {
        link_->entries.spend(now_, points_.record_entries() - entries_before);
    }
}

Time Alarms::deadline() const {
    // Turning stale never waits for a budget.
    return std::min(next_doubt(),
                    head().sweep_at != no_row || owes_events() ? link_->entries.spare_at() : never);
}

void Alarms::work() {
    if (next_doubt() <= now_) {
        expire_doubt();
    } else if (owes_events()) {
        pay(head().owing.first);
    } else if (head().sweep_at != no_row) {
        sweep();
    }
}

}  // namespace rtiod
