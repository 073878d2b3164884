// What of the table outlives the process: each change goes to the memory within the call that makes
// it, and so before any acknowledgement. The next run finds it again by name.
#include <bit>
#include <cassert>

#include "rtio/core/alarms/alarms.hpp"

namespace rtiod {
namespace {

using memory::Line;
using memory::owed_key;

// No field is named so.
constexpr std::string_view left_key = "+left";
constexpr std::string_view lost_key = "+lost";

constexpr std::size_t max_notes = 4;
constexpr std::string_view longest_note_key = "+abcdefg";

}  // namespace

void Alarms::open_memory() {
    if (memory_ == nullptr) {
        return;
    }
    folder_ = points_.image().directory().links[link_->id].name;
    std::size_t values_size = Line::size_of(left_key, 1);
    for (unsigned field = 0; pool_ != nullptr && field < spec().schema.fields.size(); ++field) {
        const shm::Field& described = spec().schema.fields[field];
        values_size += described.telemetry ? 0 : Line::size_of(described.name, described.size());
    }
    values_size = std::max(values_size, max_notes * Line::size_of(longest_note_key, 8));
    cells_ = &memory_->add_cells(
        head().rows, folder_.size() + 1 + max_row_name_size + values_size + memory::trailer_size);
    for (RowId id = first_output_; id < head().rows; ++id) {
        set_owed_to_output(id - first_output_, recall_row(id).number(owed_key));
    }
}

memory::Entry Alarms::recall_row(RowId id) {
    return memory_ != nullptr ? memory_->recall(shm::join_path(folder_, table_[id].name.view()))
                              : memory::Entry{};
}

void Alarms::remember_row(RowId id, std::initializer_list<Note> notes) {
    assert(notes.size() <= max_notes);
    if (cells_ == nullptr || std::ranges::count(notes, 0, &Note::value) == std::ssize(notes)) {
        forget_row(id);
        return;
    }
    Line line{folder_, table_[id].name};
    for (const Note& note : notes) {
        assert(note.key.size() <= longest_note_key.size());
        line.add(note.key, note.value);
    }
    cells_->write(table_[id].cell, line.finish(points_.time()));
}

void Alarms::forget_row(RowId id) {
    if (cells_ != nullptr) {
        cells_->erase(table_[id].cell);
    }
}

void Alarms::set_owed_to_output(std::size_t output, std::uint32_t owed) {
    if (std::exchange(table_[first_output_ + output].owed, owed) != owed) {
        remember_row(first_output_ + output, {{owed_key, owed}});
    }
}

/// Of a member that has no record, only the alarms are known.
void Alarms::remember_member(RowId id) {
    Row& row = table_[id];
    const Fields raised = id < first_spare_ ? row.raised : (row.raised | row.owed) & alarm_fields_;
    // A member that announces, and has nothing to, is as one that has never spoken.
    if (cells_ == nullptr || (spec().announced != 0 ? raised & spec().announced : row.heard) == 0) {
        forget_row(id);
        return;
    }
    const auto& fields = spec().schema.fields;
    Line line{folder_, row.name};
    WallTime changed = points_.time();
    if (id < first_spare_) {
        const RecordView record = points_.read(record_of(id));
        for (unsigned field = 0; field < fields.size(); ++field) {
            if (row.has(field) && !fields[field].telemetry) {
                line.add(fields[field].name, record.value(field));
            }
        }
        changed = record.last_seen();
    } else {
        for (Fields rest = raised; rest != 0; rest &= rest - 1) {
            line.add(fields[std::countr_zero(rest)].name, 1);
        }
    }
    if (row.left) {
        line.add(left_key, 1);
    }
    cells_->write(row.cell, line.finish(changed));
}

void Alarms::recall_members(const std::function<void(RecordId)>& on_recalled) {
    if (memory_ == nullptr || pool_ == nullptr) {
        return;
    }
    // Nothing waits to be read yet, so these entries must not use up what the link may make.
    const Budget entries = link_->entries;
    const std::size_t folder_size = pool_->table().path.size() + 1;
    for (const std::string& path : memory_->paths_in(pool_->table().path)) {
        // The site file may have given the link's name to another protocol.
        if (const auto found = points_.paths().find_record(path);
            found && found->table == &pool_->table()) {
            if (const auto record =
                    recall_member(path.substr(folder_size), memory_->recall(path))) {
                on_recalled(*record);
            }
        }
    }
    Row rest{.recalled = all_fields};
    const memory::Entry catch_all = memory_->recall(shm::join_path(folder_, catch_all_name));
    for (unsigned field = 0; field < spec().schema.fields.size(); ++field) {
        rest.raised |=
            catch_all.number(spec().schema.fields[field].name) != 0 ? field_bit(field) : 0;
    }
    if (rest.raised != 0) {
        head().overflowed = true;
        add_to_catch_all(rest);
    }
    // A roll call finds all that stands. Nothing else can tell of what was forgotten.
    const bool had_lost = recall_row(0).number(lost_key) != 0;
    set_lost((had_lost || memory_->has_gaps()) && !spec().has_roll_call);
    link_->entries = entries;
}

std::optional<RecordId> Alarms::recall_member(std::string_view key, const memory::Entry& entry) {
    Report member = report(key);
    Row& row = member.row_;
    const auto& fields = spec().schema.fields;
    for (unsigned field = 0; field < fields.size(); ++field) {
        if (const auto found = entry.values.find(fields[field].name);
            found != entry.values.end() && found->second.size() <= fields[field].size()) {
            std::vector<std::uint8_t> value = found->second;
            value.resize(fields[field].size());
            member.set(field, value);
        }
    }
    member.edit_->seen_at(entry.changed);
    member.doubt_all(row.heard, why_recalled);
    row.recalled = row.heard;
    row.confirmed = 0;
    // It may have returned, so one that matters to anybody is looked for again.
    row.left = entry.number(left_key) != 0 && !row.listed && !pool_->is_reserved(key) &&
               (row.raised & alarm_fields_) == 0;
    return member.record();
}

void Alarms::remember_loss() {
    remember_row(0, {{lost_key, head().lost ? 1U : 0U}});
}

void Alarms::set_lost(bool lost) {
    if (std::exchange(head().lost, lost) == lost) {
        return;
    }
    if (lost) {
        link_->diagnostics.log(
            "alarms of its {}s may have been forgotten, so it is not called quiet; check them, "
            "then run: rtioctl send {} {}",
            spec().noun, folder_, forget_overflow_command);
    }
    remember_loss();
    needs_flush_ = true;
    for (std::size_t id = 0; id < witnesses_.size(); ++id) {
        show_sight(id);
    }
}

}  // namespace rtiod
