// Zones join points of any links, and drive relays, with no client alive.
#pragma once

#include "rtio/core/deadlines.hpp"
#include "rtio/core/io.hpp"
#include "rtio/core/signals.hpp"
#include "rtio/zones/config.hpp"

namespace rtiod {

class Zones {
public:
    /// A relay that zones drive.
    struct Relay {
        LinkId link;
        RecordId record;
        unsigned bit;
        std::vector<std::size_t> zones;
    };

    class Outputs {
    public:
        /// Nullopt asks for the state that the relay had at start.
        virtual void drive(Time now, const Relay& relay, std::optional<bool> alarm) = 0;

    protected:
        ~Outputs() = default;
    };

    Zones(const std::vector<ZoneConfig>& config, Points& points, Signals& signals,
          Outputs& outputs);

    void on_signal(const Signals::Change& change);
    /// Evaluates the first zone that needs it. False if none does.
    bool evaluate_next(Time now);

    Time deadline() const { return holds_.earliest().time; }
    void on_timer();

    /// The name of a zone that drives this relay; empty if none does.
    std::string_view driver_of(RecordId record, unsigned bit) const;

private:
    struct Zone {
        const ZoneConfig* config;
        RecordId record;
        std::vector<SignalId> sources;
        std::vector<const Relay*> relays;
        bool stirred = false;
        bool pulsed = false;
        bool sources_in_alarm = false;
        Time held_until = long_ago;
        std::optional<bool> demand;  ///< Nullopt until its sources have been read or have failed.
    };

    void stir(std::size_t index);
    void apply(Time now, std::size_t index, Truth sources);

    Points& points_;
    Signals& signals_;
    Outputs& outputs_;
    std::vector<Zone> zones_;
    std::map<std::pair<RecordId, unsigned>, Relay> relays_;
    /// A heap, lowest first: a zone is evaluated after those it depends on, so it never flickers.
    std::vector<std::size_t> stirred_;
    Deadlines holds_;
};

}  // namespace rtiod
