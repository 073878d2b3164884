// The controller and its parts across a reload. That comes between two exchanges, since a packet
// must be acknowledged within 50 ms. A radio session takes seconds, and goes on.
#include "rtio/protocols/star/machine.hpp"

namespace rtiod::star {

bool Controller::is_at_rest() const {
    return exchange_.is_at_rest() && !task_ && !digest_ && !search_;
}

void Controller::carry(Archive& archive, Time now) {
    RTIO_CARRY(archive, exchange_, open_, settled_, other_baud_, last_heard_, last_wake_);
    for (Reader& reader : readers_) {
        if (!archive.is_loading() || reader.goes_on()) {
            archive.group(shm::join_path("reader", reader.config.name),
                          [&] { reader.carry(archive, now); });
        }
    }
    archive.carry("seals", seals_);
    for (std::size_t place = 0; place < jobs_.size(); ++place) {
        if (archive.is_loading() || jobs_[place]) {
            archive.group(fmt::format("job/{}", place), [&] { carry_job(archive, jobs_[place]); });
        }
    }
    if (archive.is_loading()) {
        seals_.judge_search();
    }
    if (archive.is_loading() && readers_.empty()) {
        host_.set_up(false);
    }
}

void Controller::carry_job(Archive& archive, std::optional<Job>& job) {
    const Reader* const own = job ? job->reader : nullptr;
    std::string reader = own != nullptr ? own->config.name : "";
    bool has_session = own != nullptr && own->session && own->session->job == &*job;
    RTIO_CARRY(archive, reader, has_session);
    if (!archive.is_loading()) {
        job->carry(archive);
        return;
    }
    job.emplace().carry(archive);
    const auto named = std::ranges::find_if(
        readers_, [&](const Reader& one) { return one.config.name == reader && one.goes_on(); });
    if (named != readers_.end()) {
        job->reader = &*named;
        if (has_session) {
            named->session->job = &*job;
        }
    } else if (!reader.empty()) {
        host_.finish(job->ticket, job->started ? Outcome::unconfirmed : Outcome::rejected,
                     reason_reloaded);
        job.reset();
    }
}

void Job::carry(Archive& archive) {
    RTIO_CARRY(archive, ticket, deadline, due, started, request, reader_id, new_address, new_baud,
               pause, transmission, seals, data, base, total, done, records);
    archive.carry_named("radio", radio, radio_commands);
    // The two tables have names in common.
    radio != nullptr ? archive.carry_named("parameter", parameter, seal_parameters)
                     : archive.carry_named("parameter", parameter, reader_parameters);
}

void Exchange::carry(Archive& archive) {
    Dialects dialects = decoder_.framing.dialects;
    bool is_settled = dialect_.has_value();
    RTIO_CARRY(archive, dialects, is_settled, baud_, header_order_, has_seen_error_bit_, decoder_,
               last_byte_, frame_began_, noisy_, damaged_, wire_free_, next_request_);
    if (!archive.is_loading()) {
        return;
    }
    header_order_ = config_.header_order ? config_.header_order : header_order_;
    if (is_settled && keep_allowed(dialects, config_.dialects)) {
        dialect_ = dialects[0];
        decoder_.framing.dialects = dialects;
    }
    if (dialect_) {
        publish_dialect(false);
    }
}

void Reader::carry(Archive& archive, Time now) {
    RTIO_CARRY(archive, address, other_address, id, may_sleep, probes, failures, verifies_done,
               verifies_failed, has_suspects, check_put_off, not_before, paused_until, status_due,
               burst_due, verify_due, round_began, radio_free, air_retry, session, next_check,
               last_purpose, saved, setup_, setup_turn_, rechecking_, setup_due_, recheck_due_,
               burst_turn_, verify_turn_, round_is_spoiled_, check_length_, deaf_, restored_,
               blind_, heard_in_round_, new_in_round_, online_, crowd_, quiet_verifies_,
               misses_to_doubt_, widen_);
    for (Channel& channel : channels_) {
        archive.carry(std::to_string(channel.number), channel);
    }
    if (area_ != nullptr) {
        archive.group("area/" + config.area, [&] { area_->carry(archive, user_); });
    }
    if (archive.is_loading()) {
        verify_due = std::min(verify_due, now + config.verify_every);
        crowd_ = std::max(crowd_, config.expected_seals);
    }
}

void Seals::carry(Archive& archive) {
    std::vector<std::string> readers;
    std::vector<Seal> notes;
    for (const Reader& reader : readers_) {
        readers.push_back(reader.config.name);
    }
    for (std::size_t index = 0; index < used_; ++index) {
        if (row_at(index).in_use) {
            notes.push_back(seals_[index]);
        }
    }
    RTIO_CARRY(archive, readers, notes);
    if (!archive.is_loading()) {
        return;
    }
    for (Seal& seal : notes) {
        const auto record = pool_.find(seal_name(seal.id));
        if (!record || !alarms_.row(*record).inherited) {
            continue;
        }
        std::uint32_t to_ask = 0;
        for (const Reader& reader : readers_) {
            const auto was = std::ranges::find(readers, reader.config.name);
            to_ask |= was != readers.end()
                          ? (seal.to_ask >> (was - readers.begin()) & 1U) << reader.index
                          : 0;
        }
        // Those that could have found it may all have gone.
        seal.to_ask = seal.to_ask == every_reader || to_ask == 0 ? every_reader : to_ask;
        start_notes(*record, seal.id) = seal;
    }
}

}  // namespace rtiod::star
