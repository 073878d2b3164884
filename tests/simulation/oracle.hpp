// Compares what the site shows with what is true in the simulated world:
//   1. nothing is quiet for longer than its link's delay while the world has an alarm there;
//   2. nothing is in alarm without a cause;
//   3. after a calm, all is good and equal to the world;
//   4. while each fault is one that a single repair settles, nothing turns stale;
//   5. a restart forgets no alarm, and drops no siren;
//   6. the operators get what operators.hpp promises.
#pragma once

#include "tests/simulation/operators.hpp"

namespace test {

class Oracle {
public:
    Oracle(World& world, const Plan& plan);

    /// After each call of the site, before its events and the simulator's reports are cleared.
    void observe();
    /// After each order, and a few times a second.
    void check();
    /// Only looks at the world, for when the service stands still.
    void sample();
    bool is_settled() { return unsettled().empty(); }
    void check_end();

    // What the story has done.
    /// Makes that restart. It `may_forget` only if the power went while the disk was behind.
    void on_restart(const std::function<void()>& restart, bool may_forget);
    /// A reload is about to make that link, or one of its readers, start as after a restart.
    void on_started_afresh(rtiod::LinkId link);
    /// It is about to take up the plan's zones, which have changed.
    void on_new_zones();
    /// The service has stood still, and could move nothing meanwhile.
    void on_stall();
    /// From now until it is mended, a relay or the host may not hear what it is sent, or not
    /// answer.
    void on_deafened(rtiod::LinkId link);
    void on_muted(rtiod::LinkId link);
    void on_mended();
    /// Rule 4 holds from now on. Then, too, no alarm may pass unseen, however short.
    void expect_no_staleness() { mild_ = true; }
    void expect_every_alarm() { counts_pulses_ = true; }

    Operators operators;

    /// How many alarms the world has had.
    std::size_t alarms() const { return alarms_; }
    /// Since expect_every_alarm(): how often a zone has turned stale, by the reason that it gave.
    const std::map<std::string, std::size_t>& stale_zones() const { return stale_zones_; }

private:
    struct Shown {
        bool value = false;
        rtio::Quality quality = rtio::Quality::unknown;

        bool is_good() const { return quality == rtio::Quality::good; }
        bool is_quiet() const { return is_good() && !value; }
        bool is_alarm() const { return is_good() && value; }
        bool operator==(const Shown&) const = default;
    };
    struct Input {
        std::string path;
        sim::Gauge gauge;
        bool inverted;
        rtiod::LinkId link;
        sim::Fact fact = sim::Fact::quiet;
        Time raised_at = rtiod::never;
        Time last_cause = rtiod::long_ago;
        bool is_new = false;    ///< It has risen since the last check.
        bool heard = false;     ///< In this run.
        bool was_good = false;  ///< Since its link last started.
        bool stands = false;  ///< It has been shown true in this run, and has not been quiet since.
    };
    /// A point, a range of bits, a summary or a zone.
    struct Watched {
        std::string path;
        bool inverted = false;
        std::vector<Input*> inputs;
        Duration hold{};
        Shown shown;
        Time since = rtiod::long_ago;
        Time owed_by =
            rtiod::never;  ///< By then it must have shown an alarm that has come and gone.
        bool must_read = false;
        std::optional<std::size_t> source;  ///< Its place in the plan, unless it is a zone.
    };
    struct Output {
        const Watched* zone;
        bool alarm_on_stale;
        sim::Gauge relay;
        bool decided = false;    ///< Its zone has been good since it last awaited a verdict.
        bool must_stay = false;  ///< The last run left it in alarm, and no verdict has come.
        int host_shows = -1;
        bool host_owed_stale = false;
    };
    /// Since when a link has been sound towards its equipment, and in both directions.
    struct Path {
        Time out = rtiod::long_ago;
        Time both = rtiod::long_ago;
    };

    std::vector<Input*> inputs_of(const Plan::Source& source);
    void note_panel_fault();
    void follow_plan(Watched& watched, const Plan::Zone& zone);
    void take(const rtio::Event& event);
    void show(Watched& watched, Shown shown);
    Shown read_bits(const Watched& watched) const;
    bool is_recalled(const Watched& watched) const;
    void sample(Input& input);
    void check(Watched& watched);
    void check(const Output& output, int number) const;
    /// What differs from the world; empty if nothing does.
    std::string unsettled();
    bool is_owed(const Input& input) const;

    World& world_;
    const Plan& plan_;
    std::map<std::string, Input> inputs_;
    std::deque<Watched> watched_;
    std::multimap<std::string, Watched*, std::less<>> by_point_;
    std::vector<Watched*> bit_ranges_;
    std::vector<Output> outputs_;
    std::array<Path, 4> paths_;
    Time started_;
    Time resumed_;
    /// On a faulty line. If its first report vanishes whole, only the next frame can show that.
    Time panel_returned_ = rtiod::long_ago;
    Time panel_up_at_ = rtiod::long_ago;
    Time reader_returned_ = rtiod::long_ago;
    Time module_known_ = rtiod::never;
    bool mild_ = false;
    bool counts_pulses_ = false;
    std::size_t alarms_ = 0;
    std::map<std::string, std::size_t> stale_zones_;
};

}  // namespace test
