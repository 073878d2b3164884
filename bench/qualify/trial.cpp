#include "bench/qualify/trial.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/wait.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>
#include <rtio/client.hpp>
#include <thread>

#include "bench/common/equipment.hpp"
#include "clients/common/stop.hpp"

namespace bench {
namespace {

/// For the service to start, and to speak on the line.
constexpr Duration patience = 20s;

/// The real rtiod, with a run directory of its own.
class Service {
public:
    Service(const std::string& link, std::string programs) : programs_{std::move(programs)} {
        rtio::base::check(mkdtemp(dir_.path.data()) != nullptr ? 0 : -1, dir_.path);
        std::ofstream{dir_.path + "/site.toml"}
            << fmt::format("[service]\nrun_dir = '{0}'\nstate_dir = '{0}/state'\n", dir_.path)
            << link;
        child_.emplace([&] { become("rtiod", {"--config", dir_.path + "/site.toml"}, "log"); });
        client_.emplace(dir_.path);
        for (const Time limit = Clock::now() + patience; !client_->alive();) {
            if (Clock::now() > limit || waitpid(child_->pid(), nullptr, WNOHANG) != 0) {
                throw std::runtime_error{"rtiod has not started: " + text_of("log")};
            }
            std::this_thread::sleep_for(20ms);
        }
    }

    rtio::Status status() { return client_->status(); }
    std::uint64_t counter(std::string_view name) {
        const rtio::Status now = status();
        const auto& counters = now.links.at(0).counters;
        return std::ranges::find_if(counters, [&](auto& one) { return one.first == name; })->second;
    }
    [[noreturn]] void fail_for_silence() const {
        throw std::runtime_error{
            "nothing of rtiod's arrives at the other end; check the cable. rtiod said: " +
            text_of("log")};
    }

    std::vector<HostCheck> check_host() const {
        const Child doctor{[&] {
            become("rtioctl", {"--dir", dir_.path, "--json", "doctor"}, "checks");
        }};
        siginfo_t ended{};
        waitid(P_PID, doctor.pid(), &ended, WEXITED | WNOWAIT);
        std::vector<HostCheck> checks;
        std::ifstream lines{dir_.path + "/checks"};
        for (std::string line; std::getline(lines, line);) {
            if (const auto check = nlohmann::json::parse(line, nullptr, false); check.is_object()) {
                checks.push_back(
                    {check.at("check"), check.at("ok"), check.at("detail"), check.at("advice")});
            }
        }
        return checks;
    }

private:
    struct Directory {
        ~Directory() {
            std::error_code ignored;
            std::filesystem::remove_all(path, ignored);
        }
        std::string path = "/dev/shm/rtio-bench-XXXXXX";
    };

    void become(const std::string& program, std::vector<std::string> words,
                const char* output) const {
        give_up_cpu();
        const int file =
            open((dir_.path + "/" + output).c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
        dup2(file, STDOUT_FILENO);
        dup2(file, STDERR_FILENO);
        // Ctrl-C is for us, who still have a report to write.
        setpgid(0, 0);
        words.insert(words.begin(), std::filesystem::path{programs_} / program);
        std::vector<char*> pointers(words.size() + 1);
        std::ranges::transform(words, pointers.begin(),
                               [](std::string& word) { return word.data(); });
        rtio::base::check(execvp(pointers[0], pointers.data()), words[0]);
    }

    std::string text_of(const char* file) const {
        std::ifstream stream{dir_.path + "/" + file};
        return {std::istreambuf_iterator<char>{stream}, {}};
    }

    std::string programs_;
    Directory dir_;
    std::optional<Child> child_;
    std::optional<rtio::Client> client_;
};

/// The equipment must not be what is late. It keeps off the service's CPU if there is another.
void take_other_cpu(const rtio::RealtimeStatus& service) {
    cpu_set_t allowed{};
    sched_getaffinity(0, sizeof allowed, &allowed);
    int chosen = service.cpu.value_or(0);
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
        chosen = CPU_ISSET(cpu, &allowed) && cpu != service.cpu ? cpu : chosen;
    }
    take_cpu(chosen, client_priority);
}

bool goes_on(Time end) {
    return Clock::now() < end && !clients::stop_requested();
}

void try_ipp(const Cable& cable, Service& service, Duration length, Window& window) {
    ipp::Decoder decoder{{{ipp::Dialect{}}}};
    std::array<std::uint8_t, 256> buffer{};
    std::optional<Time> last;
    const Time start = Clock::now();
    for (Time end = Time::max(); goes_on(end);) {
        const Time limit = last.value_or(start) + patience;
        shm::Bytes input = read_by(cable.far_end, buffer, limit);
        const Time now = Clock::now();
        if (now >= limit && (input.empty() || now >= limit + patience) &&
            !clients::stop_requested()) {
            service.fail_for_silence();
        }
        for (ipp::Frame request; decoder.next(input, request) == rtiod::Found::frame;) {
            if (request.destination == ipp::broadcast) {
                continue;
            }
            write_all(cable.far_end,
                      reply_to(request, {.tampered = window.samples.size() % 32 < 16}));
            end = std::min(end, now + length);
            if (const auto before = std::exchange(last, now)) {
                window.samples.push_back(std::max<Duration>(now - *before - ipp_slot, 0s));
            }
        }
    }
    window.failures += service.counter("overruns") + service.counter("no_response") +
                       service.counter("frame_errors");
}

void try_star(const Cable& cable, Service& service, Duration length, Window& window) {
    StarReader reader{cable.far_end};
    for (Time end = Time::max(); goes_on(end);) {
        if (!reader.await_burst_request(patience) && !clients::stop_requested()) {
            service.fail_for_silence();
        }
        end = std::min(end, Clock::now() + length);
        for (unsigned number = 1; number <= StarReader::packets && goes_on(end); ++number) {
            const StarReader::Frame packet = StarReader::packet(number);
            std::this_thread::sleep_for(2ms);
            const Time began = Clock::now();
            write_all(cable.far_end, packet);
            const std::optional<Time> answered = reader.await_ack();
            if (!answered) {
                window.failures += clients::stop_requested() ? 0 : 1;
                break;
            }
            const Duration on_wire =
                cable.wire_time(packet.size() + star::frame_overhead, StarReader::baud);
            window.samples.push_back(std::max<Duration>(*answered - began - on_wire, 0s));
        }
    }
}

/// A stall of the whole computer holds up the equipment too, and so would hide between two packets.
void watch_stalls(const std::stop_token& stop, int cpu, Window& window) {
    constexpr Duration period = 2ms;
    take_cpu(cpu, service_priority - 1);
    while (!stop.stop_requested()) {
        Duration worst{};
        for (const Time end = Clock::now() + 100ms; Clock::now() < end;) {
            const Time due = Clock::now() + period;
            std::this_thread::sleep_until(due);
            worst = std::max<Duration>(worst, Clock::now() - due);
        }
        window.samples.push_back(worst);
    }
}

}  // namespace

Duration Window::at(double quantile) const {
    const auto rank =
        static_cast<std::size_t>(std::ceil(quantile * static_cast<double>(samples.size())));
    return samples.empty() ? 0s : samples[std::max<std::size_t>(rank, 1) - 1];
}

Findings run_trials(const Cable& cable, Duration length, const std::string& programs) {
    Findings findings{
        {{"IPP II slot",
          "How much later than 125 ms after the last a request arrived. A failure is a reply that "
          "was sent at once, and that rtiod did not get within its slot.",
          ipp_slot},
         {"STAR acknowledgement",
          "From the end of a reader's packet to the start of its acknowledgement. A failure is a "
          "packet that got none.",
          50ms},
         {"Stalls of the CPU",
          "The latest wake-up in each tenth of a second, on rtiod's CPU. An acknowledgement that "
          "falls into a stall waits that long.",
          50ms}}};
    // By turns, so that a trial that is ended early has seen both.
    const std::int64_t turns = 2 * ((length - 1ns) / 2min + 1);
    for (std::int64_t turn = 0; turn < turns && !clients::stop_requested(); ++turn) {
        const bool is_ipp = turn % 2 == 0;
        cable.set_baud(is_ipp ? ipp::baud : StarReader::baud);
        Service service{is_ipp ? ipp_link("north", cable.service_port, 16)
                               : StarReader::link(cable.service_port),
                        programs};
        const rtio::RealtimeStatus realtime = service.status().realtime;
        take_other_cpu(realtime);
        {
            const std::jthread watcher{watch_stalls, realtime.cpu.value_or(sched_getcpu()),
                                       std::ref(findings.windows[2])};
            (is_ipp ? try_ipp : try_star)(cable, service, length / turns,
                                          findings.windows[turn % 2]);
        }
        give_up_cpu();
        if (turn == 0) {
            findings.checks = service.check_host();
        }
    }
    for (Window& window : findings.windows) {
        std::ranges::sort(window.samples);
    }
    return findings;
}

}  // namespace bench
