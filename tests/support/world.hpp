// A whole site on a virtual clock: the real machines and image, the simulator's equipment, and a
// client that follows every event.
#pragma once

#include <map>

#include "clients/lib/follower.hpp"
#include "rtio/core/scanner.hpp"
#include "rtio/site/forecast.hpp"
#include "rtio/site/site.hpp"
#include "shm/memory_image.hpp"
#include "tests/support/kept_memory.hpp"
#include "tools/sim/equipment.hpp"

namespace test {

using namespace std::chrono_literals;
using rtiod::Duration;
using rtiod::Time;
using sim::ByteString;

ByteString bytes_of(std::string_view hex);
std::string hex_of(rtiod::Bytes bytes);

/// What `name` gives for each frame of a stream that one read has cut, and -1 for each damage.
template <class Framing, class Name>
std::vector<int> scan(rtiod::Scanner<Framing> scanner, rtiod::Bytes stream, std::size_t cut,
                      Name name) {
    std::vector<int> names;
    for (rtiod::Bytes part : {stream.first(cut), stream.subspan(cut)}) {
        typename Framing::Frame frame;
        for (rtiod::Found found; (found = scanner.next(part, frame)) != rtiod::Found::nothing;) {
            names.push_back(found == rtiod::Found::frame ? std::invoke(name, frame) : -1);
        }
    }
    return names;
}

/// Any call in which the site allocates, or answers a command twice, throws std::logic_error.
class World : private rtiod::Io {
public:
    struct Sent {
        rtiod::LinkId link;
        Time time;
        ByteString bytes;
        Duration since_heard;  ///< From the last bytes that the service got on that link.
    };
    /// It reads "pending" until the outcome comes.
    struct Answer {
        std::string outcome = "pending";
        std::string reason;
        std::string result;
    };

    /// The service has started and its ports are open, but no time has passed. The simulator has
    /// had the `orders` before that.
    explicit World(const std::string& site_file, std::uint32_t seed = 1,
                   const std::vector<std::string>& orders = {});

    Time now() const { return now_; }
    /// It begins on Saturday 2026-01-31 at 08:00 UTC.
    rtiod::Now clocks() const;
    void run(Duration duration);
    /// False if the condition has not come true within `limit`.
    bool run_until(const std::function<bool()>& condition, Duration limit = 60s);
    /// The equipment goes on while the service does not.
    void stall(Duration duration);
    /// The computer sleeps, and so the monotonic clock stands still.
    void sleep(Duration duration);
    /// Kills the service, and starts it again.
    void restart();
    /// The same, with that site file. The equipment stays as it is, and its links keep their
    /// numbers in all that a test sees. A link that it lacks has a port that fails to open.
    void restart(const std::string& site_file);
    /// Runs until the site is at rest, and then goes on with that file after the `gap`, as with
    /// --force. Returns what was foreseen.
    rtiod::Forecast reload(const std::string& site_file, Duration gap = 0s);
    /// Runs until a reload could come.
    void come_to_rest();
    bool is_at_rest() const;
    bool has_timer_due() const { return site_->deadline() <= now_; }
    /// What it would hand over.
    std::string state() {
        rtiod::Archive archive;
        site_->save(archive, clocks());
        return archive.saved();
    }
    /// The computer loses its power, and starts again.
    void cut_power();
    /// As on SIGTERM.
    void stop();

    /// A command to the simulator.
    void sim(std::string_view order);
    /// Bytes that reach the service at this very moment.
    void receive(std::string_view hex, rtiod::LinkId link = 0);
    /// What the link's budget does not allow now is read as time passes.
    void receive(const ByteString& bytes, rtiod::LinkId link = 0);

    /// `TARGET COMMAND [KEY=VALUE...]`. The answer is filled in as time passes.
    const Answer& queue(std::string_view command, Duration timeout = 10s);
    /// Queues it, and runs until its outcome.
    const Answer& command(std::string_view command, Duration timeout = 10s);
    const Answer& queue_raw(std::span<const char> message);

    rtio::Reading read(const std::string& point) const;
    std::string why(const std::string& point) const;
    /// The value as people see it, followed by the quality unless that is good: "17-18 stale".
    std::string show(const std::string& point) const;
    /// Each change so far at or below `path`, as "POINT VALUE [QUALITY]".
    std::vector<std::string> changes(std::string_view path) const;
    std::uint64_t counter(std::string_view name, rtiod::LinkId link = 0) const;
    const rtio::shm::Image& image() const { return memory_->image(); }
    const rtiod::SiteConfig& config() const { return changed_config_ ? *changed_config_ : config_; }
    sim::Gauge gauge(std::string_view path) { return equipment_.gauge(path); }
    bool is_cut(rtiod::LinkId link) { return equipment_.line(link).is_cut(); }
    /// Whether a store is under way, or the last one failed.
    bool disk_was_behind() const { return !stores_.empty() || store_failed_; }
    bool stalled_since(Time time) const { return stall_ended_ >= time; }
    bool logged(std::string_view text) const;

    std::vector<Sent> sent;
    std::vector<rtio::Event> events;
    std::vector<std::string> log_lines;
    std::vector<std::string> reports;  ///< Of the simulator.
    std::deque<Answer> answers;
    /// Called before the service gets the bytes, and after each call of the site.
    std::function<void(rtiod::LinkId, rtiod::Bytes)> on_delivery = [](auto, auto) {};
    std::function<void()> on_step = [] {};
    /// Called at the first moment at which a real port could write what that link has sent.
    std::function<void(rtiod::LinkId)> on_write;
    bool closes_with_reset = false;
    unsigned suspicions = 0;
    unsigned collisions = 0;  ///< Sends into a device's frame.
    Duration wall_step{};     ///< Added to the wall clock alone.
    std::function<Duration(rtiod::WallTime)> time_zone = [](rtiod::WallTime) { return 0s; };
    Duration write_delay{};  ///< The service stalls this long in each write.
    /// The site does one slice of its work in a step, and not all of it after each call.
    bool works_in_steps = false;
    /// After so many steps, it is reloaded to the same file as soon as it is at rest. 0 for never.
    unsigned reload_every = 0;

    std::map<std::string, rtiod::Recalled> disk;
    KeptMemory kept;
    int disk_error = 0;
    Duration disk_delay = 5ms;

private:
    struct Store {
        Time due;
        rtiod::LinkId link;
        std::uint32_t cell;
        std::uint32_t value;
    };

    void send(rtiod::LinkId from, rtiod::Bytes bytes) override;
    void hold(rtiod::LinkId link, std::uint64_t round) override { held_[wire_of(link)] = round; }
    void flush(std::uint64_t rounds) override;
    void suspect(rtiod::LinkId /*link*/) override { ++suspicions; }
    void set_baud(rtiod::LinkId link, std::uint32_t baud) override {
        equipment_.line(wire_of(link)).set_baud(baud);
    }
    std::uint64_t unacknowledged(rtiod::LinkId link) override { return swallowed_[wire_of(link)]; }
    bool was_reset(rtiod::LinkId /*link*/) const override { return closes_with_reset; }
    void log(std::string_view line) override;
    rtiod::memory::Memory* memory() override { return kept.current(); }
    rtiod::Recalled recall(const std::string& name) override;
    void store(rtiod::LinkId link, std::uint32_t cell, std::uint32_t value) override;
    void reply(const rtiod::Ticket& ticket, rtiod::Outcome outcome, std::string_view reason,
               std::string_view result) override;
    Duration utc_offset(rtiod::WallTime time) const override { return time_zone(time); }
    Duration time_asleep() const override { return asleep_; }

    Time next_deadline() const;
    void step();
    void deliver(rtiod::LinkId link, Time at);
    void read_port(rtiod::LinkId link);
    void let_equipment_run(Duration duration);
    void begin_image();
    void connect_links();
    /// The site numbers its links in its own way.
    rtiod::LinkId wire_of(rtiod::LinkId link) const {
        return std::ranges::find(links_, link) - links_.begin();
    }
    void sync_ports();
    template <class Call>
    void call_site(Call call);

    rtiod::SiteConfig config_;
    std::unique_ptr<rtiod::SiteConfig> changed_config_;  ///< The equipment keeps the first.
    sim::Equipment equipment_;
    std::mt19937 random_;
    Time now_ = Time{} + 1000h;
    Time stall_ended_ = rtiod::long_ago;
    Duration asleep_{};
    std::uint64_t runs_ = 0;
    unsigned steps_ = 0;  ///< Since the last reload.
    std::unique_ptr<rtio::shm::MemoryImage> memory_;
    std::unique_ptr<rtiod::Site> site_;
    std::optional<rtio::shm::Paths> paths_;
    std::optional<rtio::detail::Follower> follower_;
    std::vector<std::optional<bool>> open_;
    std::vector<std::optional<rtiod::LinkId>> links_;  ///< For each link of the equipment.
    std::vector<Time> heard_;
    std::vector<std::deque<std::uint8_t>> unread_;
    std::vector<std::uint64_t> swallowed_;  ///< By a cut line, since the port was opened.
    std::deque<rtiod::LinkId> unreported_sends_;
    std::vector<rtiod::LinkId> unwritten_;
    std::vector<std::uint64_t> held_;
    std::vector<std::string> cells_;
    std::deque<Store> stores_;
    bool store_failed_ = false;
};

}  // namespace test
