// From bytes on a pty to a client's event, or to our answer. Each sample of ours is followed or
// preceded by one of a bare program that does the least that the job allows.
#include <fcntl.h>
#include <poll.h>

#include "bench/buses.hpp"
#include "rtio/protocols/star/codec.hpp"
#include "rtio/protocols/star/tables.hpp"
#include "shm/futex.hpp"
#include "tests/support/sites.hpp"

namespace bench {
namespace {

namespace star = rtiod::star;

/// Between two samples. Long enough for both CPUs to fall asleep, as they do between real frames.
constexpr Duration gap = 2ms;

/// Where a woken process leaves the time.
struct Arrival {
    void note() {
        time = Clock::now();
        ++count;
        shm::futex_wake(count);
    }

    /// Sends at `planned`, and returns how long after that the process was woken.
    Duration time_of(Time planned, const std::function<void()>& send) {
        const std::uint32_t before = count;
        wait_until(planned);
        send();
        while (count == before) {
            if (Clock::now() > planned + 10s) {
                throw std::runtime_error{"what was sent never arrived"};
            }
            shm::futex_wait(count, before, 1s);
        }
        return time.load() - planned;
    }

    std::atomic<Time> time;
    std::atomic<std::uint32_t> count;
};

/// In a child: blocks in `read` as the service's thread would, and calls `react` after each.
void read_forever(const Setting& setting, const rtio::base::Fd& fd,
                  const std::function<void()>& react) {
    take_cpu(setting.service_cpu, service_priority);
    std::array<char, 1024> buffer{};
    while (read(fd.get(), buffer.data(), buffer.size()) > 0) {
        react();
    }
}

/// A STAR reader that has full packets of alerts whenever it is asked.
class StarReader {
public:
    using Frame = rtiod::Buffer<star::Framing::max_size>;

    /// Answers the set-up and status requests, until the alerts are asked for.
    void await_burst_request() {
        for (;;) {
            const star::Frame request = next_frame();
            if (request.code() == star::get_burst) {
                return;
            }
            // After the status, a value that does for any parameter: as MODE, it keeps its alerts.
            constexpr std::array<std::uint8_t, 6> data{0x40, 0x80, star::mode_keep_bursts, 0, 0, 1};
            pty.write(star::encode({1, std::uint16_t(star::from_reader | request.code()), data}));
        }
    }

    static Frame packet(unsigned count, unsigned number) {
        rtiod::Buffer<star::max_data_size> data;
        data.add(0x4080, 2).add(1).add(count).add(number);
        for (unsigned seal = 0; seal < 12; ++seal) {
            data.add(9).add(0x100 * number + seal, star::seal_id_size).add(0x10).add(0);
        }
        return star::encode({1, star::from_reader | star::in_packets | star::get_burst, data});
    }

    star::Frame next_frame() {
        for (star::Frame frame;;) {
            const rtiod::Found found = decoder_.next(input_, frame);
            if (found == rtiod::Found::frame) {
                return frame;
            }
            if (found == rtiod::Found::nothing) {
                input_ = {buffer_.data(), read_some(pty, buffer_)};
            }
        }
    }

    static std::size_t read_some(const Pty& from, std::span<std::uint8_t> buffer) {
        return rtio::base::check(read(from.master.get(), buffer.data(), buffer.size()), "read");
    }

    Pty pty;

private:
    star::Decoder decoder_{{{star::Dialect{}}}};
    std::array<std::uint8_t, 256> buffer_{};
    shm::Bytes input_;
};

}  // namespace

void wire_to_client(const Setting& setting) {
    Results results;
    Buses buses{setting, 16, setting.steady ? 8U : 3U};
    buses.warm_up(true);
    buses.play(50ms);

    Arrival& ours = shared<Arrival>();
    const Child client{[&] {
        take_cpu(setting.client_cpu, client_priority);
        for (const rtio::Event& event : rtio::Client{buses.rig.dir / "run"}.watch()) {
            if (event.kind == rtio::Event::Kind::change) {
                ours.note();
            }
        }
    }};

    Arrival& bare = shared<Arrival>();
    auto& word = shared<std::atomic<std::uint32_t>>();
    const Pty line;
    const Child bare_service{[&] {
        read_forever(setting, line.slave, [&] {
            ++word;
            shm::futex_wake(word);
        });
    }};
    const Child bare_client{[&] {
        take_cpu(setting.client_cpu, client_priority);
        for (std::uint32_t seen = 0;;) {
            shm::futex_wait(word, seen, 1h);
            if (std::exchange(seen, word) != word) {
                bare.note();
            }
        }
    }};
    buses.play(100ms);

    buses.restless = true;
    buses.on_request = [&](std::size_t bus, const Buses::Frame& reply) {
        const bool ours_first = buses.requests() % 2 == 0;
        for (const bool is_ours : {ours_first, !ours_first}) {
            const Pty& pty = is_ours ? buses.pty(bus) : line;
            results.add(
                is_ours ? "wire_to_client/rtio" : "wire_to_client/bare",
                (is_ours ? ours : bare).time_of(Clock::now() + gap, [&] { pty.write(reply); }));
        }
        return true;
    };
    buses.play(setting.length);
}

void ack(const Setting& setting) {
    Results results;
    StarReader reader;
    test::Rig rig{test::star_link("baud = 38400\ncrc = \"xmodem\"\ncrc_order = \"big\"\n"
                                  "packet_header = \"channel_first\"",
                                  reader.pty.path) +
                      test::star_reader("gate", 1, "verify_every_s = 0"),
                  service_keys(setting)};
    const Pty line;
    const Child bare_service{[&] {
        const auto answer = star::encode({1, star::ack_ok});
        read_forever(setting, line.slave, [&] {
            rtio::base::check(write(line.slave.get(), answer.data(), answer.size()), "write");
        });
    }};
    take_cpu(setting.client_cpu, client_priority);
    start_service(rig);

    constexpr unsigned packets = 64;
    std::array<std::uint8_t, 64> buffer{};
    Time end = Time::max();
    while (Clock::now() < end) {
        reader.await_burst_request();
        end = std::min(end, Clock::now() + setting.length);
        for (unsigned number = 1; number <= packets; ++number) {
            const StarReader::Frame packet = StarReader::packet(packets, number);
            for (const bool is_ours : {number % 2 == 0, number % 2 != 0}) {
                const Pty& pty = is_ours ? reader.pty : line;
                const Time planned = Clock::now() + gap;
                wait_until(planned);
                pty.write(packet);
                const std::size_t size = StarReader::read_some(pty, buffer);
                results.add(is_ours ? "ack/rtio" : "ack/bare", Clock::now() - planned);
                // After a stall beyond the window, the service has rightly gone on to other things.
                if (size != star::frame_overhead || buffer[6] != star::ack_ok) {
                    number = packets;
                }
            }
        }
    }
}

/// One way through a pty, whose bytes an ordinary kernel worker delivers, and through a pipe.
void tty(const Setting& setting) {
    Results results;
    const Pty line;
    std::array<int, 2> ends{};
    rtio::base::check(pipe2(ends.data(), O_CLOEXEC), "pipe");
    const rtio::base::Fd out{ends[0]};
    const rtio::base::Fd in{ends[1]};
    Arrival& arrival = shared<Arrival>();
    const Child tty_reader{[&] { read_forever(setting, line.slave, [&] { arrival.note(); }); }};
    const Child pipe_reader{[&] { read_forever(setting, out, [&] { arrival.note(); }); }};
    take_cpu(setting.client_cpu, client_priority);
    wait_until(Clock::now() + 50ms);

    for (const Time end = Clock::now() + setting.length; Clock::now() < end;) {
        for (const rtio::base::Fd* fd : {&line.master, &in}) {
            results.add(fd == &in ? "tty/pipe" : "tty/pty",
                        arrival.time_of(Clock::now() + gap, [&] {
                            rtio::base::check(write(fd->get(), "a frame", 8), "write");
                        }));
        }
    }
}

}  // namespace bench
