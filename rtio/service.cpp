#include "rtio/service.hpp"

#include <sys/resource.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>

#include <csignal>
#include <future>

#include "rtio/io/realtime.hpp"
#include "rtio/loop/loop.hpp"
#include "shm/control.hpp"

namespace rtiod {
namespace {

/// Before the first thread starts, so that none but the reader of the descriptor sees a signal.
base::Fd take_over_signals() {
    // A closed log pipe or a file size limit is an error to report, not a reason to die.
    for (const int ignored : {SIGPIPE, SIGXFSZ, SIGHUP}) {
        static_cast<void>(signal(ignored, SIG_IGN));
    }
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return base::Fd{base::check(signalfd(-1, &signals, SFD_CLOEXEC), "signalfd")};
}

/// A large site has more ports and clients than the customary soft limit of 1,024.
void raise_descriptor_limit() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

/// The time zone's rules live in files and behind a lock, so the real-time thread gets the result.
Duration local_utc_offset() {
    tzset();
    const std::time_t now = std::time(nullptr);
    std::tm local{};
    localtime_r(&now, &local);
    return 1s * local.tm_gmtoff;
}

/// Often enough for systemd's watchdog, if there is one.
std::chrono::milliseconds check_period() {
    std::uint64_t limit_us = 0;
    return sd_watchdog_enabled(0, &limit_us) > 0
               ? 1ms * std::clamp<std::int64_t>(limit_us / 4000, 10, 1000)
               : 1s;
}

/// Runs the loop, once it has been told to go.
class RealtimeThread {
public:
    RealtimeThread(Loop& loop, LoopQueue& to_loop) : to_loop_{to_loop} {
        std::promise<pid_t> prepared;
        std::future<pid_t> result = prepared.get_future();
        thread_ = std::jthread{[this, &loop, prepared = std::move(prepared)]() mutable {
            try {
                loop.prepare();
            } catch (const std::exception&) {
                prepared.set_exception(std::current_exception());
                return;
            }
            prepared.set_value(gettid());
            order_.wait(Order::wait);
            if (order_ == Order::go) {
                pthread_setname_np(pthread_self(), "rtio-rt");
                loop.run();
                pthread_setname_np(pthread_self(), "rtio-ending");
            }
            try {
                loop.finish();
            } catch (const std::exception&) {
                failure_ = std::current_exception();
                has_failed_ = true;
            }
        }};
        id_ = result.get();
    }

    ~RealtimeThread() {
        if (order_ == Order::wait) {
            give(Order::leave);
        }
        to_loop_.post(Stop{});
    }

    pid_t id() const { return id_; }
    void go() { give(Order::go); }
    /// Throws what has ended the loop, if anything has.
    void require_running() const {
        if (has_failed_) {
            std::rethrow_exception(failure_);
        }
    }

private:
    enum class Order { wait, go, leave };

    void give(Order order) {
        order_ = order;
        order_.notify_one();
    }

    LoopQueue& to_loop_;
    std::atomic<Order> order_ = Order::wait;
    std::exception_ptr failure_;
    std::atomic<bool> has_failed_ = false;
    pid_t id_ = 0;
    std::jthread thread_;
};

void tune(pid_t thread, const ServiceConfig& service, const RunDir& run_dir, Log& log) {
    if (service.realtime == RealtimeMode::off) {
        return;
    }
    std::string refusal;
    for (const std::string& lack : make_realtime(thread, service.cpu, service.priority)) {
        if (service.realtime == RealtimeMode::require) {
            refusal += "\n  " + lack;
        } else {
            log.say("warning: " + lack);
        }
    }
    if (!refusal.empty()) {
        throw std::runtime_error{"realtime = \"require\" is not met:" + refusal};
    }
    if (!run_dir.is_in_memory()) {
        log.say(
            fmt::format("warning: {} is not on tmpfs, so writing the image can wait for the disk",
                        run_dir.path()));
    }
}

/// Cleaners and people remove files under a running service. False once that is beyond mending.
bool keep_files(const RunDir& run_dir, ControlListener& listener, Log& log) {
    // A file without a name cannot be given one again, and stopping would end the guarding too.
    if (!run_dir.has(shm::image_file)) {
        log.say(
            fmt::format("{}/image has been removed; polling, zones and attached clients go on, but "
                        "new clients need a restart",
                        run_dir.path()));
        return false;
    }
    try {
        if (!run_dir.has(shm::control_file)) {
            log.say("the control socket has been removed; making it again");
            listener.listen();
        }
        return true;
    } catch (const std::runtime_error& error) {
        log.say(error.what());
        return false;
    }
}

void serve(const SiteConfig& config) {
    const ServiceConfig& service = config.service;
    const base::Fd signals = take_over_signals();
    raise_descriptor_limit();
    prepare_process();

    const RunDir run_dir{service};
    const shm::Mapping memory = run_dir.draft_image({config.directory, service.events});
    const shm::Image image{memory.bytes()};

    // No record has more than one store, one open or one log line under way as a rule.
    const std::size_t records = config.directory.tables.size();
    Log log{256 + records};
    const auto to_loop = std::make_shared<LoopQueue>(2 * (records + service.max_clients));
    PortOpener ports{config, to_loop, log};
    StateStore store{service.state_dir, records, *to_loop};
    MemoryStore memory_store{service.state_dir, run_dir, image.header().memory, log};
    ControlListener listener{service, run_dir, image, *to_loop, log};
    std::atomic<Duration> utc_offset = local_utc_offset();
    const auto loop = std::make_unique<Loop>(
        config, image, Workers{log, *to_loop, ports, store, memory_store, listener, utc_offset});
    memory_store.start();

    RealtimeThread thread{*loop, *to_loop};
    tune(thread.id(), service, run_dir, log);
    image.header().realtime = inspect_realtime(thread.id());
    image.header().heartbeat_ns = read_clock().time_since_epoch().count();
    listener.listen();
    run_dir.publish_image();
    log.say(fmt::format("rtiod {} is running in {}", RTIO_VERSION, run_dir.path()));
    thread.go();

    sd_notify(0, "READY=1");

    bool files_whole = true;
    std::int64_t last_beat = 0;
    const auto period = check_period();
    for (Time next_round = long_ago; !listener.serve(signals.get(), period);) {
        thread.require_running();
        if (read_clock() >= next_round) {
            next_round = read_clock() + period;
            // This thread being well proves nothing: the real-time one must have run since.
            if (const std::int64_t beat = image.header().heartbeat_ns;
                std::exchange(last_beat, beat) != beat) {
                sd_notify(0, "WATCHDOG=1");
            }
            files_whole = files_whole && keep_files(run_dir, listener, log);
            memory_store.wake();
            utc_offset = local_utc_offset();
            image.header().realtime = inspect_realtime(thread.id());
        }
    }
    sd_notify(0, "STOPPING=1");
    log.say("stopping");
}

[[noreturn]] void fail_for_memory(std::string_view cause, const ServiceConfig& service) {
    throw std::runtime_error{
        fmt::format("{}; raise the limit on memory (ulimit -v, or LimitAS in the unit), or {}",
                    cause, advise_fewer_events(service))};
}

}  // namespace

void run_service(const SiteConfig& config) {
    // An image that just fits leaves no room for whatever comes next, be it a thread's stack.
    try {
        serve(config);
    } catch (const std::bad_alloc&) {
        fail_for_memory("out of memory", config.service);
    } catch (const std::system_error& error) {
        if (error.code() == std::errc::not_enough_memory ||
            error.code() == std::errc::resource_unavailable_try_again) {
            fail_for_memory(error.what(), config.service);
        }
        throw;
    }
}

}  // namespace rtiod
