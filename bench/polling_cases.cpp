// What polling costs and how punctual it is, from a usual site to a very large one.
#include <fcntl.h>
#include <sys/wait.h>

#include <list>
#include <sstream>

#include "bench/buses.hpp"

namespace bench {
namespace {

constexpr std::size_t usual_buses = 16;
constexpr unsigned full_bus = 16;

/// The service's own word for the lateness of each slot. A bus has one timer a slot, which is
/// counted before its request is sent, so what the histogram's sum has gained since the last
/// request is this slot's.
void time_slots(Buses& buses, const Setting& setting, const std::string& name, Results& results) {
    const rtio::base::Fd file{open((buses.rig.dir / "run/image").c_str(), O_RDONLY | O_CLOEXEC)};
    const shm::Mapping mapping{file.get(), shm::Mapping::Access::read};
    const shm::Image image{mapping.bytes()};
    std::map<std::size_t, std::uint64_t> sums;
    buses.on_request = [&](const Buses::Request& request) {
        const std::size_t bus = request.bus;
        const std::uint64_t sum = image.histograms(image.directory().links[bus])[0].sum_ns.get();
        if (const auto [last, first] = sums.try_emplace(bus, sum); !first) {
            results.add(name + "/rtio", Duration{sum - std::exchange(last->second, sum)});
        }
        return false;
    };
    // In the same seconds, on the same CPU. Its period is near ours, and drifts through it.
    test::Process cyclictest{
        {"cyclictest", "--mlockall", fmt::format("--priority={}", service_priority),
         fmt::format("--affinity={}", setting.service_cpu), "--interval=7717", "--nsecs",
         "--threads=1", "--verbose", "--laptop"},
        give_up_cpu};
    buses.play(setting.length);
    buses.on_request = {};
    cyclictest.stop();
    std::istringstream lines{cyclictest.output()};
    for (std::string line; std::getline(lines, line);) {
        // Thread, count and nanoseconds.
        if (std::ranges::count(line, ':') == 2 &&
            line.find_first_not_of(" :0123456789") == std::string::npos) {
            results.add(name + "/cyclictest", std::stol(line.substr(line.rfind(':') + 1)));
        }
    }
}

/// Of all its threads.
Duration cpu_time(pid_t pid) {
    clockid_t clock = 0;
    timespec time{};
    clock_getcpuclockid(pid, &clock);
    clock_gettime(clock, &time);
    return 1s * time.tv_sec + 1ns * time.tv_nsec;
}

std::int64_t peak_kib(pid_t pid) {
    const std::string status = test::read_text(fmt::format("/proc/{}/status", pid));
    return std::stol(status.substr(status.find("VmHWM:") + 6));
}

/// Adds what the service uses while `play` runs.
void account(Buses& buses, const std::string& name, Results& results,
             const std::function<void()>& play) {
    const pid_t pid = buses.rig.service->pid();
    const Time start = Clock::now();
    const Duration cpu = cpu_time(pid);
    const std::size_t requests = buses.requests();
    play();
    results.add(name + "/cpu", cpu_time(pid) - cpu);
    results.add(name + "/wall", Clock::now() - start);
    results.add(name + "/transactions", static_cast<std::int64_t>(buses.requests() - requests));
    results.add(name + "/kib", peak_kib(pid));
}

}  // namespace

void timer(const Setting& setting) {
    Results results;
    Buses buses{setting, {usual_buses, full_bus}};
    buses.warm_up(setting.steady);
    account(buses, "usual", results, [&] { time_slots(buses, setting, "timer", results); });

    // Every poll now makes an event, which each reader is woken for and then reads the point of.
    std::list<Child> readers;
    for (int reader = 0; reader < 64; ++reader) {
        readers.emplace_back([&] {
            give_up_cpu();
            rtio::Client site{buses.rig.dir / "run"};
            for (const rtio::Event& event : site.watch()) {
                if (event.kind == rtio::Event::Kind::change) {
                    site.get(event.point());
                }
            }
        });
        buses.play(2ms);
    }
    buses.restless = true;
    time_slots(buses, setting, "timer_readers", results);
    results.add("page_faults", buses.rig.page_faults_since_start());
}

void timer_spin(const Setting& setting) {
    Results results;
    Buses buses{setting, {usual_buses, full_bus, "spin_us = 200\n"}};
    buses.warm_up(false);
    account(buses, "spin", results, [&] { time_slots(buses, setting, "timer_spin", results); });
}

/// Asks for more spinning than there is time: 5 ms before each of 512 slots a second.
void spin_limit(const Setting& setting) {
    Results results;
    Buses buses{setting, {64, full_bus, "spin_us = 5000\n"}};
    buses.warm_up(false);
    account(buses, "spin_limit", results, [&] { buses.play(setting.length); });
}

void scale(const Setting& setting) {
    Results results;
    for (const auto& [name, count] : {std::pair{"medium", 64U}, {"large", 256U}}) {
        Buses buses{setting, {count, full_bus}};
        buses.warm_up(setting.steady);
        const std::string series = fmt::format("timer_{}", count);
        account(buses, name, results, [&] { time_slots(buses, setting, series, results); });
        results.add("page_faults", buses.rig.page_faults_since_start());
    }
}

/// Both at once on one CPU, since what a wake-up costs here changes from second to second.
void scale_release(const Setting& setting) {
    const char* const release = std::getenv("RTIO_BENCH_RELEASE");
    if (release == nullptr) {
        throw std::runtime_error{"RTIO_BENCH_RELEASE does not name the release's rtiod"};
    }
    auto& arrivals = shared<std::atomic<unsigned>>();
    const auto measure = [&](const char* name, const char* program) {
        Results results;
        Buses buses{setting, {256, full_bus}};
        const auto await_other = [&] {
            const unsigned both = (arrivals++ / 2 + 1) * 2;
            for (const Time limit = Clock::now() + 60s; arrivals < both; buses.play(1ms)) {
                if (Clock::now() > limit) {
                    throw std::runtime_error{"the other service has failed"};
                }
            }
        };
        buses.rig.service_path = program;
        buses.warm_up(setting.steady);
        await_other();
        account(buses, name, results, [&] { buses.play(setting.length); });
        await_other();
    };
    const Child other{[&] {
        measure("release", release);
        std::fflush(stdout);
    }};
    measure("beside_release", test::rtiod_program);
    siginfo_t ended{};
    waitid(P_PID, other.pid(), &ended, WEXITED | WNOWAIT);
}

void start_up(const Setting& setting) {
    Results results;
    for (const std::size_t count : {usual_buses, 4 * usual_buses, 10 * usual_buses}) {
        Buses buses{setting, {count, full_bus}};
        test::Rig& rig = buses.rig;
        const Time start = Clock::now();
        rig.service.emplace(test::Words{test::rtiod_program, "--config", rig.site_file},
                            give_up_cpu);
        while (!rig.client.status().alive || rig.counter("opens", count - 1) == 0) {
            if (!rig.service->running() || Clock::now() > start + 30s) {
                throw std::runtime_error{"the service did not start"};
            }
            buses.play(1ms);
        }
        results.add(fmt::format("start/{}/time", count), Clock::now() - start);
        results.add(fmt::format("start/{}/kib", count), peak_kib(rig.service->pid()));
    }
}

}  // namespace bench
