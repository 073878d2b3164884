// The real-time thread: everything that it owns, and its one loop.
#pragma once

#include "rtio/loop/command_server.hpp"
#include "rtio/loop/port.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/state_store.hpp"

namespace rtiod {

/// The ordinary threads that do for the loop whatever can block.
struct Workers {
    Log& log;
    LoopQueue& to_loop;
    PortOpener& ports;
    StateStore& store;
    ControlListener& listener;
    const std::atomic<Duration>& utc_offset;
};

class Loop final : private Io {
public:
    /// Allocates all that the thread will ever need.
    Loop(const SiteConfig& config, const shm::Image& image, const Workers& workers);

    /// On the real-time thread, before its memory is locked. Throws.
    void prepare();
    /// Returns after a Stop message.
    void run() noexcept;
    /// On the same thread, afterwards.
    void finish() { ring_.close(); }

private:
    void send(LinkId link, Bytes bytes) override { ports_[link]->send(bytes); }
    void suspect(LinkId link) override { ports_[link]->suspect(); }
    void set_baud(LinkId link, std::uint32_t baud) override { ports_[link]->set_baud(baud); }
    std::uint64_t unacknowledged(LinkId link) override { return ports_[link]->unacknowledged(); }
    void log(std::string_view line) override { workers_.log.from_realtime(line); }
    Recalled recall(const std::string& name) override { return workers_.store.recall(name); }
    void store(LinkId link, std::uint32_t cell, std::uint32_t value) override {
        workers_.store.request(link, cell, value);
    }
    void reply(const Ticket& ticket, Outcome outcome, std::string_view reason,
               std::string_view result) override {
        commands_.reply(ticket, outcome, reason, result);
    }
    Duration utc_offset() const override {
        return workers_.utc_offset.load(std::memory_order_relaxed);
    }

    Time wait(bool busy);
    void run_timers(Time known_until);
    void flush_output();
    void tick();
    void wake_clients();
    void on_messages(int result);

    const SiteConfig& config_;
    const shm::Image& image_;
    Workers workers_;
    Uring ring_;
    CommandServer commands_;
    Site site_;
    std::vector<std::unique_ptr<Port>> ports_;

    Operation messages_ = Operation::of<&Loop::on_messages>(this);
    std::array<std::uint8_t, sizeof(eventfd_t)> message_count_{};
    Time next_tick_ = long_ago;
    Time stop_by_ = never;
    Duration spun_{};
    std::uint64_t announced_seq_ = 0;
};

}  // namespace rtiod
