#include "rtio/reload/trial.hpp"

#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <fstream>

#include "rtio/io/realtime.hpp"
#include "rtio/reload/preview.hpp"
#include "rtio/reload/run.hpp"

namespace rtiod {
namespace {

constexpr Duration patience = 20s;
/// The proposal is the child's standard input, and the verdict its output.
constexpr int image_descriptor = 3;

/// Returns an errno value, or 0. The child is a process group, so that all of it can be ended.
int spawn(pid_t& child, std::string program, const std::array<int, 4>& descriptors) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    // Copies, since one of them may have the number that another is to get.
    std::vector<base::Fd> copies;
    for (const int descriptor : descriptors) {
        const int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, image_descriptor + 1);
        posix_spawn_file_actions_adddup2(&actions, copy, static_cast<int>(copies.size()));
        copies.emplace_back(copy);
    }
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
    std::string flag = "--trial";
    const std::array<char*, 3> arguments{program.data(), flag.data(), nullptr};
    const int error =
        std::ranges::all_of(copies, [](const base::Fd& fd) { return bool{fd}; })
            ? posix_spawn(&child, program.c_str(), &actions, &attributes, arguments.data(), environ)
            : EMFILE;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

Verdict judge(const Proposal& proposal) {
    if (proposal.version > hand_over_version) {
        return {.refusal = fmt::format("the installed rtiod reads hand-over version {}, and the "
                                       "running one writes {}; restart it instead",
                                       hand_over_version, proposal.version)};
    }
    const Origin& origin = proposal.origin;
    const bool keeps_file = proposal.options.keeps_site_file;
    const SiteConfig wanted =
        origin.site_of(keeps_file ? proposal.running_text : read_file(origin.site_file));
    if (!keeps_file && !wanted.mistakes.empty()) {
        return {.refusal = wanted.mistakes[0]};
    }
    Verdict verdict{.is_approved = true, .text = wanted.text};
    {
        const shm::Mapping live{image_descriptor, shm::Mapping::Access::read};
        const Preview preview{origin.site_of(proposal.running_text), wanted,
                              shm::Image{live.bytes()}};
        if (const std::string objection = preview.forecast.objection();
            !objection.empty() && !proposal.options.force) {
            return {.refusal = objection};
        }
        verdict.afresh = preview.changes.afresh;
        if (!proposal.options.force) {
            verdict.exposed = preview.forecast.exposed;
            verdict.outputs = preview.forecast.outputs;
        }
        verdict.result = preview.json();
    }
    explaining_memory(wanted.service, [&] {
        Run run{wanted, RunDir::Role::trial};
        // What the successor has beside that: the last image, the clients' rings, the hand-over,
        // and the threads that are not started here. Only their addresses are taken.
        constexpr std::size_t margin = std::size_t{4} << 20U;
        std::string more;
        more.reserve(proposal.clients * sizeof(shm::ChannelLayout) + margin +
                     hand_over_bytes_per_table * wanted.directory.tables.size());
        const shm::Mapping last{image_descriptor, shm::Mapping::Access::read};
        run.leave_drafts();
    });
    return verdict;
}

}  // namespace

Trial::Trial(std::string program, Proposal proposal, int image)
    : program_{std::move(program)},
      output_{write_memfd({})},
      errors_{write_memfd({})},
      give_up_at_{read_clock() + patience} {
    const base::Fd input = write_memfd(pack(proposal));
    if (const int error =
            spawn(child_, program_, {input.get(), output_.get(), errors_.get(), image})) {
        throw std::runtime_error{
            fmt::format("cannot start {}: {}", program_, strerrordesc_np(error))};
    }
}

Trial::~Trial() {
    // It may be stuck in the kernel, so whoever handles SIGCHLD reaps it.
    if (child_ != 0) {
        kill(-child_, SIGKILL);
    }
}

std::optional<Verdict> Trial::verdict() {
    int status = 0;
    if (waitpid(child_, &status, WNOHANG) == 0) {
        return read_clock() < give_up_at_
                   ? std::nullopt
                   : std::optional{
                         Verdict{.refusal = fmt::format("the trial of {} has not ended within {} s",
                                                        program_, patience / 1s)}};
    }
    child_ = 0;
    try {
        auto verdict = unpack<Verdict>(read_memfd(output_.get()));
        if (status == 0 && (verdict.is_approved || !verdict.refusal.empty())) {
            return verdict;
        }
    } catch (const std::runtime_error&) {
        // Then it was no rtiod that wrote it.
    }
    return Verdict{.refusal = explain(status)};
}

std::string Trial::explain(int status) const {
    if (WIFSIGNALED(status)) {
        return fmt::format(
            "the trial of {} was killed by SIG{}; {}", program_, sigabbrev_np(WTERMSIG(status)),
            WTERMSIG(status) == SIGKILL ? "there may be too little memory" : "install it again");
    }
    const std::string errors = read_memfd(errors_.get());
    return fmt::format(
        "{} is broken, or too old to reload: its trial ended with status {} and no verdict{}{}",
        program_, WEXITSTATUS(status), errors.empty() ? "" : ": ",
        errors.substr(0, errors.find('\n')));
}

void stand_trial() {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    // If memory runs out, the kernel is to take this process and not the service.
    std::ofstream{"/proc/self/oom_score_adj"} << 1000;
    prepare_process();
    Verdict verdict;
    try {
        verdict = judge(unpack<Proposal>(read_memfd(STDIN_FILENO)));
    } catch (const std::bad_alloc&) {
        verdict.refusal = "there is too little memory for the new site";
    } catch (const std::exception& error) {
        verdict.refusal = error.what();
    }
    const std::string bytes = pack(verdict);
    base::check(write(STDOUT_FILENO, bytes.data(), bytes.size()), "writing the verdict");
}

}  // namespace rtiod
