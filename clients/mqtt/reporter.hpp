// Turns the site's events into messages.
#pragma once

#include <map>
#include <rtio/client.hpp>

#include "clients/common/program.hpp"
#include "clients/mqtt/outbox.hpp"

namespace mqtt {

class Reporter {
public:
    /// With `limit` messages waiting, only alarms are kept; with twice as many, nothing more.
    Reporter(const std::string& run_dir, Outbox& outbox, std::size_t limit);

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
    void flush_state();
    bool has_room(bool alarm);
    void drop(std::uint64_t events);
    void mirror_snapshot();
    void lapse();
    void state_present();
    void refresh_telemetry();
    Message state_of(const rtio::Reading& reading, bool restates) const;

    rtio::Client site_;
    clients::ServiceMonitor monitor_;
    rtio::Watch watch_;
    Outbox& outbox_;
    std::size_t limit_;
    std::map<std::string, rtio::Reading> mirror_;  ///< Each point as of the last event.
    std::string run_;
    bool up_ = false;
    bool must_restate_ = false;
    std::uint64_t dropped_ = 0;
    /// The point whose state is still to be sent, and the `seq` that changed it.
    std::optional<std::pair<std::string, std::uint64_t>> changing_;
    Clock::time_point telemetry_read_;
    Clock::duration telemetry_cost_{};
    bool changed_since_telemetry_ = true;
};

}  // namespace mqtt
