#include "rtio/core/alarms/report.hpp"

#include "rtio/core/alarms/alarms.hpp"

namespace rtiod {

Report::Report(Alarms& alarms, RowId id, const Row* earlier)
    : alarms_{alarms}, id_{id}, row_{alarms.table_[id]}, earlier_{earlier} {
    alarms_.begin(*this);
}

Report::~Report() {
    alarms_.commit(*this);
}

Report& Report::set(unsigned field, Bytes value) {
    edit_->set(field, value);
    return note_value(field);
}

Report& Report::set_number(unsigned field, std::uint64_t value) {
    edit_->set_number(field, value);
    return note_value(field);
}

Report& Report::set_text(unsigned field, std::string_view value) {
    edit_->set_text(field, value);
    return note_value(field);
}

Report& Report::note_value(unsigned field) {
    const Fields bit = field_bit(field);
    const bool raised =
        std::ranges::any_of(value(field), [](std::uint8_t byte) { return byte != 0; });
    row_.raised = raised ? row_.raised | bit : row_.raised & ~bit;
    row_.heard |= bit;
    row_.confirmed |= bit;
    row_.doubted &= ~bit;
    written_ |= bit;
    return *this;
}

Report& Report::seen() {
    edit_->seen();
    row_.left = false;
    alarms_.clear_suspicion(id_);
    return *this;
}

Report& Report::stamp(std::string_view device_time) {
    edit_->stamp(device_time);
    return *this;
}

Report& Report::doubt_all(Fields fields, Why why) {
    row_.doubted |= fields;
    row_.recalled &= ~fields;
    row_.why = alarms_.points_.reason(why);
    return *this;
}

Report& Report::presume(unsigned field) {
    if (!row_.has(field) && !is_raised(field) && alarms_.head().witnesses[row_.witness].restored) {
        edit_->set_to_zero(field);
        row_.heard |= field_bit(field);
        row_.doubted &= ~field_bit(field);
    }
    return *this;
}

Report& Report::by(WitnessId witness) {
    row_.witness = witness;
    return *this;
}

Report& Report::left() {
    row_.left = true;
    alarms_.clear_suspicion(id_);
    return by(no_witness);
}

Report& Report::derive(unsigned field, Truth truth, std::uint32_t why) {
    if (shm::has_value(truth.quality) || (truth.is_awaited() && truth.value)) {
        set_flag(field, truth.value);
    }
    return grade(field, truth, why);
}

Report& Report::derive_text(unsigned field, std::string_view value, Quality quality,
                            std::uint32_t why) {
    if (shm::has_value(quality)) {
        set_text(field, value);
    }
    return grade(field, {false, quality}, why);
}

Report& Report::grade(unsigned field, Truth truth, std::uint32_t why) {
    const bool is_recalled = truth.is_awaited() && truth.value;
    if (!shm::has_value(truth.quality) && !is_recalled) {
        row_.heard &= ~field_bit(field);
        row_.raised &= ~field_bit(field);
        row_.doubted &= ~field_bit(field);
    }
    if (truth.is_stale() || is_recalled) {
        row_.doubted |= field_bit(field);
        row_.why = is_recalled ? alarms_.points_.reason(why_recalled) : why;
    }
    row_.recalled = (row_.recalled & ~field_bit(field)) | (is_recalled ? field_bit(field) : 0);
    return *this;
}

bool Report::has_alarm_after(Time time) const {
    const auto has_one = [&](const Row& row) {
        return (row.raised & alarms_.alarm_fields_) != 0 && row.alarm_at > time;
    };
    return has_one(row_) || (earlier_ != nullptr && has_one(*earlier_));
}

}  // namespace rtiod
