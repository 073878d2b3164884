// Zones join points of any links, and drive relays, with no client alive.
#pragma once

#include <list>

#include "rtio/core/alarms/alarms.hpp"
#include "rtio/core/deadlines.hpp"
#include "rtio/core/signals.hpp"
#include "rtio/zones/config.hpp"

namespace rtiod {

/// A zone counts its sources, and a relay its zones, so no step looks at more than one of either.
class Zones {
public:
    /// A relay that zones drive.
    struct Relay {
        LinkId link;
        RecordId record;
        unsigned bit;
    };

    class Outputs {
    public:
        /// Nullopt asks for the state that the relay had at start.
        virtual void drive(Time now, const Relay& relay, std::optional<bool> alarm) = 0;

    protected:
        ~Outputs() = default;
    };

    Zones(const std::vector<ZoneConfig>& config, Points& points, Signals& signals, Outputs& outputs,
          memory::Memory* memory);

    /// At start, before the first round: takes up the last run's alarms and holds.
    void recall(Now now);
    /// At start: tells each relay that has not been told anything that it is driven.
    void claim_relays(Time now);

    void save(Archive& archive);
    /// After recall(). The zones that go on keep their verdicts, whatever their sources are now.
    void inherit(Archive& archive, const Predecessor& old, Now now);
    /// Puts back to normal the relays that zones drove before the reload, and no longer do.
    void release_former_relays(Archive& archive, Time now);

    /// The holds that are over by now end in this round.
    void begin_round(Time now) { round_began_ = now; }
    void on_signal(const Signals::Change& change);
    /// Once the round has no more signals to tell of: does the next thing that they call for.
    /// False if there is none.
    bool step(Time now, Slice& slice);

    /// When the next hold ends.
    Time deadline() const { return holds_.earliest().time; }

    /// The name of a zone that drives this relay; empty if none does.
    std::string_view driver_of(RecordId record, unsigned bit) const;

private:
    struct Zone {
        /// What the memory has of it.
        struct Kept {
            bool is_true = false;
            bool demands = false;
            WallTime hold_ends;

            bool operator==(const Kept&) const = default;
        };

        const ZoneConfig* config;
        RecordId record;
        AnyOf sources;
        std::list<std::uint32_t> stale;  ///< The reason of each source that is, the oldest first.
        std::vector<std::uint32_t> relays;
        unsigned unread = 0;  ///< Sources that have never been good in this run.
        bool stirred = false;
        bool pulsed = false;
        bool sources_in_alarm = false;
        bool was_true = false;      ///< In the last run.
        bool was_in_alarm = false;  ///< Its relays were, since it was stale.
        WallTime hold_ends;
        Kept kept;
        std::uint32_t first_source = 0;
    };
    struct Source {
        std::uint32_t zone;
        std::list<std::uint32_t>::iterator reason;  ///< In its zone's list, or else in `current_`.
        Signals::Id signal;
        Truth truth;
        bool was_read = false;
    };
    struct Driven {
        Relay relay;
        std::uint32_t first_zone = 0;
        std::uint32_t last_zone = 0;
        int undecided = 0;  ///< Zones that have no verdict yet.
        int alarms = 0;
        bool stirred = false;
        bool pulsed = false;
        std::optional<bool> told;
    };
    /// A change of one zone's demand, on its way to that zone's relays.
    struct Spread {
        std::span<const std::uint32_t> relays;
        std::optional<bool> was;
        std::optional<bool> demand;
        bool pulsed = false;
    };
    /// A zone, or with a number from 1 a relay whose last zone that is.
    using Turn = std::pair<std::uint32_t, std::uint32_t>;

    void add_relay(std::uint32_t zone, const Relay& relay);
    void stir(bool& stirred, Turn turn);
    bool inherit_sources(Archive& archive, const Predecessor& old, const Zone& zone);
    static void count_demand(Driven& driven, std::optional<bool> was, std::optional<bool> demand);
    void evaluate(Time now, std::uint32_t index);
    void apply(Time now, std::uint32_t index, Truth sources);
    static std::optional<bool> held_demand(const Zone& zone, std::optional<bool> demand);
    void remember(Zone& zone, Time now);
    void spread();
    void drive(Time now, Driven& driven);

    const Points& points_;
    Signals& signals_;
    Alarms alarms_;
    Outputs& outputs_;
    std::vector<Zone> zones_;
    std::vector<Source> sources_;
    std::list<std::uint32_t> current_;
    std::vector<Driven> relays_;
    std::map<std::pair<RecordId, unsigned>, std::uint32_t> relay_at_;
    /// A heap, lowest first: each has its turn after all that it depends on, so it never flickers.
    std::vector<Turn> stirred_;
    Spread spread_;
    Deadlines holds_;
    Time round_began_ = long_ago;
};

}  // namespace rtiod
