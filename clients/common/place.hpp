// How far a client has followed the service, so that its next start can go on from there.
#pragma once

#include <rtio/watch.hpp>

namespace clients {

struct Place {
    rtio::Position position;
    bool ended = true;  ///< That run was followed until it stopped.

    /// Whether the event only repeats that the service is down.
    bool knows(const rtio::Event& event) const {
        const std::string& run = event.position.run;
        return event.kind == rtio::Event::Kind::service_down &&
               (run.empty() || (run == position.run && ended));
    }
    /// Whether this run's ring is gone with its end unread. Nobody can say how much it still held.
    bool is_cut_off_by(const rtio::Event& event) const {
        return event.position.run != position.run && !ended && !event.reloaded() &&
               !event.lost_at_least();
    }
    /// Whether the service has come up unannounced, as for a watch that begins on a running one.
    bool misses_start_before(const rtio::Event& event) const {
        return ended && !position.run.empty() && event.kind != rtio::Event::Kind::service_up;
    }
    void move_past(const rtio::Event& event) {
        *this = {event.position, event.kind == rtio::Event::Kind::service_down};
    }
    /// Once the watch has run dry, since the last entries may have made no event.
    void catch_up_with(const rtio::Watch& watch) {
        if (const rtio::Position reached = watch.position(); reached.run == position.run) {
            position = reached;
        }
    }

    bool operator==(const Place& other) const {
        return position.run == other.position.run && position.seq == other.position.seq &&
               ended == other.ended;
    }
};

}  // namespace clients
