// Turns the site's events into messages.
#pragma once

#include <map>
#include <rtio/client.hpp>

#include "clients/common/program.hpp"
#include "clients/mqtt/state.hpp"

namespace mqtt {

class Reporter {
public:
    struct Options {
        std::string run_dir = rtio::default_run_dir();
        /// With so many messages waiting, only alarms are kept; with twice as many, nothing more.
        std::size_t limit = 100'000;
        bool flat = false;
    };

    /// It goes on from `progress`, or else begins now. Of the `retained` topics, it clears those
    /// that are no point's.
    Reporter(const Options& options, Outbox& outbox, const std::optional<Progress>& progress,
             Topics retained);

    /// Waits a moment for events, and reports them.
    void step();
    /// Leaves nothing behind that reads as good.
    void sign_off();
    /// Events that found no room, and have not been reported yet.
    std::uint64_t dropped() const { return dropped_; }

private:
    using Clock = std::chrono::steady_clock;

    void take(const rtio::Event& event);
    void take_change(const rtio::Event& event);
    void tell(std::string json);
    void flush_state();
    bool has_room(bool alarm);
    void drop(std::uint64_t events);
    void mirror_snapshot();
    void lapse();
    void state_present();
    void state_counts();
    void state_online();
    void clear_leftovers();
    void refresh_telemetry();
    std::string topic_of(std::string point) const;
    Message state_of(const rtio::Reading& reading, bool restates) const;

    rtio::Client site_;
    clients::ServiceMonitor monitor_;
    rtio::Watch watch_;
    Outbox& outbox_;
    Options options_;
    Progress progress_;
    std::map<std::string, rtio::Reading> mirror_;  ///< Each point as of the last event.
    Topics leftovers_;  ///< The broker may retain them, though they may be no point's.
    Topics being_cleared_;
    std::string counts_;
    Clock::time_point counts_stated_;
    bool was_outdated_ = false;
    std::string run_;
    bool up_ = false;
    bool is_replaying_ = true;
    bool must_restate_ = false;
    std::uint64_t dropped_ = 0;
    /// The point whose state is still to be sent, and the `seq` that changed it.
    std::optional<std::pair<std::string, std::uint64_t>> changing_;
    Clock::time_point telemetry_read_;
    Clock::duration telemetry_cost_{};
    bool changed_since_telemetry_ = true;
};

}  // namespace mqtt
