// Takes in the results of a radio session, a slice at a time. The line rests meanwhile, since the
// next request would overwrite them.
#include "rtio/protocols/star/machine.hpp"
#include "rtio/protocols/star/results.hpp"

namespace rtiod::star {

void Controller::begin_digest(Time now, Reader& reader, Bytes records, Digest::Step first) {
    if (reader.is_deaf()) {
        // The tampers that it heard before are no more current than these will be.
        host_.alarms().lose(reader.index, why_radio_fault);
    }
    digest_.emplace(Digest{first, reader, *reader.session, records, records, {&reader}});
    digest(now);
}

void Controller::digest(Time now) {
    for (Slice slice; digest_ && slice.has_room();) {
        if (digest_->step == Digest::Step::check) {
            check_record(now);
            slice.spend(Slice::lookup);
        } else if (digest_->step != Digest::Step::count) {
            // A seal has many fields, and a client may want them as text too.
            slice.spend(Slice::write);
            slice.spend(Slice::write);
            hear_record(now);
        } else if (seals_.count_misses(digest_->walk, digest_->reader.round_began, slice)) {
            digest_.reset();
        }
    }
}

void Controller::check_record(Time now) {
    Digest& digest = *digest_;
    const auto record = take_record(digest.rest);
    if (!record && !digest.rest.empty()) {
        // After a length that is impossible, nobody knows which seals answered.
        host_.count(StarCount::session_errors);
        cut_digest_short();
        fail(now, digest.reader, {Response::Kind::garbled});
        seals_.judge_search();
    } else if (!record) {
        digest.step = Digest::Step::hear;
        digest.rest = digest.records;
        host_.alarms().begin_batch();
        if (digest.session.job != nullptr && digest.session.job->seals.empty()) {
            digest.result.emplace(result_).begin_list("seals");
        }
    }
}

void Controller::hear_record(Time now) {
    Digest& digest = *digest_;
    const auto record = take_record(digest.rest);
    if (!record) {
        host_.alarms().end_batch();
    }
    if (!record && digest.step == Digest::Step::hear) {
        complete(now);
        return;
    }
    if (!record) {
        digest_.reset();
        return;
    }
    const auto report = read_report(*record, digest.session.sent);
    const Form form = digest.session.sent.form;
    if (digest.step == Digest::Step::salvage || digest.session.tainted) {
        seals_.salvage(digest.reader, record->id, report.value_or(SealReport{}));
    } else if (!report && !seals_.knows(record->id) &&
               !is_answer_to(*record, digest.session.sent)) {
        // Not even its ID can be trusted.
        host_.count(StarCount::session_errors);
    } else {
        host_.count(StarCount::session_errors, report ? 0 : 1);
        ++digest.heard;
        digest.newcomers += seals_.hear(now, digest.session.started, &digest.reader, record->id,
                                        report.value_or(SealReport{}),
                                        form == Form::verify || form == Form::addressed_verify)
                                ? 1
                                : 0;
    }
    if (digest.result) {
        write_seal(*digest.result, *record, report.value_or(SealReport{}), form == Form::raw);
    }
}

void Controller::complete(Time now) {
    Digest& digest = *digest_;
    Reader& reader = digest.reader;
    Job* const job = digest.session.job;
    reader.session.reset();
    reader.radio_free = now;
    const Session::Purpose purpose = digest.session.purpose;
    if (digest.session.tainted && job == nullptr) {
        reader.has_suspects = false;
        if (purpose == Session::Purpose::verify && reader.is_deaf()) {
            reader.pass_over(digest.session);
        }
    } else if (purpose == Session::Purpose::verify) {
        host_.count(StarCount::verifies);
        if (reader.on_verified(digest.session.sent.window, digest.heard, digest.newcomers)) {
            seals_.judge_search();
            digest.step = Digest::Step::count;
            return;
        }
    } else if (purpose == Session::Purpose::check && digest.heard == 0 &&
               digest.session.turn + 1 < reader.config.channels.size()) {
        reader.next_check = reader.check_of(digest.session.seal, digest.session.turn + 1);
    } else if (purpose == Session::Purpose::check) {
        // Does nothing if it has just been heard.
        seals_.on_unanswered(reader, digest.session.seal);
    } else if (job != nullptr && job->advance(digest.records)) {
        job->due = now;
    } else if (job != nullptr) {
        finish_radio(host_, *job, digest.records, digest.result);
        release(*job);
    }
    digest_.reset();
}

/// From here on its results are too old to show that anything is quiet. Returns the reader whose
/// session this leaves open, or null.
Reader* Controller::cut_digest_short() {
    if (!digest_ || digest_->step == Digest::Step::salvage ||
        digest_->step == Digest::Step::count) {
        return nullptr;
    }
    if (std::exchange(digest_->step, Digest::Step::salvage) == Digest::Step::check) {
        digest_->rest = digest_->records;
    }
    digest_->result.reset();
    return &digest_->reader;
}

}  // namespace rtiod::star
