// What a protocol has heard of one record, and what it doubts. It names no quality: the table works
// that out when the Report goes out of scope, and clients then see all of it at once.
#pragma once

#include "rtio/core/alarms/reasons.hpp"
#include "rtio/core/alarms/table.hpp"
#include "rtio/core/points.hpp"

namespace rtiod {

class Alarms;

/// A link has one open at a time.
class Report {
public:
    Report(const Report&) = delete;
    Report& operator=(const Report&) = delete;
    ~Report();

    // The device has said so, which ends any doubt of that field.
    Report& set(unsigned field, Bytes value);
    Report& set_flag(unsigned field, bool value) { return set_number(field, value ? 1 : 0); }
    Report& set_number(unsigned field, std::uint64_t value);
    Report& set_text(unsigned field, std::string_view value);
    /// The device was heard just now, so it has not left, and is no suspect.
    Report& seen();
    /// The device's own timestamp, to go with the events of this change.
    Report& stamp(std::string_view device_time);

    /// A change of this field might not have been heard.
    Report& doubt(unsigned field, Why why) { return doubt_all(field_bit(field), why); }
    Report& doubt_from(unsigned first_field, Why why) {
        return doubt_all(all_fields << first_field, why);
    }
    /// The device has not told of this announced field. If it never has, and its witness has its
    /// sight, that means normal.
    Report& presume(unsigned field);

    /// The record is current for as long as this witness keeps its sight. A member that is
    /// announced needs no such call.
    Report& by(WitnessId witness);
    /// The member has gone. Its alarms stand until it is heard again or forgotten.
    Report& left();

    /// For a point that is worked out from others, as a zone or a summary is.
    /// `why` is a place among the directory's reasons, in case it is stale.
    Report& derive(unsigned field, Truth truth, std::uint32_t why);
    Report& derive_text(unsigned field, std::string_view value, Quality quality, std::uint32_t why);
    /// See Edit::changed_at.
    Report& changed_at(unsigned field, WallTime time) {
        edit_->changed_at(field, time);
        return *this;
    }

    /// Nullopt for a member that has found no room.
    std::optional<RecordId> record() const { return record_; }
    Bytes value(unsigned field) const { return edit_->value(field); }
    bool is_raised(unsigned field) const { return (raised() & field_bit(field)) != 0; }
    /// Whether it has an alarm that was last heard after that time.
    bool has_alarm_after(Time time) const;

private:
    friend class Alarms;

    /// `earlier` is where a member that is new to its row may have had its alarms counted.
    Report(Alarms& alarms, RowId id, const Row* earlier = nullptr);
    Report& doubt_all(Fields fields, Why why);
    Report& note_value(unsigned field);
    Report& grade(unsigned field, Truth truth, std::uint32_t why);
    Fields raised() const { return row_.raised | (earlier_ != nullptr ? earlier_->raised : 0); }

    Alarms& alarms_;
    RowId id_;
    Row& row_;
    const Row* earlier_;
    std::optional<RecordId> record_;
    std::optional<Edit> edit_;  ///< A draft, if there is no record.
    Fields was_raised_ = 0;
    unsigned summaries_before_ = 0;
    Fields written_ = 0;
    bool had_left_ = false;
};

}  // namespace rtiod
