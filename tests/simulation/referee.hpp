// Watches a World from outside, on the wire and through a client, and throws when a promise breaks.
#pragma once

#include <set>

#include "rtio/protocols/ipp/codec.hpp"
#include "rtio/protocols/panel/codec.hpp"
#include "rtio/protocols/star/codec.hpp"
#include "tests/support/world.hpp"

namespace test {

// Every simulated site has these links. Zone zN drives relay N of north/rom, and is Starcom point
// N.
enum : rtiod::LinkId { north, yard, fire, s100 };
constexpr int rom_address = 100;
constexpr int max_zone_relay = 8;
constexpr Duration panel_silence = 20s;

struct Violation : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Referee {
public:
    Referee(World& world, bool verbose);

    // What the story has done.
    void on_raised(const std::string& point) { ++raises_[point]; }
    void on_set(int relay, bool value, const World::Answer& answer);
    void on_tagged(const std::string& tag, const World::Answer& answer) { tags_[tag] = &answer; }
    /// The service was killed, or a port lost, so what was on its way may never arrive.
    void on_restart();
    void on_unplugged(const std::string& link);

    /// After each stretch of time.
    void check();
    /// After a long calm, when everything must have come through.
    void check_end(int zones);

private:
    struct State {
        bool value = false;
        rtio::Quality quality = rtio::Quality::unknown;

        bool is_alarm() const { return value && quality == rtio::Quality::good; }
    };
    struct Set {
        int relay;
        bool value;
        const World::Answer* answer;
        bool used = false;
    };
    struct Zone {
        bool may_alarm = false;  ///< Since its relay last moved.
        bool may_clear = false;
        bool relay_owed = false;
        unsigned polls_owing = 0;
        bool host_owed = false;
    };

    void catch_up();
    void on_delivery(rtiod::LinkId link, rtiod::Bytes bytes);
    void on_ipp(const rtiod::ipp::Frame& frame);
    void expect(const std::string& point);
    void on_event(const rtio::Event& event);
    void on_sent(const World::Sent& sent);
    void on_relay_poll(int relays);
    void check_ages();

    World& world_;
    bool verbose_;
    std::map<std::string, State> points_;
    std::map<std::string, int> raises_;
    std::map<std::string, int> rises_;
    std::map<std::string, Time> expected_;
    std::map<std::string, Time> heard_;

    rtiod::ipp::Decoder ipp_{
        {rtiod::ipp::candidates(rtiod::ByteOrder::big, rtiod::ipp::ChecksumFrom{})}};
    rtiod::star::Decoder star_{{rtiod::star::candidates(0, rtiod::ByteOrder::big)}};
    rtiod::panel::Decoder panel_{{rtiod::panel::candidates(0, false, 1)}};

    Time last_ipp_bytes_ = rtiod::long_ago;
    Time last_request_ = rtiod::long_ago;
    std::map<int, Time> last_poll_;
    int relays_ = 0;
    std::uint32_t relays_at_start_ = 0;
    std::vector<Set> sets_;
    std::array<Zone, max_zone_relay + 1> zones_;
    std::map<std::string, const World::Answer*> tags_;
    std::set<std::string> tags_sent_;
    std::size_t answers_excused_ = 0;
};

}  // namespace test
