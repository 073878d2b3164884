// Doubts that wait for a repair. They change nothing that clients see until their time is up.
#include "rtio/core/alarms/alarms.hpp"

namespace rtiod {

void Alarms::suspect_witness(Why why, Duration patience) {
    Witness& witness = head().witnesses[0];
    if (witness.suspect_until == never) {
        witness.suspect_until = now_ + patience;
        witness.why_suspect = points_.reason(why);
    }
}

void Alarms::on_asking() {
    head().witnesses[0].suspect_until = never;
}

void Alarms::suspect(RecordId member, Why why, Duration patience, bool renew) {
    Row& row = table_[row_of(member)];
    if (row.left || (row.suspect && !renew)) {
        return;
    }
    clear_suspicion(row_of(member));
    row.suspect = true;
    row.why_suspect = points_.reason(why);
    row.held_until = now_ + patience;
    table_.append(head().suspects, row_of(member));
}

void Alarms::clear_suspicion(RowId id) {
    if (std::exchange(table_[id].suspect, false)) {
        table_.unlink(head().suspects, id);
    }
}

Time Alarms::next_doubt() const {
    return std::min(head().witnesses[0].suspect_until,
                    head().suspects.empty() ? never : table_[head().suspects.first].held_until);
}

void Alarms::expire_doubt() {
    const std::vector<std::string>& reasons = points_.image().directory().reasons;
    if (const Witness& witness = head().witnesses[0]; witness.suspect_until <= now_) {
        lose(0, reasons[witness.why_suspect]);
        return;
    }
    const RowId id = head().suspects.first;
    clear_suspicion(id);
    if (!is_current(record_of(id), 0)) {
        return;
    }
    const Why why = reasons[table_[id].why_suspect];
    link_->diagnostics.log("{} is stale: {}", table_[id].name.view(), why);
    Report{*this, id}.doubt_from(0, why);
}

}  // namespace rtiod
