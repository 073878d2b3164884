// Watches a World from outside, on the wire and through a client, and throws when a promise breaks.
#pragma once

#include <set>

#include "tests/simulation/plan.hpp"

namespace test {

class Referee {
public:
    Referee(World& world, const Plan& plan, bool verbose);

    // What the story has done.
    void on_raised(const std::string& point) { ++raises_[point]; }
    void on_set(int relay, bool value, const World::Answer& answer);
    void on_tagged(const std::string& tag, const World::Answer& answer) { tags_[tag] = &answer; }
    /// The service was killed, or a port lost, so what was on its way may never arrive.
    /// After a power cut, the next run `may_be_older` than the last in what it remembers.
    void on_restart(bool may_be_older = false);
    /// As Oracle has them.
    void on_started_afresh(rtiod::LinkId link, bool has_new_port);
    void on_new_zones();
    void on_unplugged(const std::string& link);

    /// From now on no reply is late and no port lost, so only silence may make a device offline.
    void expect_fair_verdicts() { counts_silences_ = true; }
    /// Since then: the requests to IPP devices and to readers, and how often one went offline.
    struct Verdicts {
        std::size_t requests = 0;
        std::size_t outages = 0;
    };
    const std::array<Verdicts, 2>& verdicts() const { return verdicts_; }

    /// After each call of the site. Clears the world's events, sends and reports.
    void catch_up();
    /// After each stretch of time.
    void check();
    /// After a long calm, when everything must have come through.
    void check_end();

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

    void on_delivery(rtiod::LinkId link, rtiod::Bytes bytes);
    void on_ipp(const rtiod::ipp::Frame& frame);
    void on_panel(const rtiod::panel::Frame& frame);
    void expect(const std::string& point);
    void allow_restating();
    void allow_stored_relays(bool may_be_older);
    void on_event(const rtio::Event& event);
    void on_sent(const World::Sent& sent);
    void on_request(Time time, const rtiod::ipp::Frame& frame);
    void on_relay_poll(int relays);
    void check_ages();
    void on_asked(rtiod::LinkId link, int address);
    void on_offline(const std::string& point);

    World& world_;
    const Plan& plan_;
    bool verbose_;
    std::map<std::string, State> points_;
    std::map<std::string, int> raises_;
    std::map<std::string, int> rises_;
    std::map<std::string, Time> expected_;
    std::map<std::string, Time> heard_;

    rtiod::ipp::Decoder ipp_{{{plan_.ipp_dialect}}};
    rtiod::star::Decoder star_{{{plan_.star_dialect}}};
    rtiod::panel::Decoder panel_{{{plan_.panel_dialect}}};

    int panel_serial_ = -1;  ///< Of its last information frame.
    Time last_ipp_bytes_ = rtiod::long_ago;
    Time last_star_bytes_ = rtiod::long_ago;
    Time last_request_ = rtiod::long_ago;
    std::map<int, Time> last_poll_;
    int relays_ = 0;
    std::uint32_t relays_at_start_ = 0;
    bool has_reloaded_ = false;  ///< Then a relay may go back to where it was at the reload.
    std::vector<Set> sets_;
    std::array<Zone, max_zone_relay + 1> zones_;
    std::map<std::string, const World::Answer*> tags_;
    std::set<std::string> tags_sent_;
    std::size_t answers_excused_ = 0;

    bool counts_silences_ = false;
    /// Requests since the last sound reply, by link and address.
    std::map<std::pair<rtiod::LinkId, int>, int> unanswered_;
    std::array<Verdicts, 2> verdicts_;
};

}  // namespace test
