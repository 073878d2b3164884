// A site and its simulated equipment on a virtual clock. Unlike test::World it parses and formats
// nothing, keeps no history and has no client, and so is cheap enough to make for every input.
#pragma once

#include "rtio/site/site.hpp"
#include "tests/fuzz/prepared_site.hpp"
#include "tests/fuzz/script.hpp"
#include "tools/sim/equipment.hpp"

namespace fuzz {

/// Throws std::logic_error if the site allocates, answers a command twice, sends on a closed port,
/// or keeps busy while no time passes. Bytes that are given to it come on the first link.
class LightSite final : private rtiod::Io {
public:
    enum Condition : std::uint8_t {
        disk_fails = 1,
        files_are_damaged = 2,
        closes_with_reset = 4,
        works_in_steps = 8,  ///< One slice between other calls, and not all that is left.
        server_sets_baud = 16,
        wall_clock_steps_back = 32,
    };

    explicit LightSite(PreparedSite& prepared);

    rtiod::Time now() const { return now_; }
    void run(Duration duration);
    /// The equipment goes on while the service does not.
    void stall(Duration duration);
    /// As on SIGTERM. Every command must have its outcome then.
    void stop();
    void restart();
    /// Runs for as long as a command may take, and requires that each has its outcome.
    void await_outcomes();
    /// Whether it has done as much as one input may cost. Time then stands still.
    bool is_spent() const { return turns_left_ <= 0; }

    /// False if it does not fit this site.
    bool order(std::string_view text);
    void request(Bytes message);
    /// Runs until the equipment begins a frame, and takes it off the line. Empty if none comes.
    ByteString intercept();
    /// Runs until the bytes have come at the line's pace.
    void transmit(Bytes bytes);
    void receive_at_once(Bytes bytes);

    bool has_open_commands() const { return std::ranges::count(open_commands_, true) > 0; }
    /// How often the given bytes have counted as a reply or made an event, without a frame error.
    unsigned frames_taken() const { return frames_taken_; }
    unsigned commands_taken() const { return commands_taken_; }

    std::uint8_t conditions = 0;
    /// Told of each frame on the first link, as Action::send or Action::receive.
    std::function<void(Action, Bytes)> on_traffic;

private:
    struct Read {
        rtiod::Time due;
        ByteString bytes;
        bool given = false;  ///< By the script, and not by the simulator.
    };
    struct Port {
        std::optional<bool> open;
        std::deque<Read> reads;
        bool has_backlog = false;
        bool owes_sent = false;
        std::uint64_t swallowed = 0;  ///< By a cut line.
    };
    struct Store {
        rtiod::Time due;
        rtiod::LinkId link;
        std::uint32_t cell;
        std::uint32_t value;
    };

    void send(rtiod::LinkId link, Bytes bytes) override;
    void suspect(rtiod::LinkId /*link*/) override {}
    void set_baud(rtiod::LinkId link, std::uint32_t baud) override {
        equipment_.line(link).set_baud(baud);
    }
    bool server_takes_baud(rtiod::LinkId /*link*/) const override { return has(server_sets_baud); }
    std::uint64_t unacknowledged(rtiod::LinkId link) override { return ports_[link].swallowed; }
    bool was_reset(rtiod::LinkId /*link*/) const override { return has(closes_with_reset); }
    void log(std::string_view /*line*/) override {}
    rtiod::Recalled recall(const std::string& name) override;
    void store(rtiod::LinkId link, std::uint32_t cell, std::uint32_t value) override;
    void reply(const rtiod::Ticket& ticket, rtiod::Outcome outcome, std::string_view reason,
               std::string_view result) override;
    Duration utc_offset(rtiod::WallTime /*time*/) const override { return 1h; }

    bool has(Condition condition) const { return (conditions & condition) != 0; }
    rtiod::Now clocks() const;
    template <class Call>
    void call_site(Call call);
    template <class Done>
    bool run_until(Done done, Duration limit);
    rtiod::Time next_deadline() const;
    void turn();
    void hear_equipment(rtiod::LinkId link);
    void queue_paced(rtiod::LinkId link, Bytes bytes, bool given);
    void read_port(rtiod::LinkId link);
    void sync_ports();
    std::uint64_t counter(rtiod::Count which) const;

    PreparedSite& prepared_;
    sim::Equipment equipment_;
    rtiod::Time now_ = rtiod::Time{} + 1000h;
    int turns_left_;
    std::optional<rtiod::Site> site_;
    std::vector<Port> ports_;
    ByteString* intercepted_ = nullptr;

    std::map<std::uint32_t, std::uint32_t> disk_;
    std::uint32_t cells_ = 0;
    std::deque<Store> stores_;

    std::vector<bool> open_commands_;
    unsigned frames_taken_ = 0;
    unsigned commands_taken_ = 0;
};

}  // namespace fuzz
