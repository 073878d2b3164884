// Takes in the results of a radio session, a slice at a time. The line rests meanwhile, since the
// next request would overwrite them.
#include "rtio/protocols/star/machine.hpp"
#include "rtio/protocols/star/results.hpp"

namespace rtiod::star {

void Controller::begin_digest(Time now, Reader& reader, Bytes records, Digest::Step first) {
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
        } else if (seals_.count_misses(digest_->walk, digest_->session.started, slice)) {
            digest_.reset();
        }
    }
}

void Controller::check_record(Time now) {
    Digest& digest = *digest_;
    const auto record = take_record(digest.rest);
    if (record ? !read_report(*record, digest.session.sent) : !digest.rest.empty()) {
        host_.count(StarCount::session_errors);
        fail(now, digest.reader, {Response::Kind::garbled});
        seals_.judge_search();
        digest_.reset();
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
        // Its tampers came with the rest of their seals' points, for which nobody answers now.
        if (digest.reader.has_lost_sight()) {
            digest.reader.lose_sight();
        }
        digest_.reset();
        return;
    }
    const auto report = read_report(*record, digest.session.sent);
    if (report && (digest.step == Digest::Step::hear || is_tampered(*report))) {
        ++digest.heard;
        digest.newcomers +=
            seals_.hear(now, digest.session.started, &digest.reader, record->id, *report) ? 1 : 0;
    }
    if (report && digest.result) {
        write_seal(*digest.result, *record, *report, digest.session.sent.form == Form::raw);
    }
}

void Controller::complete(Time now) {
    Digest& digest = *digest_;
    Reader& reader = digest.reader;
    Job* const job = digest.session.job;
    reader.session.reset();
    reader.radio_free = now;
    if (digest.session.purpose == Session::Purpose::verify) {
        host_.count(StarCount::verifies);
        reader.on_verified(digest.heard, digest.newcomers);
        seals_.judge_search();
        digest.step = Digest::Step::count;
        return;
    }
    if (digest.session.purpose == Session::Purpose::check) {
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
