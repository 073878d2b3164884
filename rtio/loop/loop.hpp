// The real-time thread: everything that it owns, and its one loop.
//
// A pass is the one wait, a few completions, and one step: a read, a timer, a slice of the site's
// work, a few commands, a message, or a tick of a few ports. The kinds of step take turns.
#pragma once

#include "rtio/io/clock.hpp"
#include "rtio/io/local_time.hpp"
#include "rtio/loop/command_server.hpp"
#include "rtio/loop/port.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/memory_store.hpp"
#include "rtio/workers/reload_notices.hpp"
#include "rtio/workers/state_store.hpp"

namespace rtiod {

/// The ordinary threads that do for the loop whatever can block.
struct Workers {
    Log& log;
    LoopQueue& to_loop;
    PortOpener& ports;
    StateStore& store;
    MemoryStore& memory;
    ControlListener& listener;
    ReloadNotices& reloads;
    const UtcOffset& utc_offset;
};

class Loop final : private Io {
public:
    /// What a loop goes on from after a reload.
    struct Inheritance {
        const Predecessor& predecessor;
        std::string_view state;  ///< From its save().
        Descriptors& descriptors;
        bool is_asked_for;
    };

    /// Allocates all that the thread will ever need.
    Loop(const SiteConfig& config, const shm::Image& image, const Workers& workers,
         const Inheritance* inheritance = nullptr);

    /// On the real-time thread, before its memory is locked. Throws.
    void prepare();
    /// Returns false after a Stop message, or when it can no longer wait. After SeekGap it returns
    /// true at a moment when all is at rest, and may then be called again.
    bool run() noexcept;
    /// At that moment, on any thread. It changes nothing.
    void save(Archive& archive, Descriptors& descriptors);
    /// What it may write to later, and has not touched yet.
    std::vector<std::span<const std::byte>> untouched_memory() const { return site_.tables(); }
    /// On the same thread, afterwards. Throws if run() has ended by a failure.
    void finish() {
        ring_.close();
        ring_.require_unbroken();
    }

private:
    void send(LinkId link, Bytes bytes) override { ports_[link]->send(bytes); }
    void hold(LinkId link, std::uint64_t round) override { ports_[link]->hold(round); }
    void flush(std::uint64_t rounds) override;
    void suspect(LinkId link) override { ports_[link]->suspect(); }
    void set_baud(LinkId link, std::uint32_t baud) override { ports_[link]->set_baud(baud); }
    bool server_takes_baud(LinkId link) const override { return ports_[link]->server_takes_baud(); }
    std::uint64_t unacknowledged(LinkId link) override { return ports_[link]->unacknowledged(); }
    bool was_reset(LinkId link) const override { return ports_[link]->was_reset(); }
    void log(std::string_view line) override { workers_.log.from_realtime(line); }
    memory::Memory* memory() override { return &workers_.memory.memory(); }
    Recalled recall(const std::string& name) override { return workers_.store.recall(name); }
    void store(LinkId link, std::uint32_t cell, std::uint32_t value) override {
        workers_.store.request(link, cell, value);
    }
    void reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
               std::string_view result) override {
        commands_.reply(ticket, outcome, reason, result);
    }
    void begin_reload(const ReloadOptions& options) override { workers_.reloads.post(options); }
    Duration utc_offset(WallTime time) const override { return workers_.utc_offset.at(time); }
    Duration time_asleep() const override {
        return read_boot_clock() - read_clock().time_since_epoch();
    }

    bool is_busy() const;
    Time wait();
    Duration spin() const;
    Duration lead() const;
    bool spin_to_timer();
    void notice_stall();
    void dispatch();
    void note_reported(Time reported);
    void step();
    bool has_caught_up(Time now);
    void wake_clients();
    void on_messages(int result);

    // Reloads.
    bool has_found_gap();
    std::string_view find_obstacle();
    std::optional<Site::Inheritance> inherit(const Inheritance* inheritance);
    void carry_ports(Archive& archive, Descriptors& descriptors);

    // The steps. Each returns whether it had anything to do.
    bool read_port();
    bool run_timer();
    bool work();
    bool serve_commands();
    bool take_message();
    bool tick();

    const SiteConfig& config_;
    const shm::Image& image_;
    Workers workers_;
    std::optional<Duration> last_pass_;
    std::optional<Deadlines::Entry> ahead_;  ///< The timer that is being run before its time.
    Uring ring_;
    CommandServer commands_;
    Site site_;
    Queue<LinkId> readable_;
    std::vector<std::unique_ptr<Port>> ports_;
    std::vector<bool> goes_on_;  ///< Of each link, after a reload.

    Operation messages_ = Operation::of<&Loop::on_messages>(this);
    std::array<std::uint8_t, sizeof(eventfd_t)> message_count_{};
    bool has_messages_ = false;
    std::size_t next_step_ = 0;

    Time known_until_ = long_ago;  ///< The ports know of all bytes that had come by then.
    Time first_reported_ = long_ago;
    std::size_t passes_with_news_ = 0;

    Time next_tick_ = long_ago;
    Time last_tick_due_ = long_ago;
    Time last_tick_ = long_ago;
    Time catching_up_since_ = never;
    std::size_t ports_to_tick_ = 0;
    Time stop_by_ = never;
    Time seeking_since_ = never;
    Duration spun_{};
    std::uint64_t announced_seq_ = 0;
};

}  // namespace rtiod
