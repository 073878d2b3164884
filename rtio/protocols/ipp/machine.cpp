#include "rtio/protocols/ipp/machine.hpp"

#include "rtio/protocols/ipp/schema.hpp"

namespace rtiod::ipp {
namespace {

/// How long the slaves need after a flush.
constexpr Duration flush_pause = 1s;
/// For how long after its slot a reply is still expected, as an overrun.
constexpr Duration late_margin = 500ms;

}  // namespace

Master::Master(const Config& config, const Host& host)
    : config_{config}, host_{host}, decoder_{{config.dialects}} {
    for (const DeviceConfig& device : config.devices) {
        devices_.emplace_back(config, device, host_);
    }
    if (config.discover && !is_full(devices_)) {
        discovered_ = &host_.alarms().pool(config.name, other_schema_name);
    }
    if (config.dialects.size() == 1) {
        dialect_ = config.dialects[0];
        host_.set_dialect(dialect_->keys(), false);
    }
}

void Master::on_open(Time now) {
    open_ = true;
    flush_due_ = true;
    last_heard_ = now;
    // A whole slot first: an earlier run, or this port before it closed, may just have sent.
    next_slot_ = host_.staggered(now + config_.slot(), config_.slot());
    if (devices_.empty() && !is_discovering()) {
        host_.set_up(false);
    }
}

void Master::on_close(Time now) {
    open_ = false;
    request_.reset();
    decoder_.clear();
    frame_expires_ = never;
    end_job(Outcome::unconfirmed, "the port closed before a reply came");
    drop_jobs(now, reason_link_down);
    for (Device& device : devices_) {
        device.go_offline(now, why_port_closed);
    }
    host_.set_up(false);
}

void Master::on_bytes(Time now, Bytes bytes) {
    Frame frame;
    for (Found found; (found = decoder_.next(bytes, frame)) != Found::nothing;) {
        frame_expires_ = never;
        if (found == Found::frame && frame.source == master) {
            continue;  // A two-wire adapter's echo.
        }
        if (found == Found::damage || !is_well_formed(frame)) {
            take_damage();
            continue;
        }
        damage_counted_ = false;
        last_heard_ = now;
        if (request_ && request_->awaited && frame.source == request_->address &&
            frame.function == request_->function) {
            take_reply(now, frame);
        } else {
            take_stray(now, frame);
        }
    }
    frame_expires_ = decoder_.in_frame() ? std::min(frame_expires_, now + config_.slot()) : never;
}

void Master::on_sent(Time now) {
    if (!request_) {
        return;
    }
    // Counted from the send, not the plan: a late slot must not shorten the next.
    request_->sent = now;
    next_slot_ = now + config_.slot();
    Device* device = find(request_->address);
    const bool flushing = request_->function == flush;
    if (flushing && device == nullptr) {
        next_slot_ = now + flush_pause + config_.extra_delay;
    } else if (flushing) {
        device->not_before = now + flush_pause + config_.extra_delay;
    } else if (request_->purpose == Purpose::turn) {
        device->not_before = now + poll_floor;
        if (request_->function != get_info) {
            device->last_poll = now;
        } else if (!dialect_ || (!request_->awaited && device->next_function() != get_info)) {
            device->not_before = device->last_poll + poll_floor;
        }
    }
    if (job_ && !job_->expects_reply()) {
        end_job(Outcome::sent);
    }
}

void Master::on_timer(Time now) {
    if (now >= frame_expires_) {
        if (Device* device = std::exchange(cut_short_, nullptr)) {
            device->count_silence_at = never;
        }
        decoder_.abandon();
        on_bytes(now, {});
    }
    if (request_ && request_->sent != never && now >= request_->sent + config_.slot()) {
        end_slot(now);
    }
    for (Device& device : devices_) {
        if (now >= device.count_silence_at) {
            count_silence(device);
        }
        if (now >= device.readings_expire()) {
            device.expire_readings(why_not_polled);
        }
        if (device.relays() != nullptr && now >= device.relays()->deadline()) {
            device.relays()->on_timer(now);
        }
    }
    drop_jobs(now);
    if (open_ && !request_ && now >= next_slot_) {
        begin_slot(now);
    }
}

Time Master::deadline() const {
    Time next = frame_expires_;
    if (request_) {
        next = std::min(next, request_->sent == never ? never : request_->sent + config_.slot());
    } else if (open_) {
        next = std::min(next, std::max(next_slot_, next_work()));
    }
    for (const Device& device : devices_) {
        next = std::min({next, device.count_silence_at, device.readings_expire(),
                         device.relays() != nullptr ? device.relays()->deadline() : never});
    }
    for (const Job& job : jobs_) {
        next = std::min(next, job.deadline);
    }
    return next;
}

void Master::on_stall(Time now, Duration length) {
    if (length < longest_doubt) {
        return;
    }
    old_until_ = now + stall_aftermath;
    if (request_) {
        request_->outdated = true;
    }
    for (Device& device : devices_) {
        if (device.is_online() || (!device.has_verdict() && device.has_readings())) {
            device.expire_readings(why_stalled);
        }
    }
}

void Master::on_command(Time now, const Command& command) {
    const auto device = std::ranges::find(devices_, command.record, &Device::record);
    const bool to_all = device == devices_.end();

    if (!to_all && !device->refusal().empty()) {
        host_.reject(command.ticket, device->refusal());
    } else if (to_all && host_.is_down()) {
        host_.reject(command.ticket, reason_link_down);
    } else if (command.name == shm::set_command) {
        device->relays()->on_set(now, command,
                                 std::max(next_slot_, device->last_poll + poll_floor));
    } else if (is_full(jobs_)) {
        host_.reject(command.ticket, reason_queue_full);
    } else {
        jobs_.emplace_back(command, to_all ? broadcast : device->address(), host_);
    }
}

void Master::on_stored(Time now, std::uint32_t cell, int error) {
    for (Device& device : devices_) {
        if (device.relays() != nullptr) {
            device.relays()->on_stored(now, cell, error);
        }
    }
}

void Master::on_drive(Time now, RecordId record, unsigned bit, std::optional<bool> alarm) {
    std::ranges::find(devices_, record, &Device::record)->relays()->on_drive(now, bit, alarm);
}

void Master::on_stop(Time now) {
    stopping_ = true;
    drop_jobs(now, reason_stopping);
    for (Device& device : devices_) {
        if (device.relays() != nullptr) {
            device.relays()->on_stop(now);
        }
    }
}

bool Master::stopped() const {
    return !job_ && std::ranges::none_of(devices_, [this](const Device& device) {
        const Relays* relays = device.relays();
        return relays != nullptr && (relays->storing() || (open_ && device.delays_stop()));
    });
}

void Master::on_end(Time /*now*/) {
    end_job(Outcome::unconfirmed, reason_stopping);
    for (Device& device : devices_) {
        if (device.relays() != nullptr) {
            device.relays()->on_end();
        }
    }
}

void Master::send(Purpose purpose, Frame frame, bool expects_reply) {
    if (Device* device = find(frame.destination)) {
        count_silence(*device);
    }
    request_ = {purpose, frame.destination, frame.function, expects_reply, never, false};
    damage_counted_ = false;
    slot_damaged_ = false;
    host_.count(Count::requests);
    host_.send(encode(frame));
}

void Master::take_reply(Time now, const Frame& frame) {
    request_->awaited = false;
    host_.count(Count::replies);
    host_.time(Timing::reply_time, now - std::min(request_->sent, now));
    settle(frame.dialect);
    Device* device = frame.function == get_info ? identify(frame) : find(frame.source);
    if (frame.function == get_info) {
        device->on_info(now, *decode_info(frame));
        if (device->next_function() != get_info) {
            device->not_before = device->last_poll + poll_floor;
        }
    } else if (frame.function == set_tag) {
        device->on_tag(decode_tag(frame.data));
    } else if (request_->purpose == Purpose::turn && request_->outdated) {
        device->on_late_readings(now, frame.data, true);
    } else if (request_->purpose == Purpose::turn) {
        device->on_readings(now, std::min(request_->sent, now), frame.data);
    }
    judge_link(now);
    if (job_) {
        job_->finish(host_, frame);
        job_.reset();
    }
}

void Master::take_stray(Time now, const Frame& frame) {
    host_.count(Count::overruns);
    Device* device = find(frame.source);
    if (device == nullptr) {
        return;
    }
    device->count_silence_at = never;
    if (frame.function == get_info) {
        // It is too late to count as an answer, but it does show how the bus speaks.
        settle(frame.dialect);
    } else if (device->type() != nullptr && frame.function == device->type()->poll_function &&
               (device->listed() || device->type()->relays() == 0)) {
        device->on_late_readings(now, frame.data, now <= old_until_);
    }
}

void Master::take_damage() {
    slot_damaged_ = true;
    if (!std::exchange(damage_counted_, true)) {
        host_.count(Count::frame_errors);
    }
}

void Master::end_slot(Time now) {
    const Request request = *std::exchange(request_, std::nullopt);
    if (!request.awaited) {
        return;
    }
    if (Device* device = find(request.address)) {
        device->doubtful_until = now + late_margin;
        cut_short_ = decoder_.in_frame() ? device : nullptr;
        // A garbled reply has been counted as what it is.
        device->count_silence_at = slot_damaged_ ? never : now + late_margin;
        if (request.purpose == Purpose::turn) {
            device->on_failure(now,
                               config_.offline_after * (dialect_ ? 1 : config_.dialects.size()));
        }
    } else {
        ++unanswered_probes_;
    }
    end_job(Outcome::unconfirmed, reason_no_reply);
    judge_link(now);
}

void Master::end_job(Outcome outcome, std::string_view reason) {
    if (const auto job = std::exchange(job_, std::nullopt)) {
        host_.finish(job->ticket, outcome, reason);
    }
}

void Master::settle(Dialect dialect) {
    if (dialect_) {
        return;
    }
    dialect_ = dialect;
    decoder_.framing.dialects = {dialect};
    host_.set_dialect(dialect.keys(), true);
    flush_due_ = flush_due_ || flushed_in_ != dialect;
    // Addresses that were tried in another dialect have not really been tried.
    probes_ = 0;
    for (Device& device : devices_) {
        device.restart_count();
    }
}

/// The device that sent this node information. One that is not listed is whatever it says it is.
Device* Master::identify(const Frame& frame) {
    const DeviceType* type = type_polled_by(decode_info(frame)->poll_function);
    Device* known = find(frame.source);
    if (known != nullptr && (known->listed() || known->type() == type)) {
        return known;
    }
    if (known != nullptr) {
        host_.alarms().remove(*discovered_, known->record());
    }
    const std::size_t kind = type != nullptr ? 1 + (type - device_types.data()) : 0;
    const RecordId record = host_.alarms().add(*discovered_, Text<4>::of("{}", frame.source), kind);
    host_.log("discovered a {} at address {}{}", type != nullptr ? type->name : "device",
              frame.source,
              type != nullptr && type->relays() > 0 ? "; list it in the site file to use it" : "");
    Device device{config_, frame.source, type, host_, record};
    device.last_poll = known != nullptr ? known->last_poll : last_poll_of_removed_;
    device.not_before = request_->sent == never ? long_ago : request_->sent + poll_floor;
    return &(known != nullptr ? *known = std::move(device)
                              : devices_.emplace_back(std::move(device)));
}

void Master::count_silence(Device& device) {
    if (std::exchange(device.count_silence_at, never) != never) {
        host_.count(Count::no_response);
    }
}

void Master::judge_link(Time now) {
    if (std::ranges::any_of(devices_, &Device::is_answering)) {
        host_.set_up(true);
        return;
    }
    const bool judged = devices_.empty()
                            ? unanswered_probes_ >= config_.offline_after * config_.dialects.size()
                            : std::ranges::all_of(devices_, &Device::has_verdict);
    if (!judged) {
        return;
    }
    host_.set_up(false);
    drop_jobs(now, reason_link_down);
    // With no device known, silence means nothing until every address has been tried.
    const Duration sweep = config_.slot() * (devices_.empty() ? last_slave + 1 : 0);
    if (now >= last_heard_ + session_patience + sweep + 2 * config_.extra_delay) {
        last_heard_ = now;
        host_.suspect();
    }
}

/// Rejects the waiting commands that can no longer be sent; all of them if there is a `reason`.
void Master::drop_jobs(Time now, std::string_view reason) {
    reject_overdue(host_, jobs_, now, reason);
    remove_where(jobs_, [this](const Job& job) {
        const Device* device = find(job.address);
        const bool refused = device != nullptr && !device->refusal().empty();
        if (refused) {
            host_.reject(job.ticket, device->refusal());
        }
        return refused;
    });
}

const Device* Master::find(std::uint8_t address) const {
    const auto device = std::ranges::find(devices_, address, &Device::address);
    return device == devices_.end() ? nullptr : &*device;
}

Device* Master::find(std::uint8_t address) {
    return const_cast<Device*>(std::as_const(*this).find(address));
}

}  // namespace rtiod::ipp
