// Between the service and a client, beside other ways for two processes to talk.
#include <fcntl.h>
#include <sys/socket.h>

#include <boost/interprocess/ipc/message_queue.hpp>
#include <thread>

#include "bench/harness.hpp"
#include "bench/transport.hpp"
#include "rtio/core/points.hpp"
#include "rtio/site/site_config.hpp"
#include "shm/futex.hpp"
#include "shm/mapping.hpp"
#include "tests/support/sites.hpp"

namespace bench {
namespace {

using Message = std::array<char, 64>;

/// Its name is gone at once; children inherit the mapping.
struct Queue : boost::interprocess::message_queue {
    explicit Queue(const std::string& name = fmt::format("rtio-bench-{}", getpid()))
        : message_queue_t{boost::interprocess::create_only, name.c_str(), 1024, sizeof(Message)} {
        remove(name.c_str());
    }

    void put() { send(message.data(), message.size(), 0); }
    void take() { receive(message.data(), message.size(), size, priority); }
    bool try_take() { return try_receive(message.data(), message.size(), size, priority); }

    Message message{};
    size_type size = 0;
    unsigned priority = 0;
};

class BoostQueue final : public Transport {
public:
    void send() override { queue_.put(); }
    bool poll() override { return queue_.try_take(); }

private:
    Queue queue_;
};

/// An image file with one PM II, and the service's own code to write it.
class Published : public Transport {
public:
    const std::string& run_dir() const { return dir_.path(); }

protected:
    void prepare() override {
        image_.header().heartbeat_ns = Clock::now().time_since_epoch().count();
    }

    test::TempDir dir_;
    shm::ImagePlan plan_{rtiod::parse_site("", test::ipp_link() + test::ipp_devices(1)).directory,
                         65536};
    shm::Mapping mapping_ = make_file();
    shm::Image image_{mapping_.bytes()};

private:
    shm::Mapping make_file() const {
        const rtio::base::Fd file{open((dir_ / shm::image_file).c_str(), O_RDWR | O_CREAT, 0600)};
        rtio::base::check(ftruncate(file.get(), static_cast<off_t>(plan_.size)), "ftruncate");
        shm::Mapping mapping{file.get(), shm::Mapping::Access::write};
        std::ranges::fill(mapping.bytes(), std::byte{});
        plan_.format(mapping.bytes(), 1);
        return mapping;
    }
};

/// From a change of a record, to the installed library's event with its name, value and time.
class Events final : public Published {
public:
    /// As an Event, or else as a view.
    explicit Events(bool is_whole = false) : is_whole_{is_whole} {}

    void open_receiver() override { watch_ = rtio::Client{dir_.path()}.watch(); }
    void prepare() override {
        Published::prepare();
        points_.set_time(std::chrono::system_clock::now());
    }
    void send() override { points_.edit(record_).set_flag(tamper_, on_ = !on_); }
    bool poll() override {
        if (!is_whole_) {
            const rtio::EventView* const view = watch_->poll_view();
            return view != nullptr && view->kind == rtio::Event::Kind::change;
        }
        const auto event = watch_->poll();
        return event && event->kind == rtio::Event::Kind::change;
    }

private:
    bool is_whole_;
    rtiod::Points points_{image_};
    rtiod::RecordId record_ = points_.record("north/d1");
    unsigned tamper_ = points_.paths().find_point("north/d1/tamper").value().field;
    bool on_ = false;
    std::optional<rtio::Watch> watch_;
};

/// The ring alone, which like the peers moves 64 bytes and makes no sense of them.
class RingEntries final : public Published {
public:
    void send() override {
        ring_.stage(++seq_, entry_);
        ring_.publish(seq_);
    }
    bool poll() override { return ring_.last_seq() > seq_ && ring_.read(++seq_, entry_); }

private:
    shm::EventRing ring_ = image_.events();
    shm::Entry entry_{.size = sizeof(Message) - shm::Entry::head_size, .payload_bytes = {}};
    std::uint64_t seq_ = 0;
};

/// The messages go in runs, with a rest after each, so that no CPU is throttled for spinning.
struct Run {
    /// iceoryx queues 256, and would drop any more while the receiver stalls.
    static constexpr std::size_t messages = 250;
    static constexpr Duration pace = 20us;

    std::atomic<std::uint32_t> begun;
    std::atomic<std::uint32_t> ended;
    std::array<Time, messages> received;
};

void await(const std::atomic<std::uint32_t>& count, std::uint32_t wanted) {
    const Time limit = Clock::now() + 20s;
    while (count < wanted) {
        if (Clock::now() > limit) {
            throw std::runtime_error{"the other process does not answer"};
        }
        shm::futex_wait(count, wanted - 1, 100ms);
    }
}

void advance(std::atomic<std::uint32_t>& count) {
    ++count;
    shm::futex_wake(count);
}

}  // namespace

void publish(const Setting& setting) {
    Results results;
    test::Process roudi{{"iox-roudi", "--config-file", SOURCE_DIR "/bench/roudi.toml"}};
    if (!roudi.says("RouDi is ready")) {
        throw std::runtime_error{"iox-roudi did not start: " + roudi.output()};
    }
    const std::array names{"publish/rtio", "publish/event", "publish/ring", "publish/iceoryx",
                           "publish/boost"};
    const std::array<std::unique_ptr<Transport>, names.size()> ways{
        std::make_unique<Events>(), std::make_unique<Events>(true), std::make_unique<RingEntries>(),
        make_iceoryx(), std::make_unique<BoostQueue>()};
    Run& run = shared<Run>();
    auto& ready = shared<std::atomic<std::uint32_t>>();
    auto& start = shared<std::atomic<Time>>();

    const Child receiver{[&] {
        std::ranges::for_each(ways, &Transport::open_receiver);
        take_cpu(setting.client_cpu, client_priority);
        advance(ready);
        for (std::uint32_t number = 0;; ++number) {
            await(run.begun, number + 1);
            Transport& way = *ways[number % ways.size()];
            for (Time& received : run.received) {
                while (!way.poll()) {
                }
                received = Clock::now();
            }
            advance(run.ended);
        }
    }};
    // A child too, since iceoryx keeps its runtime until the process ends.
    const Child sender{[&] {
        std::ranges::for_each(ways, &Transport::open_sender);
        await(ready, 1);
        // iox-roudi joins the two ends on its next round.
        std::this_thread::sleep_for(250ms);
        take_cpu(setting.service_cpu, service_priority);
        for (std::uint32_t number = 0;; ++number) {
            await(ready, number + 2);
            Transport& way = *ways[number % ways.size()];
            way.prepare();
            advance(run.begun);
            start = Clock::now() + 1ms;
            Time planned = start;
            for (std::size_t message = 0; message < Run::messages; ++message) {
                while (Clock::now() < planned) {
                }
                way.send();
                planned += Run::pace;
            }
        }
    }};

    await(ready, 1);
    const Time end = Clock::now() + setting.length + 250ms;
    for (std::uint32_t number = 0; Clock::now() < end || number % ways.size() != 0; ++number) {
        advance(ready);
        await(run.ended, number + 1);
        for (std::size_t message = 0; message < Run::messages; ++message) {
            results.add(names[number % ways.size()],
                        run.received[message] - (start.load() + Run::pace * message));
        }
        std::this_thread::sleep_for(3ms);
    }
    roudi.stop(SIGKILL);
}

/// A burst that the ring just holds, from its first event until the last is on the disk.
void journal(const Setting& /*setting*/) {
    constexpr std::int64_t burst = 60'000;
    Results results;
    const test::TempDir disk{BUILD_DIR};
    Events events;
    Transport& source = events;
    source.prepare();
    source.send();
    const test::Process recorder{
        {test::journal_program, "--dir", events.run_dir(), "--db", disk / "journal"}};
    const auto await_rows = [&](std::int64_t rows) {
        const test::Words newest{
            test::journal_program, "query", "--db", disk / "journal", "--json", "--last", "3"};
        if (!test::eventually([&] {
                source.prepare();
                return test::run(newest).output.find(fmt::format("\"seq\":{}}}", rows)) !=
                       std::string::npos;
            })) {
            throw std::runtime_error{"the journal did not store it all: " + recorder.output()};
        }
    };
    await_rows(1);
    const Time start = Clock::now();
    for (std::int64_t event = 0; event < burst; ++event) {
        source.send();
    }
    await_rows(1 + burst);
    results.add("journal/rate", burst * 1s / (Clock::now() - start));
}

void command(const Setting& setting) {
    Results results;
    const Pty pty;
    test::Rig rig{test::star_link("", pty.path), service_keys(setting)};
    start_service(rig);

    std::array<int, 2> ends{};
    rtio::base::check(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()),
                      "socketpair");
    const rtio::base::Fd near{ends[0]};
    const rtio::base::Fd far{ends[1]};
    Message message{};
    const Child socket_echo{[&] {
        take_cpu(setting.service_cpu, service_priority);
        while (recv(far.get(), message.data(), message.size(), 0) > 0) {
            send(far.get(), message.data(), message.size(), 0);
        }
    }};
    Queue there;
    Queue back;
    const Child queue_echo{[&] {
        take_cpu(setting.service_cpu, service_priority);
        for (;;) {
            there.take();
            back.put();
        }
    }};
    take_cpu(setting.client_cpu, client_priority);

    const std::vector<Lane> lanes{
        {"command/rtio",
         [&] {
             const rtio::Reply reply = rig.client.send("yard", "forget-overflow");
             return reply.ok() ? Clock::now() : throw std::runtime_error{reply.reason};
         }},
        {"command/socket",
         [&] {
             send(near.get(), message.data(), message.size(), 0);
             recv(near.get(), message.data(), message.size(), 0);
             return Clock::now();
         }},
        {"command/boost", [&] {
             there.put();
             back.take();
             return Clock::now();
         }}};
    for (const Lane& lane : lanes) {
        lane.trip();
    }
    keep_schedule(setting, lanes, 3ms, setting.length / 3ms, results);
    results.add("page_faults", rig.page_faults_since_start());
}

}  // namespace bench
