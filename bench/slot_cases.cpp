// When requests reach the far end of a line: for their slots, and for an alarm's relay.
#include <random>

#include "bench/buses.hpp"

namespace bench {
namespace {

constexpr std::size_t lines = 16;

/// The least that a poll master can do. Like the service, it counts each slot from its last write.
[[noreturn]] void send_bare_requests(const Buses& buses, Time first, Duration spin) {
    const IppFrame request = ipp::encode({1, ipp::master, ipp::ping});
    std::array<Time, lines> due;
    for (std::size_t line = 0; line < lines; ++line) {
        due[line] = first + ipp_slot * static_cast<std::int64_t>(line) / std::int64_t{lines};
    }
    for (;;) {
        Time& next = *std::ranges::min_element(due);
        const int line = buses.pty(lines + (&next - due.data())).slave.get();
        const timespec wake = rtio::base::to_timespec((next - spin).time_since_epoch());
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &wake, nullptr);
        while (spin > 0s && Clock::now() < next) {
        }
        rtio::base::check(write(line, request.data(), request.size()), "write");
        next = Clock::now() + ipp_slot;
    }
}

void time_slots(const Setting& setting, const std::string& name, std::chrono::microseconds spin) {
    Results results;
    Buses buses{setting,
                {.count = lines,
                 .sensors = 16,
                 .service_keys = fmt::format("spin_us = {}\n", spin.count()),
                 .bare_lines = lines,
                 // A program that was the last to run is quicker. With the reply at once, each of
                 // the two follows the other, after the same rest.
                 .reply_delay = 200us}};
    std::map<std::size_t, Time> last;
    bool counts = false;
    buses.on_request = [&](const Buses::Request& request) {
        const auto [before, is_first] = last.try_emplace(request.bus, request.arrived);
        // A stall also counts for each slot that it has displaced.
        Duration late = request.arrived - std::exchange(before->second, request.arrived) - ipp_slot;
        for (bool more = counts && !is_first; more; more = (late -= ipp_slot) > 0s) {
            results.add(name + (request.bus < lines ? "/rtio" : "/bare"), late);
        }
        return false;
    };
    buses.warm_up(setting.steady);
    // Halfway between the service's moments.
    const Child bare{[&] {
        take_cpu(setting.service_cpu, service_priority);
        send_bare_requests(buses, last.at(0) + ipp_slot + ipp_slot / (2 * lines), spin);
    }};
    buses.play(2 * ipp_slot);
    counts = true;
    buses.play(setting.length);
}

}  // namespace

void slot(const Setting& setting) {
    time_slots(setting, "slot", 0us);
}

void slot_spin(const Setting& setting) {
    time_slots(setting, "slot_spin", 200us);
}

/// Every bus is full. Each of the first half has a zone, whose relay module is on one of the
/// second.
void alarm_to_relay(const Setting& setting) {
    constexpr unsigned sensors = 8;
    const auto partner = [](std::size_t bus) { return 2 * lines - 1 - bus; };
    const auto more = [&](std::size_t bus) {
        std::string any;
        for (unsigned address = 1; address <= sensors; ++address) {
            any += fmt::format("'bus{}/pm{}/tamper', ", bus, address);
        }
        return bus < lines
                   ? fmt::format(
                         "[[zone]]\nname = 'z{}'\nany = [{}]\nrelays = 'bus{}/rom/relays/1'\n", bus,
                         any, partner(bus))
                   : fmt::format(
                         "[[ipp.device]]\nname = 'rom'\naddress = {}\ntype = 'rom16'\n"
                         "idle_poll_s = 4\n",
                         relay_address);
    };
    Results results;
    Buses buses{setting, {.count = 2 * lines, .sensors = sensors, .more = more}};
    buses.warm_up(true);
    buses.play(1s);

    // Alarms come at moments that have nothing to do with the module's polls, some seconds apart.
    std::mt19937 random{std::random_device{}()};
    const auto in = [&](Duration least, Duration spread) {
        return Clock::now() + least + Duration{random() % (spread / 1us) * 1000};
    };
    struct Zone {
        Time next_alarm;
        std::optional<Time> raised;
    };
    std::array<Zone, lines> zones;
    std::ranges::generate(zones, [&] { return Zone{in(0s, 4s)}; });
    const Time end = Clock::now() + setting.length;
    buses.on_request = [&](const Buses::Request& request) {
        Zone& zone = zones[std::min(request.bus, partner(request.bus))];
        if (request.bus < lines && request.arrived >= zone.next_alarm && zone.next_alarm < end) {
            const IppFrame reply = reply_to(request.frame, {.tampered = true});
            zone = {Time::max(), Clock::now()};
            write_all(buses.pty(request.bus).master, reply);
            return true;
        }
        if (zone.raised && request.frame.destination == relay_address &&
            shm::number_in(request.frame.data) != 0) {
            results.add("alarm_to_relay/rtio", request.arrived - *zone.raised);
            zone = {in(3s, 4s)};
        }
        return false;
    };
    buses.play_until(end + 2s);
    if (std::ranges::any_of(zones, [](const Zone& zone) { return zone.raised.has_value(); })) {
        throw std::runtime_error{"an alarm has not reached its relay"};
    }
}

}  // namespace bench
