#include "bench/harness.hpp"

#include <fmt/core.h>

#include <future>

namespace bench {

std::string service_keys(const Setting& setting) {
    return fmt::format("cpu = {}\npriority = {}\n", setting.service_cpu, service_priority);
}

void start_service(test::Rig& rig) {
    rig.start_service([] {
        // Without the tests' guard, and with the delay that --plant may have asked for.
        const char* const planted = std::getenv("RTIO_BENCH_PRELOAD");
        setenv("LD_PRELOAD", planted != nullptr ? planted : "", 1);
        give_up_cpu();
    });
}

Results::~Results() {
    for (const auto& [name, values] : series_) {
        std::printf("series %s", name.c_str());
        for (const std::int64_t value : values) {
            std::printf(" %ld", value);
        }
        std::printf("\n");
    }
}

void keep_schedule(const Setting& setting, const std::vector<Lane>& lanes, Duration period,
                   std::size_t trips, Results& results) {
    const Time start = Clock::now() + 5ms;
    std::vector<std::future<std::vector<Duration>>> threads;
    threads.reserve(lanes.size());
    for (std::int64_t place = 0; const Lane& lane : lanes) {
        const Time first = start + period * place++ / std::ssize(lanes);
        threads.push_back(std::async(std::launch::async, [&, first] {
            take_cpu(setting.client_cpu, client_priority);
            std::vector<Duration> times;
            times.reserve(trips);
            for (Time planned = first; times.size() < trips; planned += period) {
                wait_until(planned);
                const std::optional<Time> done = lane.trip();
                if (!done) {
                    // It counts with the time waited, and so does each trip that it has displaced.
                    for (const Time now = Clock::now(); planned <= now && times.size() < trips;
                         planned += period) {
                        times.push_back(now - planned);
                    }
                    break;
                }
                times.push_back(*done - planned);
            }
            return times;
        }));
    }
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
        for (const Duration time : threads[lane].get()) {
            results.add(lanes[lane].series, time);
        }
    }
}

}  // namespace bench
