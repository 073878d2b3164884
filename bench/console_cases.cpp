// From an event to the last of 50 open streams: rtio-web, beside a bare server that sleeps on the
// same kind of watch and then only writes.
#include <fmt/core.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <thread>

#include "bench/harness.hpp"
#include "tests/support/starcom_wire.hpp"
#include "tests/support/tcp_peer.hpp"

namespace bench {
namespace {

using rtio::base::check;
using rtio::base::Fd;

constexpr std::size_t stream_count = 50;
constexpr const char* point = "s100/in/1";
constexpr const char* loopback = "127.0.0.1";

/// A service whose one input this process changes, as a Senstar host does, and the streams that
/// tell of it. Each server has a service of its own, so that neither is woken for the other.
class Audience {
public:
    explicit Audience(const Setting& setting)
        : rig{fmt::format("[[starcom]]\nname = 's100'\nhosts = ['{}']\ntcp_port = {}\n", loopback,
                          host_port_),
              service_keys(setting)} {
        start_service(rig);
        host_ = test::answer(host_listener_);
        flip();
        if (!rig.becomes(point, "true")) {
            throw std::runtime_error{"the input does not change: " + rig.service->output()};
        }
    }

    void connect() {
        const sockaddr_storage address = rtio::base::resolve({loopback, port})[0];
        const std::string request =
            fmt::format("GET /api/events?path={} HTTP/1.1\r\nHost: {}\r\n\r\n", point, loopback);
        while (streams_.size() < stream_count) {
            const Fd& stream =
                streams_.emplace_back(socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
            check(::connect(stream.get(), reinterpret_cast<const sockaddr*>(&address),
                            sizeof address),
                  "connect");
            check(send(stream.get(), request.data(), request.size(), 0), "send");
        }
        std::this_thread::sleep_for(300ms);
        trip();
    }

    /// From the event's own time, so that the way through rtiod does not flatter the ratio.
    Duration trip() {
        flip();
        for (const Fd& stream : streams_) {
            await_event(stream);
        }
        const auto done = std::chrono::system_clock::now();
        return done - rig.client.get(point).time.value();
    }

    std::string last_event;
    const std::uint16_t port = test::free_port();

private:
    void flip() { write_all(host_, test::inputs({{1, is_on_ = !is_on_}})); }

    void await_event(const Fd& stream) {
        std::array<char, 8192> bytes{};
        for (std::string_view text; text.find("\"seq\":") == std::string_view::npos;) {
            pollfd ready{stream.get(), POLLIN, 0};
            const ssize_t size = poll(&ready, 1, 10'000) == 1
                                     ? recv(stream.get(), bytes.data(), bytes.size(), 0)
                                     : 0;
            if (size <= 0) {
                throw std::runtime_error{"a stream has not told of an event"};
            }
            text = {bytes.data(), static_cast<std::size_t>(size)};
            last_event = text;
        }
    }

    const int host_port_ = test::free_port();
    Fd host_listener_ = test::listen_on(loopback, host_port_);
    Fd host_;
    std::vector<Fd> streams_;
    bool is_on_ = false;

public:
    test::Rig rig;
};

void serve_barely(const std::string& run_dir, const Fd& listener, const std::string& bytes) {
    rtio::Watch watch = rtio::Client{run_dir}.watch(point);
    std::vector<Fd> streams;
    while (streams.size() < stream_count) {
        if (Fd stream{accept(listener.get(), nullptr, nullptr)}) {
            rtio::base::set_option(streams.emplace_back(std::move(stream)), IPPROTO_TCP,
                                   TCP_NODELAY, 1);
        }
    }
    for (;;) {
        if (watch.next_view(1s) != nullptr) {
            for (const Fd& stream : streams) {
                send(stream.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
            }
        }
    }
}

}  // namespace

void streams(const Setting& setting) {
    Results results;
    const auto take_server_cpu = [&setting] {
        cpu_set_t cpus{};
        CPU_SET(setting.service_cpu, &cpus);
        sched_setaffinity(0, sizeof cpus, &cpus);
    };
    Audience ours{setting};
    const test::Process web{{test::web_program, "--dir", ours.rig.dir / "run", "--listen",
                             fmt::format("{}:{}", loopback, ours.port)},
                            take_server_cpu};
    if (!web.says("listening")) {
        throw std::runtime_error{"rtio-web has not started: " + web.output()};
    }
    ours.connect();
    ours.trip();
    const std::string bytes = ours.last_event.substr(ours.last_event.find("data: {\"point\""));

    Audience theirs{setting};
    const Fd listener = rtio::base::open_listener(rtio::base::resolve({loopback, theirs.port})[0],
                                                  SOMAXCONN, "listening");
    const Child bare{[&] {
        take_server_cpu();
        serve_barely(theirs.rig.dir / "run", listener, bytes);
    }};
    theirs.connect();

    take_cpu(setting.client_cpu, client_priority);
    for (const Time end = Clock::now() + setting.length; Clock::now() < end;) {
        for (const auto& [series, audience] :
             {std::pair{"streams/rtio", &ours}, {"streams/bare", &theirs}}) {
            std::this_thread::sleep_for(10ms);
            results.add(series, audience->trip());
        }
    }
    give_up_cpu();
}

}  // namespace bench
