#include "rtio/service.hpp"

#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>

#include <csignal>

#include "rtio/io/realtime.hpp"
#include "rtio/reload/reloader.hpp"
#include "rtio/reload/site_file_watch.hpp"
#include "shm/control.hpp"

namespace rtiod {
namespace {

/// Before the first thread starts, so that none but the reader of the descriptor sees a signal.
base::Fd take_over_signals() {
    // A closed log pipe or a file size limit is an error to report, not a reason to die.
    for (const int ignored : {SIGPIPE, SIGXFSZ, SIGHUP}) {
        static_cast<void>(signal(ignored, SIG_IGN));
    }
    // If it were ignored, the exit status of a reload's trial would be lost.
    static_cast<void>(signal(SIGCHLD, SIG_DFL));
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGCHLD);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return base::Fd{base::check(signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK), "signalfd")};
}

bool is_told_to_stop(const base::Fd& signals) {
    for (signalfd_siginfo signal{}; read(signals.get(), &signal, sizeof signal) > 0;) {
        if (signal.ssi_signo != SIGCHLD) {
            return true;
        }
    }
    return false;
}

/// A large site has more ports and clients than the customary soft limit of 1,024.
void raise_descriptor_limit() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

/// Often enough for systemd's watchdog, if there is one.
std::chrono::milliseconds check_period() {
    std::uint64_t limit_us = 0;
    return sd_watchdog_enabled(0, &limit_us) > 0
               ? 1ms * std::clamp<std::int64_t>(limit_us / 4000, 10, 1000)
               : 1s;
}

/// Cleaners and people remove files under a running service.
void keep_files(Run& run, Reloader& reloader, std::string& last_problem) {
    // A file without a name cannot be given one again.
    if (const bool has_image = run.run_dir.has(shm::image_file);
        !has_image || run.memory.has_lost_its_file()) {
        reloader.replace(has_image ? "memory" : shm::image_file);
        return;
    }
    run.run_dir.remove_retired_images();
    try {
        run.run_dir.reclaim();
        if (!run.run_dir.has(shm::control_file)) {
            if (last_problem.empty()) {
                run.log.say("the control socket has been removed; making it again");
            }
            run.listener.listen();
        }
        if (!run.run_dir.has(RunDir::site_file)) {
            run.run_dir.publish_site_file(run.image, run.config.text);
        }
        last_problem.clear();
    } catch (const std::runtime_error& error) {
        if (std::exchange(last_problem, error.what()) != error.what()) {
            run.log.say(error.what());
        }
    }
}

/// What the last rtiod has left. Only the hand-over's own members outlast the start.
struct Succession {
    std::optional<shm::Mapping> file;
    HandOver hand_over;
    base::Fd holder;
};

/// Once the new site runs.
void conclude_reload(Run& run, const HandOver& hand_over) {
    for (const std::string& warning : run.config.warnings) {
        run.log.say("warning: " + warning);
    }
    if (hand_over.is_asked_for) {
        run.to_loop->post(ReloadEnded{Outcome::done, {}, hand_over.verdict.result});
    }
}

void serve(const SiteConfig& config, const Origin& origin, Succession* succession) {
    HandOver* const hand_over = succession != nullptr ? &succession->hand_over : nullptr;
    const base::Fd signals = take_over_signals();
    raise_descriptor_limit();
    prepare_process();

    Run run{config, hand_over != nullptr ? RunDir::Role::successor : RunDir::Role::first,
            hand_over};
    if (hand_over == nullptr) {
        run.log.say(fmt::format("rtiod {} is running in {}", RTIO_VERSION, run.run_dir.path()));
    }
    run.start([&] {
        run.log.say(fmt::format("rtiod {} has reloaded, and stood still for {} ms: {}",
                                RTIO_VERSION, (read_clock() - hand_over->parked_at) / 1ms,
                                hand_over->verdict.result));
        succession->file.reset();
        succession->holder = {};
    });
    Reloader reloader{run, origin};
    std::string file_problem;
    keep_files(run, reloader, file_problem);
    const SiteFileWatch site_file{config, run.image.header()};
    if (hand_over != nullptr) {
        conclude_reload(run, *hand_over);
    }
    sd_notify(0, "READY=1");

    std::int64_t last_beat = 0;
    const auto period = check_period();
    for (Time next_round = long_ago; !is_told_to_stop(signals);) {
        run.thread->require_running();
        reloader.step();
        if (read_clock() >= next_round) {
            next_round = read_clock() + period;
            // This thread being well proves nothing: the real-time one must have run since.
            if (const std::int64_t beat = run.image.header().heartbeat_ns;
                std::exchange(last_beat, beat) != beat) {
                sd_notify(0, "WATCHDOG=1");
            }
            keep_files(run, reloader, file_problem);
            run.memory.wake();
            run.utc_offset.refresh(read_clocks().wall);
            run.image.header().realtime = inspect_realtime(run.thread->id());
        }
        run.listener.serve({signals.get(), run.reloads.fd()}, period);
    }
    set_urgent(false);
    sd_notify(0, "STOPPING=1");
    run.log.say("stopping");
}

}  // namespace

void run_service(const SiteConfig& config, const Origin& origin) {
    explaining_memory(config.service, [&] { serve(config, origin, nullptr); });
}

bool resume_service() {
    const char* const number = std::getenv(HandOver::variable);
    if (number == nullptr) {
        return false;
    }
    Succession succession;
    succession.file.emplace(base::Fd{std::stoi(number)}.get(), shm::Mapping::Access::read);
    unsetenv(HandOver::variable);
    const std::span<const std::byte> bytes = succession.file->bytes();
    Archive archive{{reinterpret_cast<const char*>(bytes.data()), bytes.size()}};
    HandOver& hand_over = succession.hand_over;
    hand_over.carry(archive);
    hand_over.descriptors.keep_on_exec(false);
    hand_over.descriptors.pass(archive, HandOver::holder, succession.holder);
    const Origin& origin = hand_over.origin;
    // It may have been started as /proc/self/exe.
    prctl(PR_SET_NAME, std::filesystem::path{origin.program}.filename().c_str());
    const SiteConfig config = origin.site_of(hand_over.verdict.text);
    explaining_memory(config.service, [&] { serve(config, origin, &succession); });
    return true;
}

}  // namespace rtiod
