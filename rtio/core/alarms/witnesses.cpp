// Outages, roll calls and backlogs. Each takes effect at once, through the gate of a witness and
// its counts. A row takes them in when it is next written, or when the sweep comes to it.
#include "rtio/core/alarms/alarms.hpp"
#include "rtio/core/alarms/summaries.hpp"
#include "rtio/core/slice.hpp"

namespace rtiod {

void Alarms::lose(WitnessId witness, Why why) {
    Witness& state = head().witnesses[witness];
    const std::uint32_t reason = points_.reason(why);
    if (std::exchange(state.why, reason) != reason || state.sight != Sight::lost) {
        const std::string_view name = row(witnesses_[witness]).name;
        link_->diagnostics.log("{}{}its {}s are stale: {}", name, name.empty() ? "" : ": ",
                               spec().noun, why);
    }
    explain_children(witness);
    state.suspect_until = never;
    // It can tell of members while it has no sight, so each loss must cut them off anew.
    if (state.vouches || state.restored) {
        cut_off(witness);
    }
    state.lost_at = state.outages;
    state.vouches = state.restored = false;
    state.sight = Sight::lost;
    head().concluding = 0;
    show_sight(witness);
}

void Alarms::regain(WitnessId witness) {
    Witness& state = head().witnesses[witness];
    if (std::exchange(state.sight, Sight::clear) != Sight::clear) {
        state.restored = spec().announced != 0;
        // The last sweep had to pass over what a backlog had veiled and an outage then cut off.
        head().sweep_at = state.restored && head().was_behind ? 0 : head().sweep_at;
        show_sight(witness);
    }
}

void Alarms::begin_roll_call() {
    ++head().roll_call;
}

void Alarms::end_roll_call(bool had_gaps) {
    head().concluding = head().roll_call;
    head().had_gaps = had_gaps;
    head().sweep_at = 0;
}

void Alarms::end_search() {
    // It stays so, or a witness's return would take a zone's alarm back with no member heard.
    needs_flush_ = !std::exchange(head().searched, true) || needs_flush_;
    points_.set_unheard(*pool_, Quality::silent);
}

void Alarms::set_behind(bool behind) {
    if (std::exchange(head().behind, behind) == behind || pool_ == nullptr) {
        return;
    }
    for (std::size_t id = 0; id < witnesses_.size(); ++id) {
        explain_children(id);
        if (behind) {
            cut_off(id);
        }
        show_sight(id);
    }
    head().was_behind = true;
    head().sweep_at = behind ? head().sweep_at : 0;
}

void Alarms::explain_children(WitnessId id) {
    points_.image()
        .causes(witnesses_[id])
        ->children.store(head().behind ? points_.reason(why_behind) : head().witnesses[id].why,
                         std::memory_order_relaxed);
}

void Alarms::cut_off(WitnessId id) {
    const std::uint64_t entries = points_.record_entries();
    Witness& witness = head().witnesses[id];
    ++witness.outages;
    clear_current(witness);
    points_.cut_off_children(witnesses_[id]);
    charge(entries);
}

void Alarms::show_sight(WitnessId id) {
    needs_flush_ = true;
    if (spec().announced == 0) {
        return;
    }
    const Witness& witness = head().witnesses[id];
    if (witness.restored && !head().behind) {
        points_.restore_children(witnesses_[id]);
        points_.set_unheard(*pool_, head().lost ? Quality::silent : Quality::good);
    } else {
        const bool awaited = witness.sight == Sight::awaited && !head().behind;
        points_.set_unheard(*pool_, awaited ? Quality::unknown : Quality::silent);
    }
}

/// Takes in what has happened since the row was last written. Returns the fields that this cleared.
Fields Alarms::catch_up(Row& row) const {
    if (head().witnesses[row.witness].has_lost(row)) {
        row.doubted = all_fields;
        row.why = head().witnesses[row.witness].why;
    }
    const Fields ended = awaits_conclusion(row) ? conclude(row) : 0;
    if (std::exchange(row.roll_call, head().roll_call) != head().roll_call) {
        row.confirmed = 0;
    }
    return ended;
}

bool Alarms::awaits_conclusion(const Row& row) const {
    return row.member && head().concluding != 0 && row.concluded != head().concluding;
}

/// What was normal is normal, or the roll call would have had it. What was raised and has not been
/// told again has ended only if the member itself was there to say otherwise: never on a guess.
Fields Alarms::conclude(Row& row) const {
    const Fields confirmed = row.roll_call == head().concluding ? row.confirmed : 0;
    const Fields unconfirmed = row.raised & spec().announced & ~confirmed;
    const bool answered =
        (confirmed & spec().announced) != 0 && !head().had_gaps && &row != &table_[catch_all_];
    const Fields ended = answered ? unconfirmed : 0;
    row.raised &= ~ended;
    // One that has spoken has all its points from now on.
    const Fields unspoken =
        (row.heard & spec().announced) == 0 ? 0 : spec().announced & member_fields_ & ~row.heard;
    row.heard |= unspoken;
    const Fields normal =
        (row.raised & spec().announced) == 0 ? all_fields : spec().announced & ~row.raised;
    row.doubted = (row.doubted & ~normal) | (unconfirmed & ~ended);
    row.why = unconfirmed != ended ? points_.reason(why_not_told_again) : row.why;
    row.concluded = head().concluding;
    return ended | unspoken;
}

/// The row is being written, so from now on the witness answers for it as it stands.
void Alarms::vouch_for(Row& row) {
    Witness& witness = head().witnesses[row.witness];
    witness.vouches = true;
    row.outages = witness.outages;
    row.resumes = row.member && spec().announced != 0 && (row.raised & spec().announced) == 0;
    row.veiled = row.witness != no_witness && head().behind;
}

/// Whether it differs from what writing it would make of it, in a way that no gate will mend.
bool Alarms::is_unsettled(const Row& row) const {
    if (awaits_conclusion(row) && ((row.raised & spec().announced) | row.doubted) != 0) {
        return true;
    }
    const Witness& witness = head().witnesses[row.witness];
    const bool cut_off_by_backlog =
        row.outages != witness.outages && !(row.resumes && witness.restored);
    return !head().behind && !witness.has_lost(row) && (row.veiled || cut_off_by_backlog);
}

void Alarms::sweep() {
    RowId& at = head().sweep_at;
    for (Slice slice; slice.has_room() && at < scratch_; ++at) {
        if (at >= head().records_end && at < first_spare_) {
            at = head().spilled > 0 ? first_spare_ : catch_all_;
        }
        if (table_[at].in_use && is_unsettled(table_[at])) {
            const Report settled{*this, at};
            slice.spend(Slice::write);
        }
        slice.skip();
    }
    if (at == scratch_) {
        at = no_row;
        if (std::exchange(head().concluding, 0) != 0) {
            regain(0);
        }
    }
}

}  // namespace rtiod
