// From bytes on a pty to a client's event, or to our answer. Samples of ours and of a bare program,
// which does the least that the job allows, take turns on one schedule.
#include <fcntl.h>

#include <charconv>
#include <deque>
#include <list>
#include <thread>

#include "bench/buses.hpp"

namespace bench {
namespace {

/// Between two samples. Long enough for both CPUs to fall asleep, as they do between real frames.
constexpr Duration gap = 2ms;

/// In a child: blocks in `read` as the service's thread would, and calls `react` after each.
template <class React>
void read_forever(const Setting& setting, const rtio::base::Fd& fd, React react) {
    take_cpu(setting.service_cpu, service_priority);
    std::array<char, 4096> buffer{};
    for (ssize_t size = 0; (size = read(fd.get(), buffer.data(), buffer.size())) > 0;) {
        react(static_cast<std::size_t>(size));
    }
}

/// Sends alarms, each a new cell, to readers that sleep. The sender never waits for them.
class AlarmsToReaders {
public:
    explicit AlarmsToReaders(const Setting& setting)
        : buses_{setting, {.count = bus_count, .sensors = sensors_on_bus}}, setting_{setting} {
        buses_.warm_up(true);
        buses_.play(50ms);
        children_.emplace_back([&] {
            std::size_t bytes = 0;
            read_forever(setting, bare_line_.slave, [&](std::size_t more) {
                frames_ = static_cast<std::uint32_t>((bytes += more) / bare_frame_.size());
                shm::futex_wake(frames_);
            });
        });
    }

    /// Of each kind.
    void add_readers(unsigned count) {
        for (unsigned reader = 0; reader < count; ++reader) {
            for (const auto follow :
                 {&AlarmsToReaders::follow_service, &AlarmsToReaders::follow_bare}) {
                children_.emplace_back([&] {
                    take_cpu(setting_.client_cpu, client_priority);
                    (this->*follow)();
                });
                buses_.play(3ms);
            }
        }
        buses_.play(100ms);
        readers_ += count;
    }

    void measure(const std::string& name, Duration length, Results& results) {
        buses_.on_request = [this](const Buses::Request& request) {
            open_.push_back(request);
            return true;
        };
        buses_.play(20ms);
        std::vector<Time> bare_planned;
        const std::size_t frames_before = frames_;
        const Time first = Clock::now() + 2 * period;
        const Time end = first + length;
        // A CPU that has slept for less wakes sooner, and the service's other work would favour it.
        const Child same_rest_for_both{[&] {
            take_cpu(setting_.service_cpu, service_priority);
            for (Time next = first - 1500us;; next += period / 2) {
                std::this_thread::sleep_until(next);
            }
        }};
        for (Time planned = first; planned < end; planned += period) {
            await(planned - period / 4, false);
            answer_quietly(2);
            prepare_alarm();
            await(planned, true);
            owed_.push_back(planned);
            send_alarms();
            await(bare_planned.emplace_back(planned + period / 2), true);
            write_all(bare_line_.master, bare_frame_);
        }
        for (const Time limit = end + 10s; !owed_.empty() && Clock::now() < limit; send_alarms()) {
            buses_.play(1ms);
        }
        buses_.on_request = {};
        answer_quietly(0);
        buses_.play(200ms);
        for (const auto& [cell, planned] : std::exchange(sent_, {})) {
            results.add(name + "/rtio", time_of(ours_[cell], planned));
        }
        for (std::size_t frame = 0; frame < bare_planned.size(); ++frame) {
            results.add(name + "/bare",
                        time_of(bare_.at(frames_before + frame), bare_planned[frame]));
        }
    }

private:
    static constexpr std::size_t bus_count = 16;
    static constexpr unsigned sensors_on_bus = 8;
    /// Longer than the 7.8 ms in which a request comes, so that one is always open.
    static constexpr Duration period = 10ms;

    /// Of one alarm: how many readers have it, and when the last got it.
    struct Arrival {
        void note(Time now) {
            last = now;
            ++count;
        }

        std::atomic<Time> last;
        std::atomic<unsigned> count;
    };
    using Arrivals = std::array<Arrival, bus_count * sensors_on_bus * cells_of_sensor>;

    static std::size_t index_of(std::size_t bus, unsigned address, unsigned cell) {
        return (bus * sensors_on_bus + address - 1) * cells_of_sensor + cell - 1;
    }

    void follow_service() {
        rtio::Watch watch = rtio::Client{buses_.rig.dir / "run"}.watch();
        for (;;) {
            const rtio::EventView* const event = watch.next_view(1h);
            const Time now = Clock::now();
            if (event == nullptr || event->bit == 0 || !event->value.is_set()) {
                continue;
            }
            // As in bus12/pm3/cable_b.
            const std::string_view point = event->point;
            unsigned bus = 0;
            unsigned address = 0;
            std::from_chars(std::from_chars(&point[3], point.end(), bus).ptr + 3, point.end(),
                            address);
            ours_[index_of(bus, address,
                           event->bit + (point.back() == 'b' ? cells_of_sensor / 2 : 0))]
                .note(now);
        }
    }

    void follow_bare() {
        for (std::uint32_t seen = frames_;;) {
            shm::futex_wait(frames_, seen, 1h);
            for (const Time now = Clock::now(); seen < frames_; ++seen) {
                bare_[seen].note(now);
            }
        }
    }

    void await(Time time, bool is_exact) {
        buses_.play_until(time - 400us);
        is_exact ? wait_until(time) : void();
    }

    /// The requests that no alarm has needed, but for the newest.
    void answer_quietly(std::size_t kept) {
        for (; open_.size() > kept; open_.pop_front()) {
            const Buses::Request& request = open_.front();
            write_all(
                buses_.pty(request.bus).master,
                reply_to(request.frame, buses_.sensor(request.bus, request.frame.destination)));
        }
    }

    void prepare_alarm() {
        if (!prepared_ && !open_.empty()) {
            const Buses::Request request = open_.back();
            open_.pop_back();
            SensorState& sensor = buses_.sensor(request.bus, request.frame.destination);
            ++sensor.cells;
            prepared_ = {request.bus,
                         index_of(request.bus, request.frame.destination, sensor.cells),
                         reply_to(request.frame, sensor)};
        }
    }

    /// While the service stalls it asks nothing, and the alarms that are due then wait for it.
    void send_alarms() {
        while (!owed_.empty() && (prepare_alarm(), prepared_)) {
            write_all(buses_.pty(prepared_->bus).master, prepared_->reply);
            sent_.emplace_back(prepared_->cell, owed_.front());
            owed_.pop_front();
            prepared_.reset();
        }
    }

    Duration time_of(const Arrival& arrival, Time planned) const {
        if (arrival.count != readers_ || !owed_.empty()) {
            throw std::runtime_error{"an alarm has not reached every reader"};
        }
        return arrival.last.load() - planned;
    }

    struct Prepared {
        std::size_t bus;
        std::size_t cell;
        IppFrame reply;
    };

    Buses buses_;
    Setting setting_;
    Pty bare_line_;
    IppFrame bare_frame_ = reply_to({1, ipp::master, 0x0100}, {});
    std::atomic<std::uint32_t>& frames_ = shared<std::atomic<std::uint32_t>>();
    Arrivals& ours_ = shared<Arrivals>();
    Arrivals& bare_ = shared<Arrivals>();
    std::list<Child> children_;
    unsigned readers_ = 0;

    std::deque<Buses::Request> open_;
    std::optional<Prepared> prepared_;
    std::deque<Time> owed_;
    std::vector<std::pair<std::size_t, Time>> sent_;
};

}  // namespace

void wire_to_client(const Setting& setting) {
    Results results;
    AlarmsToReaders alarms{setting};
    alarms.add_readers(1);
    alarms.measure("wire_to_client", setting.length, results);
    alarms.add_readers(15);
    alarms.measure("last_reader", setting.length / 3, results);
}

void ack(const Setting& setting) {
    Results results;
    const std::array<Pty, 2> lines;
    std::array readers{StarReader{lines[0].master}, StarReader{lines[1].master}};
    test::Rig rig{StarReader::link(lines[0].path), service_keys(setting)};
    const Child bare_service{[&] {
        const auto answer = star::encode({1, star::ack_ok});
        read_forever(setting, lines[1].slave,
                     [&](std::size_t) { write_all(lines[1].slave, answer); });
    }};
    take_cpu(setting.client_cpu, client_priority);
    start_service(rig);

    std::vector<StarReader::Frame> packets;
    for (unsigned number = 1; number <= StarReader::packets; ++number) {
        packets.push_back(StarReader::packet(number));
    }
    // After a stall beyond the window, the service has rightly gone on to other things.
    const auto lane = [&](const char* series, std::size_t side) {
        return Lane{series, [&, side, next = std::size_t{0}]() mutable {
                        write_all(lines[side].master, packets[next++]);
                        return readers[side].await_ack();
                    }};
    };
    for (Time end = Time::max(); Clock::now() < end;) {
        if (!readers[0].await_burst_request(30s)) {
            throw std::runtime_error{"the service does not ask for alerts"};
        }
        end = std::min(end, Clock::now() + setting.length);
        keep_schedule(setting, {lane("ack/rtio", 0), lane("ack/bare", 1)}, 2 * gap, packets.size(),
                      results);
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
    std::list<Child> readers;
    const auto lane = [&](const char* series, const rtio::base::Fd& from,
                          const rtio::base::Fd& to) {
        auto& time = shared<std::atomic<Time>>();
        auto& count = shared<std::atomic<std::uint32_t>>();
        readers.emplace_back([&] {
            read_forever(setting, to, [&](std::size_t) {
                time = Clock::now();
                ++count;
                shm::futex_wake(count);
            });
        });
        return Lane{series, [&] {
                        const std::uint32_t before = count;
                        write_all(from, shm::as_bytes("a frame."));
                        shm::futex_wait(count, before, 10s);
                        return count != before ? std::optional{time.load()} : std::nullopt;
                    }};
    };
    const std::vector lanes{lane("tty/pty", line.master, line.slave), lane("tty/pipe", in, out)};
    wait_until(Clock::now() + 50ms);
    keep_schedule(setting, lanes, 2 * gap, setting.length / (2 * gap), results);
}

}  // namespace bench
