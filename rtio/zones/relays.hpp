// The relays that zones drive. A relay counts the zones that want it in alarm, so no call looks at
// more than one of either.
#pragma once

#include "rtio/core/deadlines.hpp"
#include "rtio/zones/zone.hpp"

namespace rtiod {

class ZoneRelays {
public:
    /// One relay of one zone.
    using WireId = std::uint32_t;
    using RelayId = std::uint32_t;

    /// `follow` is given the path of each relay that has a cut-off. on_shown() is to follow it.
    ZoneRelays(const std::vector<ZoneConfig>& zones, const Points& points, const ZoneClock& clock,
               ZoneHost& host, memory::Memory* memory,
               const std::function<void(const std::string&, RelayId)>& follow);

    std::size_t size() const { return relays_.size(); }
    /// The first, and one past the last.
    std::pair<WireId, WireId> wires_of(std::uint32_t zone) const {
        return {first_wires_[zone], first_wires_[zone + 1]};
    }
    std::uint32_t zone_of(WireId wire) const { return wires_[wire].zone; }
    std::uint32_t last_zone_of(RelayId relay) const { return relays_[relay].last_zone; }
    /// A zone that drives it.
    std::optional<std::uint32_t> driver_of(RecordId record, unsigned bit) const;

    /// Takes what the wire's zone wants now. Returns its relay, for which drive() must follow.
    RelayId update(WireId wire, const Zone& zone, bool pulsed);
    void drive(RelayId relay);
    /// At start: tells each relay that has not been told anything that it is driven.
    void claim();

    // The cut-off.

    /// What its module reports.
    void on_shown(RelayId relay, const Evidence& evidence);
    const Deadlines::Entry& next_timer() const { return timers_.earliest(); }
    /// Whether `relays_max_s` has released any of that zone's since its last alarm.
    bool has_cut_off(std::uint32_t zone, const Zone& state) const {
        return state.life().count != 0 && cut_at_count_[zone] == state.life().count;
    }
    /// Once the zone has recalled its own.
    void recall(std::uint32_t zone, const Zone& state);

private:
    struct Driven {
        Relay relay;
        std::uint32_t first_zone = 0;
        std::uint32_t last_zone = 0;
        int undecided = 0;  ///< Zones that have no verdict yet.
        int alarms = 0;
        bool pulsed = false;
        std::optional<bool> told;

        std::string kept_path;  ///< Empty unless a zone cuts it off.
        memory::CellId cell = memory::no_cell;
        std::optional<Moment> confirmed;  ///< Since then its module has shown it in alarm.
    };
    struct Wire {
        std::uint32_t zone;
        RelayId relay;
        bool is_for_trouble;
        std::optional<bool> demand;

        std::string kept_path;  ///< Empty unless it has a cut-off.
        memory::CellId cell = memory::no_cell;
        std::uint32_t cut_at_count = 0;  ///< The zone's, so the next alarm undoes it.
    };

    void add_wires(std::uint32_t zone, const ZoneConfig& config, const Located& range,
                   bool is_for_trouble);
    bool is_cut_off(WireId id, const Zone& zone, bool is_wanted);
    void remember(Driven& driven);
    void remember(Wire& wire);

    const Points& points_;
    const ZoneClock& clock_;
    ZoneHost& host_;
    std::vector<Driven> relays_;
    std::map<std::pair<RecordId, unsigned>, RelayId> relay_at_;
    std::vector<Wire> wires_;
    std::vector<WireId> first_wires_;
    std::vector<std::uint32_t> cut_at_count_;  ///< For each zone.
    Deadlines timers_{1};
    KeptLines lines_;
};

}  // namespace rtiod
