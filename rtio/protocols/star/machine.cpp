#include "rtio/protocols/star/machine.hpp"

#include "rtio/protocols/star/results.hpp"

namespace rtiod::star {
namespace {

/// A reader that did not answer is left alone for this long, so that a late reply finds no request
/// that it could be taken for.
constexpr Duration late_margin = 150ms;

Readers& fill(Readers& readers, const Config& config, const Host& host) {
    for (std::size_t index = 0; index < config.readers.size(); ++index) {
        readers.emplace_back(config, index, host);
    }
    return readers;
}

}  // namespace

Controller::Controller(const Config& config, const Host& host)
    : config_{config},
      host_{host},
      seals_{config, host_, fill(readers_, config, host_)},
      exchange_{config, host_, *this},
      result_(shm::max_result_size) {}

void Controller::on_open(Time now) {
    open_ = true;
    last_heard_ = now;
    for (Reader& reader : readers_) {
        reader.status_due = host_.staggered(now, reply_window);
    }
    judge_link(now);
}

void Controller::on_close(Time now) {
    open_ = false;
    for (Reader& reader : readers_) {
        reader.go_offline(why_port_closed);
    }
    on_end(now);
    host_.set_up(false);
    seals_.judge_search();
}

void Controller::on_bytes(Time now, Bytes bytes) {
    exchange_.on_bytes(now, bytes);
}

void Controller::on_timer(Time now) {
    exchange_.on_timer(now);
    drop_jobs(now);
    if (digest_) {
        digest(now);
    } else if (search_) {
        search(now);
    } else if (open_ && exchange_.idle()) {
        if (const Task task = task_to_begin(); task.due <= now) {
            begin(now, task);
        }
    }
}

Time Controller::deadline() const {
    if (digest_ || search_) {
        return long_ago;
    }
    Time next =
        !open_ ? never
               : std::min({exchange_.deadline(), exchange_.idle() ? task_to_begin().due : never});
    for (const auto& job : jobs_) {
        next = std::min(next, job && !job->started && !has_line(job) ? job->deadline : never);
    }
    return next;
}

void Controller::on_stall(Time now, Duration length) {
    if (!open_ || length < longest_doubt) {
        return;
    }
    reply_is_old_ = task_ && exchange_.on_wire();
    for (Reader& reader : readers_) {
        reader.go_stale(why_stalled);
        if (reader.session) {
            reader.session->tainted = true;
        }
    }
    seals_.judge_search();
    // What the results say is as old as the stall.
    if (Reader* reader = cut_digest_short()) {
        fail(now, *reader, {Response::Kind::silence});
    }
}

void Controller::on_command(Time now, const Command& command) {
    auto* const place = std::ranges::find_if(jobs_, [](const auto& job) { return !job; });
    if (place == jobs_.end()) {
        host_.reject(command.ticket, reason_queue_full);
        return;
    }
    Job& job = place->emplace();
    job.ticket = command.ticket;
    job.deadline = command.deadline;
    job.due = now;
    if (const Message refusal = admit(job, command); !refusal.empty()) {
        host_.reject(command.ticket, refusal);
        place->reset();
    }
    drop_jobs(now);
}

Message Controller::admit(Job& job, const Command& command) {
    const auto reader = std::ranges::find(readers_, command.record, &Reader::record);
    job.reader = reader == readers_.end() ? nullptr : &*reader;
    const std::size_t around = job.reader != nullptr ? job.reader->crowd() : 0;
    if (const Message problem = job.read(command, config_, host_.wall_time(), around);
        !problem.empty()) {
        return problem;
    }
    if (job.request.code == set_rate && !std::holds_alternative<TtySpec>(config_.port) &&
        !host_.server_takes_baud()) {
        return Message{
            "the serial server would stay at the old rate and strand the reader; it needs RFC "
            "2217"};
    }
    if (job.request.code == execute_saved) {
        job.reader = nullptr;
    }
    if (!exchange_.dialect() && host_.is_down()) {
        return Message{
            "the link is down, and no reader has shown its dialect; set `crc` and `crc_order`"};
    }
    if (job.new_address == broadcast ||
        (job.new_address == point_to_point && readers_.size() > 1)) {
        return Message{"on RS-485 an address is 1 to 65534"};
    }
    for (const Reader& other : readers_) {
        // A replacement may take the address of a reader that is offline.
        if (other.address == job.new_address && &other != job.reader &&
            (job.reader != nullptr || other.is_online() || !other.has_verdict())) {
            return Message::of("address {} belongs to {}", other.address, other.config.name);
        }
    }
    return {};
}

void Controller::on_stop(Time now) {
    drop_jobs(now, reason_stopping);
}

bool Controller::stopped() const {
    return !digest_ && std::ranges::none_of(jobs_, [](const auto& job) { return job.has_value(); });
}

void Controller::on_end(Time now) {
    if (task_ && task_->kind == Kind::job && exchange_.on_wire()) {
        jobs_[task_->job]->started = true;
    }
    task_.reset();
    reply_is_old_ = false;
    search_.reset();
    cut_digest_short();
    exchange_.clear();
    for (Reader& reader : readers_) {
        reader.session.reset();
        reader.next_check.reset();
    }
    for (auto& job : jobs_) {
        if (job && job->started) {
            follow_address(*job, false);
            host_.finish(job->ticket, Outcome::unconfirmed,
                         open_ ? reason_stopping : reason_link_down);
            job.reset();
        }
    }
    drop_jobs(now, open_ ? reason_stopping : reason_link_down);
}

/// Ends the waiting jobs that can no longer be done; all that have not begun if there is a
/// `reason`.
void Controller::drop_jobs(Time now, std::string_view reason) {
    for (auto& job : jobs_) {
        if (!job || has_line(job) ||
            (job->reader != nullptr && job->reader->session &&
             job->reader->session->job == &*job)) {
            continue;
        }
        std::string_view why = job->started ? "" : reason;
        if (job->reader != nullptr && job->reader->has_verdict() && !job->reader->is_online()) {
            why = "the reader is offline";
        } else if (!open_ && host_.is_down()) {
            why = reason_link_down;
        } else if (!job->started && now >= job->deadline) {
            why = reason_too_late;
        }
        if (!why.empty()) {
            host_.finish(job->ticket, job->started ? Outcome::unconfirmed : Outcome::rejected, why);
            job.reset();
        }
    }
}

void Controller::release(Job& job) {
    for (auto& place : jobs_) {
        if (place && &*place == &job) {
            place.reset();
        }
    }
}

void Controller::on_response(Time now, const Request& request, const Response& response) {
    const Task task = *std::exchange(task_, std::nullopt);
    Job* job = task.kind == Kind::job ? &*jobs_[task.job] : nullptr;
    Reader* reader = job != nullptr ? job->reader : &readers_[task.reader];
    const bool was_ready = reader != nullptr && reader->is_ready();
    if (job != nullptr) {
        job->started = job->started || response.kind != Response::Kind::unsent;
    }
    if (reader != nullptr && !(job != nullptr && response.kind == Response::Kind::unsent)) {
        note_answer(now, *reader, request, response);
    }
    if (request.code == execute_rf) {
        on_executed(now, *reader, response);
    } else if (task.kind == Kind::results) {
        on_results(now, *reader, response);
    } else if (job != nullptr) {
        conclude(now, *job, response);
    } else if (task.kind == Kind::setup && response.answered() && was_ready == reader->is_ready()) {
        // Or else its answer has just begun the set-up anew.
        reader->on_setup(now, response);
    } else if (task.kind == Kind::burst) {
        reader->on_bursts(request, response);
    }
    if (std::exchange(reply_is_old_, false) && reader != nullptr) {
        reader->go_stale(why_stalled);
    }
    if (reader != nullptr && reader->session && !reader->is_online()) {
        fail(now, *reader, {Response::Kind::silence});
    }
    judge_link(now);
    seals_.judge_search();
    drop_jobs(now);
}

void Controller::note_answer(Time now, Reader& reader, const Request& request,
                             const Response& response) {
    if (response.answered()) {
        if (!std::exchange(settled_, true)) {
            // Their failures so far may only have been requests in the wrong dialect.
            for (Reader& any : readers_) {
                any.failures = 0;
            }
        }
        const bool whole_status = request.code == get_status || request.code == self_test;
        reader.on_answer(response.status, whole_status ? response.data : Bytes{});
        last_heard_ = now;
        other_baud_ = 0;
    } else if (response.kind != Response::Kind::sent) {
        const bool settled = exchange_.dialect().has_value();
        reader.on_failure(config_.offline_after * (settled ? 1 : config_.dialects.size()));
        reader.not_before = settled ? now + late_margin : now;
        reader.status_due = settled ? reader.status_due : now;
        if (other_baud_ != 0) {
            exchange_.set_baud(now, std::exchange(other_baud_, exchange_.baud()));
        }
    }
}

void Controller::on_alert(Time now, std::uint16_t address, const SealRecord& record) {
    const auto reader = std::ranges::find_if(readers_, [address](const Reader& r) {
        return r.address == address || r.address == point_to_point;
    });
    host_.count(StarCount::alerts);
    if (reader != readers_.end() && reader->has_lost_sight()) {
        seals_.salvage(*reader, record.id, read_alert(record));
        return;
    }
    // An alert may have waited in its reader, so it clears no tamper.
    seals_.hear(now, long_ago, reader == readers_.end() ? nullptr : &*reader, record.id,
                read_alert(record), true);
}

/// Follows what a command within the reader has changed, and gives its outcome.
void Controller::conclude(Time now, Job& job, const Response& response) {
    const bool confirmed = response.kind == Response::Kind::reply;
    const bool perhaps =
        response.kind != Response::Kind::error && response.kind != Response::Kind::unsent;
    const std::uint8_t code = job.request.code;
    if (perhaps) {
        follow_address(job, confirmed);
    }
    if (perhaps && code == set_rate) {
        other_baud_ = confirmed ? 0 : exchange_.baud();
        exchange_.set_baud(now, job.new_baud);
        host_.log("the line now runs at {0} baud; set baud = {0} in the site file", job.new_baud);
    } else if (perhaps && code == execute_saved) {
        start_saved(now);
    } else if (perhaps && code == save) {
        job.reader->saved =
            job.radio != nullptr && confirmed ? std::optional{job.transmission} : std::nullopt;
    } else if (perhaps && code == sleep) {
        job.reader->may_sleep = true;
        job.reader->paused_until = now + job.pause;
        last_wake_ = long_ago;
        if (job.pause > 0s) {
            job.reader->go_stale(why_asleep);
        }
    }
    for (Reader& reader : readers_) {
        if (perhaps && (code == reset || code == write_parameters) &&
            (job.reader == nullptr || job.reader == &reader)) {
            reader.restart_setup();
            reader.saved = code == reset ? std::nullopt : reader.saved;
            // Its results would be empty, which would say that its seals have gone.
            if (code == reset && reader.session) {
                fail(now, reader, {Response::Kind::silence});
            }
        }
        reader.paused_until = perhaps && code == wakeup ? long_ago : reader.paused_until;
    }
    finish_short(host_, job, response);
    release(job);
}

void Controller::follow_address(const Job& job, bool confirmed) {
    for (Reader& reader : readers_) {
        const bool meant =
            job.reader != nullptr ? job.reader == &reader : reader.id == job.reader_id;
        // On RS-232 a reader answers to FFFF, whatever its address.
        if (job.new_address && meant && reader.address != point_to_point) {
            const std::uint16_t old_address = std::exchange(reader.address, *job.new_address);
            reader.other_address = confirmed ? std::nullopt : std::optional{old_address};
            host_.log("{0} is now at address {1}; set address = {1} in the site file",
                      reader.config.name, reader.address);
        }
    }
}

void Controller::judge_link(Time now) {
    if (std::ranges::any_of(readers_, &Reader::is_online)) {
        host_.set_up(true);
    } else if (std::ranges::all_of(readers_, &Reader::has_verdict)) {
        host_.set_up(false);
        if (!readers_.empty() && now >= last_heard_ + session_patience + 2 * config_.extra_delay) {
            last_heard_ = now;
            host_.suspect();
        }
    }
}

}  // namespace rtiod::star
