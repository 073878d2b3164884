#include "bench/buses.hpp"

#include <sys/epoll.h>

namespace bench {

Buses::Buses(const Setting& setting, Plan plan)
    : plan_{std::move(plan)},
      buses_(plan_.count + plan_.bare_lines),
      epoll_{epoll_create1(EPOLL_CLOEXEC)},
      rig{site_text(), service_keys(setting) + plan_.service_keys} {
    for (std::size_t index = 0; index < buses_.size(); ++index) {
        epoll_event event{EPOLLIN, {.u64 = index}};
        epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, pty(index).master.get(), &event);
    }
    take_cpu(setting.client_cpu, client_priority);
}

std::string Buses::site_text() const {
    std::string text;
    for (std::size_t index = 0; index < plan_.count; ++index) {
        text += ipp_link(fmt::format("bus{}", index), pty(index).path, plan_.sensors) +
                plan_.more(index);
    }
    return text;
}

void Buses::warm_up(bool steady) {
    start_service(rig);
    const Time limit = Clock::now() + 30s;
    const unsigned enough = steady ? 2 * plan_.sensors : 1;
    while (std::ranges::any_of(std::span{buses_}.first(plan_.count),
                               [&](const Bus& bus) { return bus.requests < enough; })) {
        if (Clock::now() > limit) {
            throw std::runtime_error{"the service does not poll every bus"};
        }
        play(20ms);
    }
}

void Buses::play_until(Time end) {
    for (Time now = Clock::now(); now < end; now = Clock::now()) {
        if (!replies_.empty() && replies_.front().due <= now) {
            write_all(pty(replies_.front().bus).master, replies_.front().frame);
            replies_.pop_front();
            continue;
        }
        const timespec timeout = rtio::base::to_timespec(
            std::min(end, replies_.empty() ? end : replies_.front().due) - now);
        epoll_event event{};
        if (epoll_pwait2(epoll_.get(), &event, 1, &timeout, nullptr) == 1) {
            take_requests(event.data.u64);
        }
    }
}

void Buses::take_requests(std::size_t index) {
    Bus& bus = buses_[index];
    Request request{index, Clock::now()};
    std::array<std::uint8_t, 256> buffer{};
    const ssize_t size =
        rtio::base::check(read(bus.pty.master.get(), buffer.data(), buffer.size()), "read");
    shm::Bytes input{buffer.data(), static_cast<std::size_t>(size)};
    while (bus.decoder.next(input, request.frame) == rtiod::Found::frame) {
        if (request.frame.destination == ipp::broadcast) {
            continue;
        }
        const bool is_ours = index < plan_.count;
        requests_ += is_ours ? 1 : 0;
        ++bus.requests;
        SensorState& state = sensor(index, request.frame.destination);
        state.tampered = restless ? !state.tampered : state.tampered;
        if ((!on_request || !on_request(request)) && is_ours) {
            replies_.push_back(
                {request.arrived + plan_.reply_delay, index, reply_to(request.frame, state)});
        }
    }
}

}  // namespace bench
