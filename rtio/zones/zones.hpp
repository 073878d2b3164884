// Zones join points of any links, and drive relays, with no client alive. This puts their parts
// together, and gives each its turn in a round.
//
//   source.hpp    one source: which of its alarms are new
//   zone.hpp      one zone: its life, and its verdict
//   relays.hpp    the relays of all zones, and their cut-off
//   bypasses.hpp  what is bypassed, and until when
//   clock.hpp     boot time, the time of day, and whether to believe that
//   actions.cpp   the operators' commands
//   inherit.cpp   what goes on across a reload
#pragma once

#include <deque>

#include "rtio/core/alarms/alarms.hpp"
#include "rtio/zones/bypasses.hpp"
#include "rtio/zones/pending_actions.hpp"
#include "rtio/zones/relays.hpp"

namespace rtiod {

/// Every time that it takes or gives is monotonic.
class Zones {
public:
    Zones(const std::vector<ZoneConfig>& config, Points& points, Signals& signals, ZoneHost& host,
          memory::Memory* memory);

    /// At start, before the first round: takes up what the last run has left.
    void recall(Time now);
    /// At start: tells each relay that has not been told anything that it is driven.
    void claim_relays() { relays_.claim(); }

    void save(Archive& archive);
    /// After recall(). The zones that go on keep their verdicts, whatever their sources are now.
    void inherit(Archive& archive, const Predecessor& old);
    /// Puts back to normal the relays that zones drove before the reload, and no longer do.
    void release_former_relays(Archive& archive);
    /// For a dry run, after its first round: takes over what operators have done to the zones of a
    /// running site. A siren that has been cut off counts as silenced.
    void assume_actions_in(const Predecessor& running, const std::vector<ZoneConfig>& its_zones);

    /// The timers that are due by now run in this round.
    void begin_round(Time now);
    void on_signal(const Signals::Change& change, Slice& slice);
    /// Once the round has no more signals to tell of: does the next thing that they call for.
    /// False if there is none.
    bool step(Time now, Slice& slice);
    /// When the next round is due, if nothing calls for it sooner.
    Time deadline() const;

    // A round must follow each of these.

    /// One for which is_for_zones(). It leads to exactly one outcome.
    void on_request(Time now, const Ticket& ticket, const shm::Request& request);
    void on_receipt(const memory::Receipt& receipt) { pending_.on_receipt(receipt); }
    /// The computer may have slept.
    void on_stall(Time now);

    bool has_open_commands() const { return !pending_.empty(); }
    /// The last call: gives each of those its outcome.
    void end() { pending_.end(); }

    /// The name of a zone that drives this relay; empty if none does.
    std::string_view driver_of(RecordId record, unsigned bit) const;

private:
    struct Entry {
        Zone zone;
        RecordId record;
        std::optional<RecordId> alarms_record;
        Details* shown_details;
        std::uint32_t first_source;
        /// Its sources in `any` and `all`, by their points.
        std::map<std::string_view, std::vector<std::uint32_t>> by_point;
        bool stirred = false;
    };
    /// A zone's verdict, on its way to that zone's relays.
    struct Spread {
        ZoneRelays::WireId next = 0;
        ZoneRelays::WireId end = 0;
        bool pulsed = false;
    };
    /// A zone, or with a number from 1 a relay whose last zone that is.
    using Turn = std::pair<std::uint32_t, std::uint32_t>;

    void add_zone(const ZoneConfig& config);
    void add_source(const Located& named, Source::Role role);
    /// One past the zone's last.
    std::uint32_t end_of_sources(std::uint32_t zone) const;

    void stir(std::uint32_t zone);
    void update_wire(ZoneRelays::WireId wire, bool pulsed);
    void look_at(std::uint32_t source, const Signals::Change* change, Slice& slice);
    bool run_timer(Slice& slice);
    void evaluate(std::uint32_t index);
    void publish(std::uint32_t index);
    void publish_alarms(std::uint32_t index);

    // actions.cpp
    Message carry_out(const shm::Request& request);
    Message act(std::uint32_t zone, Action action, const Arguments& arguments);
    /// Fills in `point` and `bits` from `source`. Returns what is wrong; empty if nothing is.
    Message locate(Bypass& bypass) const;
    Message begin_bypass(Bypass bypass, std::optional<Bypasses::Id> wanted = {});
    Message restore(Bypass meant);
    void apply_bypasses(std::uint32_t zone, std::string_view point, Slice& slice);

    Points& points_;
    Signals& signals_;
    ZoneHost& host_;
    Alarms alarms_;
    ZoneClock clock_;
    std::deque<Entry> zones_;
    std::map<std::string_view, std::uint32_t> by_name_;
    std::deque<Source> sources_;
    std::vector<std::uint32_t> scheduled_;  ///< The zones that have a schedule.
    ZoneRelays relays_;
    Bypasses bypasses_;
    PendingActions pending_;
    std::vector<shm::CommandSpec> actions_ = zone_schema().commands;
    shm::CommandSpec trust_clock_ = trust_clock_spec();
    KeptLines zone_lines_;
    KeptLines source_lines_;
    Deadlines zone_timers_;
    Deadlines source_timers_{1};

    Time round_began_ = long_ago;  ///< On the zones' clock.
    std::span<const std::uint32_t> to_reschedule_;
    /// A heap, lowest first: each has its turn after all that it depends on, so it never flickers.
    std::vector<Turn> stirred_;
    std::vector<bool> relay_is_stirred_;
    Spread spread_;
};

}  // namespace rtiod
