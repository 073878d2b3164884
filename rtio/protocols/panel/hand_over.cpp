// The centre and its parts across a reload. The panel waits a second for each answer, so that may
// come at any moment, in the middle of a report too.
#include "rtio/protocols/panel/machine.hpp"

namespace rtiod::panel {

void Centre::carry(Archive& archive, Time now) {
    Dialects& dialects = decoder_.framing.dialects;
    RTIO_CARRY(archive, decoder_, dialects, dialect_, agreeing_frames_, s_frame_padding_,
               equipment_differs_, undecided_, undecided_is_old_, up_, silent_at_, last_bytes_,
               old_until_, stalled_long_, last_information_, losses_, inquiry_, inquiry_went_last_,
               sync_due_, jobs_, confirmations_, job_, next_serial_, job_sent_);
    if (!archive.is_loading()) {
        return;
    }
    if (!keep_allowed(dialects, config_.dialects) || std::ranges::count(dialects, dialect_) == 0) {
        dialect_ = dialects[0];
        agreeing_frames_ = 0;
    }
    take_given_dialect();
    silent_at_ = silent_at_ == never ? never : std::min(silent_at_, now + config_.silence);
    const bool syncs = up_ == true && config_.sync_time_every > 0s;
    sync_due_ = syncs ? std::min(sync_due_, now + config_.sync_time_every) : never;
}

void Job::carry(Archive& archive) {
    RTIO_CARRY(archive, from_client, deadline, body, needs_time, waiting_since, is_inquiry, serial,
               sends_in_turn, sends_unprompted);
    if (from_client) {
        RTIO_CARRY(archive, ticket);
    }
}

void Losses::carry(Archive& archive) {
    RTIO_CARRY(archive, last_, last_poll_, last_information_, last_first_unit_, shared_, echoes_,
               first_out_of_step_, unnumbered_loss_, is_made_up_for_, repaired_at_, damaged_polls_,
               last_sound_, last_ack_, after_poll_, is_vouched_for_, poll_period_, last_pause_,
               equal_pauses_, late_polls_, least_late_, repeats_, first_damage_, last_damage_,
               damaged_);
}

void Inquiry::carry(Archive& archive) {
    RTIO_CARRY(archive, heard_, answering_, refusing_, only_refusals_stand_, last_was_unsure_,
               last_had_open_end_, missed_poll_, follows_loss_, phase_, due_, ends_, is_repair_,
               left_, current_, ask_again_, any_answered_, last_loss_, has_frames_, wants_another_,
               may_clear_, has_open_end_, follows_notice_, is_complete_, is_unsure_, failed_,
               again_);
}

}  // namespace rtiod::panel
