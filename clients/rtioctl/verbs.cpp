#include "verbs.hpp"

#include <algorithm>
#include <iostream>

#include "alarm_list.hpp"
#include "clients/common/program.hpp"
#include "clients/common/words.hpp"
#include "print.hpp"

namespace rtioctl {
namespace {

template <class Item>
void show(const Options& options, const Item& item) {
    if (!options.json) {
        print(item);
    } else if constexpr (requires { item.begin(); }) {
        for (const auto& line : item) {
            std::cout << to_json(line) << '\n';
        }
    } else {
        std::cout << to_json(item) << '\n';
    }
    flush_output();
}

std::vector<Explained> snapshot_of(const rtio::Watch& watch) {
    std::vector<Explained> all;
    for (const rtio::Reading& reading : watch.snapshot()) {
        all.push_back({reading, watch.label_of(reading.point)});
    }
    return all;
}

Exit conclude(const Options& options, const rtio::Reply& reply) {
    show(options, reply);
    if (reply.ok()) {
        return done;
    }
    return reply.no_service ? not_current : failed;
}

}  // namespace

std::chrono::nanoseconds to_duration(double seconds) {
    return std::chrono::round<std::chrono::nanoseconds>(std::chrono::duration<double>{seconds});
}

Interruption::Interruption(double seconds)
    : end_{seconds > 0 ? std::chrono::steady_clock::now() + to_duration(seconds)
                       : std::chrono::steady_clock::time_point::max()} {
    clients::catch_stop_signals();
}

bool Interruption::has_come() const {
    return clients::stop_requested() || std::chrono::steady_clock::now() >= end_;
}

void flush_output() {
    if (!std::cout.flush() && !clients::stop_requested()) {
        throw std::runtime_error{"cannot write the output"};
    }
}

Exit exit_unless_alive(const Options& options, const rtio::Status& status) {
    if (!status.alive) {
        std::cerr << "rtioctl: no service is running in " << options.run_dir << '\n';
    }
    return status.alive ? done : not_current;
}

Exit status(const Options& options) {
    rtio::Client site{options.run_dir};
    const rtio::Status status = site.status();
    if (options.json) {
        std::cout << site.status_json(status) << '\n';
    } else {
        print(status, site.config_current(),
              status.alive ? rtio::OutOfService::among(site.zones()) : rtio::OutOfService{});
        if (const std::uint64_t late = status.alive ? site.failed_wakes() : 0) {
            std::cout << "readers were woken late " << late << " times; see rtiod's log\n";
        }
    }
    flush_output();
    return exit_unless_alive(options, status);
}

Exit get(const Options& options, const std::vector<std::string>& paths) {
    rtio::Client site{options.run_dir};
    const std::vector<rtio::Reading> readings = site.get_all(paths);
    std::vector<Explained> explained(readings.size());
    std::ranges::transform(readings, explained.begin(),
                           [&](const auto& one) { return clients::explain(site, one); });
    show(options, explained);
    if (readings.empty() && !paths.empty()) {
        std::cerr << "rtioctl: nothing has appeared there yet\n";
        return wrong_usage;
    }
    const bool current =
        readings.empty() ? site.alive() : std::ranges::all_of(readings, [](const auto& reading) {
            return reading.quality == rtio::Quality::good;
        });
    return current ? done : not_current;
}

Exit watch(const Options& options, const WatchRequest& request) {
    const Interruption interruption{request.seconds};
    rtio::Watch watch = rtio::Client{options.run_dir}.watch_all(request.paths, {request.commands});
    if (request.snapshot) {
        show(options, snapshot_of(watch));
    }
    while (!interruption.has_come()) {
        if (const auto event = watch.next(std::chrono::milliseconds{50})) {
            show(options, LabelledEvent{*event, watch.label_of(event->point())});
            if (request.snapshot && event->kind == rtio::Event::Kind::lost) {
                show(options, snapshot_of(watch));
            }
        }
    }
    return done;
}

Exit set(const Options& options, const std::string& point, bool value) {
    return conclude(
        options, rtio::Client{options.run_dir}.set(point, value, to_duration(options.timeout_s)));
}

Exit send(const Options& options, const std::string& target, const std::string& command,
          const std::vector<std::string>& words) {
    rtio::Arguments arguments;
    for (const std::string& word : words) {
        const std::size_t equals = word.find('=');
        if (equals == std::string::npos) {
            std::cerr << "rtioctl: write arguments as KEY=VALUE, not " << rtio::printable(word)
                      << '\n';
            return wrong_usage;
        }
        arguments.emplace_back(word.substr(0, equals), word.substr(equals + 1));
    }
    return conclude(options, rtio::Client{options.run_dir}.send(target, command, arguments,
                                                                to_duration(options.timeout_s)));
}

Exit alarms(const Options& options) {
    rtio::Client site{options.run_dir};
    const std::vector<rtio::Alarm> alarms = site.alarms();
    // Afterwards, so that an empty list is not that of a service which has just died.
    const rtio::Status status = site.status();
    if (options.json) {
        for (const rtio::Alarm& alarm : alarms) {
            std::cout << to_json(alarm) << '\n';
        }
    } else {
        print_alarms(status.alive, alarms, site.zones());
    }
    flush_output();
    return exit_unless_alive(options, status);
}

Exit zones(const Options& options) {
    rtio::Client site{options.run_dir};
    show(options, site.zones());
    return exit_unless_alive(options, site.status());
}

Exit act(const Options& options, const std::string& command, const ActionRequest& request) {
    rtio::Arguments arguments{request.arguments.begin(), request.arguments.end()};
    for (auto& [key, value] : arguments) {
        if (key == "for_s") {
            const auto length = clients::parse_duration(value);
            if (!length || length->count() == 0) {
                throw clients::UsageError{
                    "--for: " + clients::in_quotes(value) +
                    " is no length of time; write it with its unit, as 90s, 45m, 2h or 1h30m"};
            }
            value = std::to_string(length->count());
        }
    }
    const std::string target = command == "trust-clock" || request.zone.starts_with("zone/")
                                   ? request.zone
                                   : "zone/" + request.zone;
    return conclude(options, rtio::Client{options.run_dir}.send(target, command, arguments,
                                                                to_duration(options.timeout_s)));
}

Exit reload(const Options& options, const rtio::ReloadOptions& request) {
    return conclude(options, rtio::Client{options.run_dir}.reload(request));
}

Exit commands(const Options& options, const std::string& target) {
    rtio::Client site{options.run_dir};
    show(options, site.commands(target));
    return site.alive() ? done : not_current;
}

}  // namespace rtioctl
