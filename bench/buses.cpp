#include "bench/buses.hpp"

#include <sys/epoll.h>

#include "rtio/protocols/ipp/devices.hpp"
#include "tests/support/sites.hpp"

namespace bench {
namespace {

namespace ipp = rtiod::ipp;

/// What a request and a PM II's reply take on the wire. The reply then arrives in one piece.
constexpr Duration reply_delay = rtiod::wire_time(13 + 72, ipp::baud);

}  // namespace

Buses::Buses(const Setting& setting, std::size_t count, unsigned devices, const std::string& keys)
    : buses_(count),
      devices_{devices},
      epoll_{epoll_create1(EPOLL_CLOEXEC)},
      rig{site_text(), service_keys(setting) + keys} {
    for (std::size_t index = 0; index < count; ++index) {
        epoll_event event{EPOLLIN, {.u64 = index}};
        epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, pty(index).master.get(), &event);
    }
    take_cpu(setting.client_cpu, client_priority);
}

std::string Buses::site_text() const {
    std::string text;
    for (std::size_t index = 0; index < buses_.size(); ++index) {
        text += fmt::format(
            "[[ipp]]\nname = \"bus{}\"\nport = \"{}\"\nbyte_order = \"big\"\n"
            "checksum_from = \"destination\"\n",
            index, pty(index).path);
        for (unsigned address = 1; address <= devices_; ++address) {
            text +=
                test::ipp_device(fmt::format("pm{}", address), static_cast<int>(address), "pm2");
        }
    }
    return text;
}

void Buses::warm_up(bool steady) {
    start_service(rig);
    const Time limit = Clock::now() + 30s;
    const unsigned enough = steady ? 2 * devices_ : 1;
    while (std::ranges::any_of(buses_, [&](const Bus& bus) { return bus.requests < enough; })) {
        if (Clock::now() > limit) {
            throw std::runtime_error{"the service does not poll every bus"};
        }
        play(20ms);
    }
}

void Buses::play(Duration length) {
    const Time end = Clock::now() + length;
    for (Time now = Clock::now(); now < end; now = Clock::now()) {
        if (!replies_.empty() && replies_.front().due <= now) {
            pty(replies_.front().bus).write(replies_.front().frame);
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
    constexpr ipp::DeviceType type = ipp::device_types[0];
    Bus& bus = buses_[index];
    std::array<std::uint8_t, 256> buffer{};
    const ssize_t size =
        rtio::base::check(read(bus.pty.master.get(), buffer.data(), buffer.size()), "read");
    shm::Bytes input{buffer.data(), static_cast<std::size_t>(size)};
    for (ipp::Frame request; bus.decoder.next(input, request) == rtiod::Found::frame;) {
        if (request.destination == ipp::broadcast) {
            continue;
        }
        rtiod::Buffer<type.reply_size> data;
        if (request.function == ipp::get_info) {
            data.add(type.poll_function, 2).add(request.destination, 6).add(0);
        } else {
            bool& tampered = bus.tampered.at(request.destination);
            tampered = restless && !tampered;
            const auto [byte, mask] =
                std::ranges::find(type.fields, "tamper", &ipp::WireField::name)->locate(1);
            data.resize(type.reply_size);
            data[byte] = tampered ? mask : 0;
        }
        ++requests_;
        ++bus.requests;
        const Frame reply = ipp::encode({ipp::master, request.destination, request.function, data});
        if (!on_request || !on_request(index, reply)) {
            replies_.push_back({Clock::now() + reply_delay, index, reply});
        }
    }
}

}  // namespace bench
