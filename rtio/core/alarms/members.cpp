// Members: taking them in, forgetting them, and the link's summaries.
#include <bit>
#include <cassert>

#include "rtio/core/alarms/alarms.hpp"
#include "rtio/core/alarms/summaries.hpp"
#include "rtio/core/slice.hpp"

namespace rtiod {

void Alarms::find_members() {
    assert(spec().witnesses.size() <= max_witnesses && spec().summaries.size() <= max_summaries);
    assert(spec().folder.size() + 1 + shm::max_key_size <= max_row_name_size);
    assert(spec().announced == 0 || spec().witnesses.size() == 1);
    for (const std::string& path : spec().witnesses) {
        witnesses_.push_back(points_.record(path));
    }
    first_summary_ = points_.read(first_record_).schema().find_field(overflow_point).value() -
                     spec().summaries.size();
    for (unsigned summary = 0; summary < spec().summaries.size(); ++summary) {
        details_shown_[summary] = &points_.details(first_record_, first_summary_ + summary);
    }
    for (RowId spare = first_spare_; spare < catch_all_; ++spare) {
        table_.append(head().free_spares, spare);
    }
    needs_flush_ = true;
}

Report Alarms::report(std::string_view key) {
    const RowName name = name_of(pool_->table(), key);
    const auto known = table_.find(name);
    if (known && *known < first_spare_) {
        return {*this, *known};
    }
    const Row* const uncounted = &table_[catch_all_];
    if (!make_room_for(key)) {
        table_[scratch_] = new_member(name);
        return {*this, known.value_or(scratch_), uncounted};
    }
    Row row = known ? table_[*known] : new_member(name);
    if (known) {
        // The new record will tell of those that stand.
        table_[*known].owed &= ~row.raised;
        pay(*known);
        // The record takes over its cell, which a kill must not find empty meanwhile.
        row.cell = std::exchange(table_[*known].cell, memory::no_cell);
        free_spare(*known);
        row.heard = row.raised;
        row.owed = 0;
    }
    return {*this, admit(key, row), uncounted};
}

RecordId Alarms::list(std::string_view key) {
    Row row = new_member(name_of(pool_->table(), key));
    row.listed = true;
    return record_of(admit(key, row));
}

Row Alarms::new_member(const RowName& name) const {
    const WitnessId witness = spec().announced != 0 ? 0 : no_witness;
    return {.name = name,
            .member = true,
            .witness = witness,
            .outages = head().witnesses[witness].outages,
            .concluded = head().concluding};
}

RowId Alarms::admit(std::string_view key, const Row& row) {
    const RowId id = row_of(add(*pool_, key));
    table_[id] = row;
    table_[id].in_use = true;
    table_[id].chained = false;
    count(table_[id], +1);
    return id;
}

bool Alarms::make_room_for(std::string_view key) {
    if (!pool_->has_room_for(key) && !head().evictable.empty()) {
        drop(head().evictable.first);
    }
    return pool_->has_room_for(key);
}

void Alarms::begin_batch() {
    pool_->hold();
}

void Alarms::end_batch() {
    points_.release(*pool_);
}

Message Alarms::forget(RecordId member) {
    if (!row(member).listed) {
        drop(row_of(member));
        review_overflow();
        return {};
    }
    // Its record has to stay. Its alarms may go, once it is no longer there to take them back.
    const Fields alarms = row(member).raised & alarm_fields_;
    const bool may_be_gone = row(member).left || head().witnesses[row(member).witness].listens_only;
    if (alarms == 0 || (is_current(member, std::countr_zero(alarms)) && !may_be_gone)) {
        return Message::of("the site file lists this {}; remove it there", spec().noun);
    }
    Report cleared = report(member);
    if (may_be_gone) {
        cleared.left();
    }
    for (Fields rest = alarms; rest != 0; rest &= rest - 1) {
        cleared.set_flag(std::countr_zero(rest), false);
    }
    cleared.row_.doubted |= alarms;
    return {};
}

tl::expected<Alarms::Purge, Message> Alarms::plan_purge(const Arguments& arguments) const {
    Purge purge{RowName{spec().folder}};
    const shm::Argument* missing = nullptr;
    for (const shm::Argument& part : spec().key_arguments) {
        const auto given = arguments.text(part.name);
        if (!given) {
            missing = missing != nullptr ? missing : &part;
            continue;
        }
        if (missing != nullptr) {
            return tl::make_unexpected(Message::of("{}= needs {}= too", part.name, missing->name));
        }
        // As the key spells it.
        const auto choice = std::ranges::find_if(
            part.choices, [&](const std::string& one) { return equal_ignoring_case(one, *given); });
        purge.folder.append(purge.folder.empty() ? "" : "/");
        choice != part.choices.end() ? purge.folder.append(*choice)
                                     : purge.folder.add("{}", *arguments.number(part.name));
    }
    return purge;
}

bool Alarms::purge(Purge& purge) {
    RowId& at = purge.next;
    for (Slice slice; slice.has_room() && at < catch_all_; ++at) {
        at = at >= head().records_end && at < first_spare_ ? first_spare_ : at;
        slice.spend(Slice::glance);
        const Row& row = table_[at];
        if (row.in_use && row.member && !row.listed && shm::is_within(row.name, purge.folder)) {
            at < first_spare_ ? drop(at) : free_spare(at);
            ++purge.forgotten;
            slice.spend(Slice::removal);
        }
    }
    review_overflow();
    return at >= catch_all_;
}

void Alarms::drop(RowId id) {
    count(table_[id], -1);
    clear_suspicion(id);
    table_.unlink(head().evictable, id);
    remove(*pool_, record_of(id));
}

/// Keeps the chain of those that may give their slot to a newcomer, the longest gone first.
void Alarms::review(RowId id) {
    const Row& row = table_[id];
    if (row.suspect) {
        return;
    }
    if (!row.left || row.listed || (row.raised & alarm_fields_) != 0 ||
        pool_->is_reserved(key_of(row))) {
        table_.unlink(head().evictable, id);
    } else {
        table_.append(head().evictable, id);
        review_overflow();
    }
}

std::string_view Alarms::key_of(const Row& member) const {
    return member.name.view().substr(spec().folder.empty() ? 0 : spec().folder.size() + 1);
}

void Alarms::count(const Row& row, int sign) {
    const unsigned in_alarm = tally(head(), spec(), row, sign);
    alarms_counted_ |= sign > 0 ? in_alarm : 0;
    for (unsigned rest = summaries_raised_by(spec(), row); rest != 0; rest &= rest - 1) {
        details_[std::countr_zero(rest)].fingerprint += sign * shm::KeyIndex::hash(row.name);
    }
    needs_flush_ = true;
}

/// A summary that is true already does not show them.
void Alarms::note_new_alarms(const Report& report) {
    const Row& row = report.row_;
    for (unsigned rest = summaries_raised_by(spec(), row) & ~report.summaries_before_; rest != 0;
         rest &= rest - 1) {
        const unsigned field = spec().summaries[std::countr_zero(rest)].field;
        if ((row.recalled & field_bit(field)) == 0) {
            Details& details = details_[std::countr_zero(rest)];
            ++details.alarms;
            details.last_alarm = Cause{pool_->table().path};
            details.last_alarm.append("/")
                .append(key_of(row))
                .append("/")
                .append(spec().schema.fields[field].name);
            needs_flush_ = true;
        }
    }
}

std::uint32_t Alarms::why_summary() const {
    const auto witnesses = std::span{head().witnesses}.first(witnesses_.size());
    const auto lost = std::ranges::find(witnesses, Sight::lost, &Witness::sight);
    if (lost != witnesses.end()) {
        return lost->why;
    }
    if (head().behind || head().lost) {
        return points_.reason(head().behind ? why_behind : why_lost);
    }
    return points_.reason(witnesses.empty() ? why_no_witness : why_member_stale);
}

void Alarms::flush() {
    if (!std::exchange(needs_flush_, false)) {
        return;
    }
    alarms_counted_ = alarms_shown_ = 0;
    bool has_new_details = false;
    {
        Report link = report(first_record_);
        for (unsigned summary = 0; summary < spec().summaries.size(); ++summary) {
            const AnyOf members = summarise(head(), spec(), summary);
            const Truth truth = members.result();
            link.derive(first_summary_ + summary, truth, truth.is_good() ? 0 : why_summary());
            alarms_shown_ |= truth.is_alarm() ? 1U << summary : 0;
            details_[summary].has_trouble = members.stale() > 0;
            details_[summary].is_unrepeated =
                truth.is_stale() && members.stale() == count_recalled(head(), spec(), summary);
            if (*details_shown_[summary] != details_[summary]) {
                *details_shown_[summary] = details_[summary];
                has_new_details = true;
            }
        }
        link.set_flag(first_summary_ + spec().summaries.size(), head().overflowed || head().lost);
    }
    if (has_new_details) {
        points_.announce_details(first_record_);
    }
}

}  // namespace rtiod
