// What the line is used for next: whatever has been due the longest. On a line with too much to do
// everything lags alike, and nothing starves.
#include "rtio/protocols/star/machine.hpp"

namespace rtiod::star {
namespace {

using Purpose = Session::Purpose;

/// One wake-up byte wakes all readers, so the silent ones need not each have their own.
constexpr Duration wake_lasts = 1s;
/// What fetching the answer of one seal takes, at the most.
constexpr Duration check_margin = 500ms;

bool needs_radio(const Job& job) {
    return job.request.code == execute_rf || job.request.code == get_results ||
           job.request.code == reset || job.request.code == sleep;
}

}  // namespace

Controller::Task Controller::next_task() const {
    Task next;
    for (const Reader& reader : readers_) {
        const Task task = next_task(reader);
        next = task.due < next.due ? task : next;
    }
    for (std::size_t index = 0; index < jobs_.size(); ++index) {
        const Time due = jobs_[index] ? ready_at(*jobs_[index]) : never;
        next = due < next.due ? Task{due, Kind::job, 0, index} : next;
    }
    return next;
}

Controller::Task Controller::next_task(const Reader& reader) const {
    Task next{reader.status_due, Kind::status, reader.index};
    const auto consider = [&next](Time due, Kind kind) {
        if (due < next.due) {
            next.due = due;
            next.kind = kind;
        }
    };
    if (reader.is_online()) {
        consider(reader.setup_due(), Kind::setup);
    }
    if (reader.is_ready() && reader.keeps_bursts()) {
        consider(reader.burst_due, Kind::burst);
    }
    if (reader.session) {
        consider(reader.session->ask_at, Kind::results);
    } else if (reader.is_ready() && !must_yield_radio(reader)) {
        const Time free = std::max(reader.radio_free, reader.air_retry);
        consider(reader.verifies() ? std::max(reader.next_verify_at(), free) : never, Kind::verify);
        // A check runs where it ends before the next Verify is due. If the Verifies leave no such
        // gap at all, one goes between each two, or no seal could ever be called missing.
        const Time ends = reader.radio_free + reader.check_length() + check_margin;
        if (reader.next_check ||
            (reader.has_suspects && !reader.is_deaf() &&
             (ends <= reader.next_verify_at() || reader.last_purpose == Purpose::verify))) {
            consider(free - 1ns, Kind::check);
        }
    }
    next.due = std::max({next.due, reader.not_before, reader.paused_until});
    return next;
}

/// Whether a client's command is waiting for this reader's radio, and it is that command's turn.
bool Controller::must_yield_radio(const Reader& reader) const {
    return std::ranges::any_of(jobs_, [&](const std::optional<Job>& job) {
        if (job && job->request.code == execute_saved) {
            return reader.saved && reader.last_purpose != Purpose::saved;
        }
        return job && job->reader == &reader && needs_radio(*job) && ready_at(*job) != never;
    });
}

Time Controller::ready_at(const Job& job) const {
    const auto radio_ready_at = [](const Reader& reader, Purpose purpose) {
        // Commands take turns with a Verify that is due.
        const bool verify_first = reader.verifies() && reader.last_purpose == purpose &&
                                  reader.next_verify_at() <= reader.radio_free &&
                                  reader.paused_until <= reader.radio_free;
        return reader.session || verify_first ? never
                                              : std::max(reader.radio_free, reader.air_retry);
    };
    Time due = exchange_.dialect() ? job.due : never;
    if (job.reader != nullptr) {
        const Reader& reader = *job.reader;
        due = std::max({due, reader.not_before,
                        reader.is_ready() || reader.paused_until > job.due ? due : never,
                        needs_radio(job) ? radio_ready_at(reader, Purpose::job) : due});
    }
    for (const Reader& reader : readers_) {
        if (job.request.code == execute_saved && reader.saved) {
            due = std::max(due, reader.session ? never : reader.radio_free);
        }
    }
    return due;
}

/// The reader whose radio the task starts, or null. Execute Saved is meant to start several at
/// once.
Reader* Controller::sender_of(const Task& task) {
    if (task.kind == Kind::job) {
        return jobs_[task.job]->request.code == execute_rf ? jobs_[task.job]->reader : nullptr;
    }
    return task.kind == Kind::verify || task.kind == Kind::check ? &readers_[task.reader] : nullptr;
}

void Controller::begin(Time now, const Task& task) {
    if (Reader* const sender = sender_of(task);
        sender != nullptr && !sender->take_air(now, task.kind == Kind::check)) {
        return;
    }
    task_ = task;
    if (task.kind == Kind::job) {
        begin_job(now, *jobs_[task.job]);
        return;
    }
    Reader& reader = readers_[task.reader];
    Request request{reader.address, get_status};
    if (task.kind == Kind::verify) {
        execute(now, reader, reader.next_verify(now));
        return;
    }
    if (task.kind == Kind::check && reader.next_check) {
        execute(now, reader, *std::exchange(reader.next_check, std::nullopt));
        return;
    }
    if (task.kind == Kind::check) {
        task_.reset();
        search_ = Seals::Walk{&reader};
        search(now);
        return;
    }
    if (task.kind == Kind::setup) {
        request = reader.setup_request(now);
    } else if (task.kind == Kind::burst) {
        request = reader.burst_request(now);
    } else if (task.kind == Kind::results) {
        request.code = get_results;
        request.data.add(reader.session->sent.channel);
    } else {
        reader.status_due = now + status_period;
    }
    ask(now, &reader, request);
}

/// One slice of the search for a suspect. The last begins its check.
void Controller::search(Time now) {
    if (Slice slice; !seals_.find_suspect(*search_, slice)) {
        return;
    }
    Reader& reader = *search_->reader;
    const auto suspect = seals_.suspect_of(*std::exchange(search_, std::nullopt));
    const bool fits = now + reader.check_length() + check_margin <= reader.verify_due;
    // A suspect that turns up late in a gap waits for the next gap.
    reader.has_suspects =
        suspect && (fits || now <= reader.radio_free + status_period || reader.check_put_off);
    reader.check_put_off = suspect && !reader.has_suspects;
    if (reader.has_suspects) {
        task_ = {now, Kind::check, reader.index};
        seals_.on_check(*suspect);
        execute(now, reader, reader.check_of(*suspect));
    } else {
        reader.hold_air_until(now);
    }
}

void Controller::begin_job(Time now, Job& job) {
    Reader* reader = job.reader;
    Request request = job.request;
    if (reader != nullptr) {
        reader->paused_until = long_ago;
    }
    if (request.code == execute_rf) {
        execute(now, *reader, {Purpose::job, job.next_part(*exchange_.dialect()), 0, &job});
        return;
    }
    request.address = reader != nullptr ? reader->address : broadcast;
    request.also_from = job.new_address;
    request.send_by = job.deadline;
    std::string_view refusal;
    if (request.code == get_rate || request.code == set_rate || request.code == set_address) {
        const auto id = job.reader_id ? job.reader_id : reader->id;
        refusal = id ? "" : "the reader has not told its ID; give id=";
        request.data.add(id.value_or(0), 4);
        if (request.code == set_address) {
            request.data.add(*job.new_address, 2);
        } else {
            request.address = broadcast;
            request.data.add(job.new_baud, request.code == set_rate ? 4 : 0);
        }
    } else if (request.code == execute_saved) {
        for (const Reader& each : readers_) {
            request.data.add(each.id.value_or(0), each.saved && each.id ? 4 : 0);
        }
        refusal = request.data.empty() ? "no reader has a saved command; use save first" : "";
    }
    if (refusal.empty()) {
        ask(now, reader, request);
    } else {
        task_.reset();
        host_.reject(job.ticket, refusal);
        release(job);
    }
}

void Controller::ask(Time now, Reader* reader, Request request) {
    const bool may_sleep =
        reader != nullptr ? reader->may_sleep : std::ranges::any_of(readers_, &Reader::may_sleep);
    request.wake = may_sleep && now >= last_wake_ + wake_lasts;
    last_wake_ = request.wake ? now : last_wake_;
    // Each reader starts at another candidate, so a long line finds its dialect within one round.
    const std::size_t guess = reader != nullptr ? reader->index + reader->probes++ : 0;
    exchange_.begin(now, request, config_.dialects[guess % config_.dialects.size()]);
}

}  // namespace rtiod::star
