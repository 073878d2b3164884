// The site that a seed picks, and the habits of its equipment.
#pragma once

#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/panel/codec.hpp"
#include "rtio/protocols/star/codec.hpp"
#include "tests/simulation/dice.hpp"
#include "tests/support/world.hpp"

namespace test {

// Every simulated site has these links. Zone zN drives relay N of north/rom, and is Starcom point
// N.
enum : rtiod::LinkId { north, yard, fire, s100 };
inline constexpr std::array link_names{"north", "yard", "fire", "s100"};
constexpr int rom_address = 100;
constexpr int max_zone_relay = 8;
constexpr int offline_after = 3;
constexpr int host_stale_value = 2;
constexpr Duration panel_silence = 20s;
/// A connection that swallows bytes is closed after this long, as the kernel's keepalive does.
constexpr Duration tcp_patience = 8s;
/// Seals up to this number may be rearmed. The others may leave, so their tampers are for good.
constexpr int staying_seals = 3;

/// From a dialect as it is published.
std::string one_key_a_line(std::string keys);

struct Plan {
    /// Something that a zone can follow.
    struct Source {
        std::string path;                 ///< A flag, or a range of bits.
        std::vector<std::string> inputs;  ///< The flags or bits of the world that it stands for.
        rtiod::LinkId link;
        bool inverted = false;        ///< It is in alarm when an input is not raised.
        bool shown_inverted = false;  ///< So a zone must follow it with a `!`.

        std::string text() const { return (shown_inverted ? "!" : "") + path; }
    };
    struct Zone {
        std::vector<std::size_t> sources;  ///< With those of the zone that it follows.
        Duration hold{};                   ///< The same.
        bool alarm_on_stale = true;
    };

    /// One that people act on. It has no outputs, and no reload changes it.
    struct OperatedZone {
        std::string name;
        std::array<std::size_t, 2> sources;
        bool has_schedule;  ///< From 08:02 to 08:04.
    };

    Plan(Dice& dice, bool crowded);

    std::string site_file() const { return links_ + zone_tables_ + operated_tables_; }
    /// Called again, it gives as many zones other sources and keys.
    void plan_zones(Dice& dice);

    /// The longest from one round of a reader's Verifies to the next.
    Duration verify_cycle() const;
    /// The longest that the link's points may read quiet while the world has an alarm there, with
    /// any faults at all. docs/guarantees.md derives these.
    Duration delay_of(rtiod::LinkId link) const;
    std::string seal(int number) const { return fmt::format("yard/seals/SIMA{:08}", number); }

    int sensors;
    Duration idle_poll = 1s;  ///< Of the relay module.
    int readers;
    int seals;
    int listed_seals;
    Duration verify_every;
    int thw;
    int channels;
    bool shares_air;  ///< The readers are of one area.
    std::string_view alerts;
    std::vector<std::string> detectors;
    std::vector<std::string> faults;  ///< The fault bits of the sensors.
    std::vector<Source> sources;
    std::vector<Zone> zones;
    std::vector<OperatedZone> operated_zones;

    rtiod::ipp::Dialect ipp_dialect;
    rtiod::star::Dialect star_dialect;
    rtiod::panel::Dialect panel_dialect;
    /// Whether a frame of the panel that vanishes without a trace can be noticed.
    bool panel_shows_losses = true;

    std::vector<std::string> set_up;  ///< Orders for the simulator.

private:
    void plan_bus(Dice& dice);
    void plan_yard(Dice& dice);
    void plan_panel(Dice& dice);
    void plan_operated_zones(Dice& dice);
    void add_bits(const std::string& point, int first, int last, bool inverted = false);

    std::string links_;
    std::string zone_tables_;
    std::string operated_tables_;
};

}  // namespace test
