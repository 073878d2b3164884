// Runs one case with real processes, and prints its samples. bench/run.py makes figures of them.
#include <sys/resource.h>

#include <iostream>

#include "bench/harness.hpp"

int main(int argc, char** argv) {
    try {
        const std::map<std::string, void (*)(const bench::Setting&)> cases{
            {"timer", bench::timer},
            {"timer_spin", bench::timer_spin},
            {"spin_limit", bench::spin_limit},
            {"scale", bench::scale},
            {"scale_release", bench::scale_release},
            {"slot", bench::slot},
            {"slot_spin", bench::slot_spin},
            {"alarm_to_relay", bench::alarm_to_relay},
            {"start_up", bench::start_up},
            {"wire_to_client", bench::wire_to_client},
            {"ack", bench::ack},
            {"tty", bench::tty},
            {"publish", bench::publish},
            {"journal", bench::journal},
            {"streams", bench::streams},
            {"command", bench::command}};
        const test::Words words{argv + 1, argv + argc};
        if (words.size() != 5 || !cases.contains(words[0])) {
            std::cerr << "usage: latency-bench CASE SERVICE_CPU CLIENT_CPU MS steady|early\n";
            return 2;
        }
        rlimit limit{};
        getrlimit(RLIMIT_NOFILE, &limit);
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
        cases.at(words[0])({std::stoi(words[1]), std::stoi(words[2]),
                            std::chrono::milliseconds{std::stoi(words[3])}, words[4] == "steady"});
        return 0;
    } catch (const std::exception& error) {
        std::cerr << "latency-bench: " << error.what() << '\n';
        return 1;
    }
}
