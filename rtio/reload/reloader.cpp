#include "rtio/reload/reloader.hpp"

#include <sys/wait.h>
#include <systemd/sd-daemon.h>

#include "rtio/io/realtime.hpp"
#include "rtio/site/forecast.hpp"

namespace rtiod {
namespace {

constexpr Duration between_replacements = 5s;
/// It can be run even after its file has been replaced.
constexpr const char* own_program = "/proc/self/exe";

bool is_same_file(const struct stat& a, const struct stat& b) {
    return a.st_dev == b.st_dev && a.st_ino == b.st_ino && a.st_size == b.st_size &&
           a.st_mtim.tv_sec == b.st_mtim.tv_sec && a.st_mtim.tv_nsec == b.st_mtim.tv_nsec;
}

/// As execve takes them.
std::vector<char*> pointers_to(std::vector<std::string>& words) {
    std::vector<char*> pointers(words.size() + 1);
    std::ranges::transform(words, pointers.begin(),
                           [](std::string& notice) { return notice.data(); });
    return pointers;
}

}  // namespace

void Reloader::replace(std::string_view file) {
    if (attempt_ || read_clock() < next_replacement_) {
        return;
    }
    next_replacement_ = read_clock() + between_replacements;
    if (last_failure_.empty()) {
        run_.log.say(
            fmt::format("{}/{} has been removed; making a new one", run_.run_dir.path(), file));
    }
    begin(false, {.keeps_site_file = true});
}

void Reloader::step() {
    while (const auto notice = run_.reloads.take()) {
        if (const auto* options = std::get_if<ReloadOptions>(&*notice)) {
            asked_ = *options;
        } else if (const auto* no_gap = std::get_if<ReloadNotices::NoGap>(&*notice)) {
            give_up(fmt::format("there was no gap to reload in: {}", no_gap->why));
        } else {
            try {
                hand_over(std::get<ReloadNotices::Parked>(*notice).since);
            } catch (const std::exception& error) {
                run_.thread->go();
                give_up(error.what());
            }
        }
    }
    if (auto verdict = trial_ ? trial_->verdict() : std::nullopt) {
        trial_.reset();
        on_verdict(std::move(*verdict));
    }
    while (!trial_ && waitpid(-1, nullptr, WNOHANG) > 0) {
    }
    if (asked_ && !attempt_) {
        begin(true, *std::exchange(asked_, std::nullopt));
    }
}

void Reloader::begin(bool is_asked_for, const ReloadOptions& options) {
    attempt_ = {is_asked_for, is_asked_for ? origin_.program : own_program};
    try {
        run_.run_dir.reclaim();
        stat(attempt_->program.c_str(), &attempt_->file);
        trial_.emplace(attempt_->program,
                       Proposal{.origin = origin_,
                                .running_text = run_.config.text,
                                .clients = run_.listener.client_count(),
                                .options = options},
                       run_.run_dir.image().get());
    } catch (const std::exception& error) {
        give_up(error.what());
    }
}

void Reloader::on_verdict(Verdict verdict) {
    if (!verdict.is_approved) {
        give_up(verdict.refusal);
        return;
    }
    attempt_->verdict = std::move(verdict);
    holder_.emplace();
    // The site stands still while this thread works, so no load may come before it.
    set_urgent(run_.image.header().realtime.load().priority > 0);
    run_.to_loop->post(SeekGap{});
}

void Reloader::hand_over(Time parked_at) {
    if (struct stat file{};
        stat(attempt_->program.c_str(), &file) != 0 || !is_same_file(file, attempt_->file)) {
        throw std::runtime_error{attempt_->program + " has changed since its trial; try again"};
    }
    HandOver handed{
        .origin = origin_, .verdict = attempt_->verdict, .is_asked_for = attempt_->is_asked_for};
    handed.parked_at = parked_at;
    Archive archive;
    archive.reserve(hand_over_bytes_per_table * run_.config.directory.tables.size());
    archive.group(HandOver::run_group, [&] { run_.save(archive, handed); });
    if (const std::string objection = late_objection(handed.verdict.exposed, handed.verdict.outputs,
                                                     run_.image, handed.memory.recollection.lines);
        !objection.empty()) {
        throw std::runtime_error{objection};
    }
    handed.descriptors.pass(archive, HandOver::holder, holder_->release);
    handed.carry(archive);
    const base::Fd file = write_memfd(archive.saved());

    std::vector<std::string> environment{fmt::format("{}={}", HandOver::variable, file.get())};
    for (char** variable = environ; *variable != nullptr; ++variable) {
        environment.emplace_back(*variable);
    }
    const std::vector<char*> variables = pointers_to(environment);
    const std::vector<char*> arguments = pointers_to(handed.origin.arguments);
    run_.log.await_written(10ms);
    sd_notify(0, "WATCHDOG=1");
    fcntl(file.get(), F_SETFD, 0);
    handed.descriptors.keep_on_exec(true);
    execve(attempt_->program.c_str(), arguments.data(), variables.data());
    const int error = errno;
    handed.descriptors.keep_on_exec(false);
    throw std::system_error{error, std::generic_category(), "cannot start " + attempt_->program};
}

void Reloader::give_up(const std::string& why) {
    set_urgent(false);
    holder_.reset();
    run_.run_dir.remove_drafts();
    if (std::exchange(attempt_, std::nullopt)->is_asked_for) {
        run_.log.say("the reload is rejected: " + why);
        run_.to_loop->post(ReloadEnded{Outcome::rejected, Message{why}});
    } else if (std::exchange(last_failure_, why) != why) {
        run_.log.say(
            "the site goes on, but that file cannot be replaced without a restart, or until this "
            "is cured: " +
            why);
    }
}

}  // namespace rtiod
