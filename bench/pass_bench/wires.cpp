#include "bench/pass_bench/wires.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>

#include "base/socket.hpp"

namespace bench {
namespace {

namespace base = rtio::base;
using base::check;
using base::Fd;

/// At their real rates, the panel's report and hearing every seal take minutes, in each second of
/// which valgrind must follow all the buses. The frames are the same at any pace. Equipment that
/// has spoken last is not hurried, so the service has as long to answer as on a real line.
constexpr int hurried_pace = 16;
constexpr std::uint64_t is_listener = std::uint64_t{1} << 32U;

}  // namespace

std::uint16_t Listeners::open(const std::string& link) {
    const Fd& socket = sockets_[link] =
        base::open_listener(base::resolve({"127.0.0.1", 0})[0], 4, "listening for " + link);
    sockaddr_in address{};
    socklen_t size = sizeof address;
    check(getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size), "getsockname");
    return ntohs(address.sin_port);
}

Wires::Wires(const rtiod::SiteConfig& site, Listeners& listeners, const sim::Report& report,
             Time start)
    : equipment_{site, report}, epoll_{check(epoll_create1(EPOLL_CLOEXEC), "epoll_create1")} {
    for (std::size_t link = 0; link < site.links.size(); ++link) {
        const rtiod::LinkConfig& config = *site.links[link];
        const bool hurried = config.kind == "panel" || config.kind == "star";
        wires_.push_back(
            {listeners.take(config.name), {}, {start, start}, hurried ? hurried_pace : 1});
        by_name_[config.name] = link;
        watch(wires_[link].listener, link | is_listener);
        reschedule(link);
    }
}

void Wires::obey(Time now, const std::string& instruction) {
    const std::size_t link = by_name_.at(sim::Instruction::parse(instruction).link);
    equipment_.obey(wires_[link].clock.at(now), instruction);
    if (!equipment_.line(link).plugged()) {
        wires_[link].session = {};
    }
    reschedule(link);
}

void Wires::receive(Time now) {
    static std::array<epoll_event, 2 * rtiod::max_links> events;
    // Until none is left, since a read can release what the congestion window has held back.
    while (const int count =
               check(epoll_wait(epoll_.get(), events.data(), events.size(), 0), "epoll_wait")) {
        for (const epoll_event& event : std::span{events}.first(count)) {
            const std::uint64_t tag = event.data.u64;
            (tag & is_listener) != 0 ? accept(tag & ~is_listener) : read(tag, now);
        }
    }
}

void Wires::send(Time now) {
    while (deadline() <= now) {
        const std::size_t link = agenda_.begin()->second;
        Wire& wire = wires_[link];
        const sim::ByteString bytes = equipment_.to_service(link, wire.clock.at(now));
        if (!bytes.empty() && wire.session) {
            ::send(wire.session.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
            wire.clock.set_pace(now, 1);
        }
        reschedule(link);
    }
}

Time Wires::Clock::when(Time time) const {
    return time == rtiod::never
               ? time
               : set_at + (std::max(time, shown) - shown + rtiod::Duration{pace - 1}) / pace;
}

void Wires::watch(const Fd& socket, std::uint64_t tag) const {
    epoll_event event{EPOLLIN, {.u64 = tag}};
    check(epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, socket.get(), &event), "epoll_ctl");
}

void Wires::accept(std::size_t link) {
    Wire& wire = wires_[link];
    Fd session{check(accept4(wire.listener.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC),
                     "accept")};
    if (equipment_.line(link).plugged()) {
        wire.session = std::move(session);
        watch(wire.session, link);
    }
}

void Wires::read(std::size_t link, Time now) {
    static std::array<std::uint8_t, 1U << 16U> buffer;
    Fd& session = wires_[link].session;
    const ssize_t size = ::read(session.get(), buffer.data(), buffer.size());
    if (size > 0) {
        // A delayed acknowledgement would open the congestion window by the real clock.
        base::set_option(session, IPPROTO_TCP, TCP_QUICKACK, 1);
        wires_[link].clock.set_pace(now, wires_[link].answering_pace);
        equipment_.from_service(link, wires_[link].clock.at(now), std::span{buffer}.first(size));
        reschedule(link);
    } else if (size == 0 || errno != EAGAIN) {
        session = {};
    }
}

void Wires::reschedule(std::size_t link) {
    Wire& wire = wires_[link];
    const sim::Line& line = equipment_.line(link);
    // A frame arrives in one piece, as from a serial server, which is the most for one pass to do.
    const Time due = line.deadline() != rtiod::never ? std::max(line.deadline(), line.free_at())
                                                     : equipment_.deadline(link);
    agenda_.erase({wire.due, link});
    wire.due = wire.clock.when(due);
    agenda_.emplace(wire.due, link);
}

}  // namespace bench
