// One zone: what its sources, its clock and its operators make of it. It counts its sources, so no
// call looks at more than one of them.
#pragma once

#include "rtio/zones/patience.hpp"
#include "rtio/zones/source.hpp"

namespace rtiod {

using rtio::base::ZoneEvent;
using rtio::base::ZoneState;

class Zone {
public:
    /// All that outlives the process, beside its patience.
    struct Life {
        ZoneState state = ZoneState::normal;
        std::uint32_t count = 0;
        Moment last_alarm;
        bool cause_is_stale = false;
        bool latched = false;
        bool silenced = false;
        bool blind = false;       ///< It has an alarm for being stale.
        bool all_stands = false;  ///< As Source::Kept, for its `all` as a whole.
        bool all_lapsed = false;
        bool bypassed = false;  ///< As a whole, or in all its sources.
        bool disarmed = false;
        bool keyed = false;  ///< Disarmed by an input.

        bool operator==(const Life&) const = default;
    };

    /// What it shows, and wants of its outputs.
    struct Verdict {
        Truth truth;
        Quality state_quality = Quality::unknown;
        std::uint32_t why = 0;  ///< Among the directory's reasons, in case it is stale.
        Truth detected;
        Truth trouble;
        std::optional<bool> demand;  ///< On its `relays`, once it has a verdict.
    };

    /// What its line takes at most, beside its path.
    static constexpr std::size_t kept_size = 19 * kept_number_size + 2 * ZoneClock::moment_size +
                                             memory::Line::size_of("+cause", max_cause_size);

    explicit Zone(const ZoneConfig& config) : config_{&config}, patience_{config.stale_after} {}

    const ZoneConfig& config() const { return *config_; }
    const Life& life() const { return life_; }
    const Cause& cause() const { return cause_; }
    const Verdict& verdict() const { return verdict_; }
    const Details& details() const { return details_; }
    bool is_disarmed() const { return life_.disarmed; }
    Time deadline(Time now) const {
        return std::min({held_until_ > now ? held_until_ : never, key_due_ > now ? key_due_ : never,
                         patience_.deadline()});
    }

    // What it is told. evaluate() must follow.

    /// With a `sign` of -1 before the source changes, and +1 after.
    void count(Source& source, int sign);
    void take(const Source& source, const Source::News& news);
    /// Returns whether that is news.
    bool set_minute(std::optional<MinuteOfWeek> minute);
    void set_bypassed(bool bypassed) { is_bypassed_whole_ = bypassed; }
    void acknowledge();
    /// It also ends a siren that has sounded since the start for no reason that the zone knows of.
    void silence() { life_.silenced = has_decided_ = true; }
    void latch() { life_.latched = config_->latches; }

    /// If an alarm has come and gone since the last time, the verdict first shows it, and
    /// `show_pulse` is called. Returns whether it was one for the relays.
    template <class ShowPulse>
    bool evaluate(const ZoneClock& clock, ShowPulse show_pulse) {
        const News news = take_news(clock);
        if (news.pulsed) {
            judge(clock, Truth::alarm(), true, {});
        }
        if (news.pulsed || news.detected_pulsed) {
            verdict_.detected = news.detected_pulsed ? Truth::alarm() : verdict_.detected;
            show_pulse();
        }
        judge(clock, sources(), false, news);
        return news.pulsed;
    }

    // What outlives the process; recall.cpp.

    /// For a source's line that is written before the next evaluate().
    std::uint32_t next_serial() {
        has_new_lines_ = true;
        return serial_ + 1;
    }
    std::uint32_t serial() const { return serial_; }
    void remember(const KeptLines& lines, const ZoneClock& clock);
    /// Returns whether it was in service.
    bool recall(const KeptLines& lines, const ZoneClock& clock);
    /// Once its sources have recalled theirs.
    void leave_to_sources();
    /// What a reload needs beyond that. Unless it `keeps_sources`, what stood stands until the new
    /// ones have been read, as after a restart.
    void carry(Archive& archive, bool keeps_sources);

private:
    struct Sum {
        AnyOf any;
        AllOf all;

        Truth result() const {
            AnyOf both = any;
            both.add(all.result());
            return both.result();
        }
    };
    /// What its sources have told since it was last evaluated.
    struct News {
        std::uint32_t alarms = 0;
        std::uint32_t member_alarms = 0;  ///< They count only if `all` is true.
        std::uint32_t lapses = 0;
        bool pulsed = false;
        bool detected_pulsed = false;
        bool is_impatient = false;
    };
    struct Kept {
        bool is_true = false;
        bool demands = false;
        bool has_ended = false;
        bool has_lost_cause = false;
        WallTime hold_ends;
        Life life;
        Patience::Kept patience;
        std::uint32_t serial = 0;

        bool operator==(const Kept&) const = default;
    };
    template <Source::Hook Source::*Hook>
    using List =
        boost::intrusive::list<Source, boost::intrusive::member_hook<Source, Source::Hook, Hook>,
                               boost::intrusive::constant_time_size<false>>;

    Truth sources() const { return live_.result(); }
    int blind_sources() const { return blind_ + (live_.all.result().is_stale() ? 1 : 0); }
    bool has_lapsed() const { return lapsed_ > 0 || life_.all_lapsed; }
    bool is_in_service() const { return !life_.bypassed && !life_.disarmed; }
    const Source* oldest_stale() const { return stale_.empty() ? stale_member_ : &stale_.front(); }
    Cause standing_cause() const;
    void apply(ZoneEvent event) { life_.state = after(life_.state, event); }

    News take_news(const ZoneClock& clock);
    void take_news_of_all(News& news);
    bool waits_for_key(const ZoneClock& clock);
    void raise(const ZoneClock& clock, std::uint32_t alarms, const Cause& cause, bool is_stale);
    void judge(const ZoneClock& clock, Truth sources, bool is_pulse, const News& news);
    Truth find_truth(const ZoneClock& clock, Truth sources, bool in_service);
    std::optional<bool> find_demand() const;
    void raise_for_staleness(const ZoneClock& clock, std::uint32_t lapses);
    void move_on(const ZoneClock& clock, bool is_pulse);
    void describe();

    const ZoneConfig* config_;
    std::string path_ = config_->path();

    // The counts of its sources.
    Sum live_;
    Sum whole_;
    AnyOf trouble_;
    int in_service_ = 0;
    int out_of_service_ = 0;  ///< In part, or anywhere behind them.
    int disarming_ = 0;
    int keys_awaited_ = 0;
    int keys_unsent_ = 0;
    int lapsed_ = 0;
    int blind_ = 0;   ///< Those of them that have had their verdict in this run.
    int unread_ = 0;  ///< They have never been good in this run.
    // Of `any`, the oldest first.
    List<&Source::among_raised> raised_;
    List<&Source::among_stale> stale_;
    // Of `all`, the last to become so.
    const Source* raised_member_ = nullptr;
    const Source* stale_member_ = nullptr;

    News news_;
    Cause news_cause_;
    Cause member_cause_;
    bool is_bypassed_whole_ = false;
    bool is_off_duty_ = false;  ///< By its schedule.

    // As it was last evaluated.
    bool has_been_evaluated_ = false;
    bool is_returning_ =
        false;  ///< It is back in service, and some sources have had no verdict since.
    Time key_due_ =
        long_ago;  ///< After a restart it waits until then for the key that had disarmed it.
    /// Its `all` has had an alarm if so many members are stale once all have their verdicts.
    std::optional<int> stale_members_for_alarm_;
    Life life_;
    Cause cause_;
    Patience patience_;
    bool sources_in_alarm_ = false;
    Time held_until_ = long_ago;
    WallTime hold_ends_;
    bool has_decided_ = false;  ///< It has had a demand since its relays were last unexplained.
    bool was_true_ = false;     ///< In the last run.
    bool sources_know_why_ = false;
    bool was_in_alarm_ = false;  ///< Its relays were, since it was stale.
    Verdict verdict_;
    Details details_;

    Kept kept_;
    memory::CellId cell_ = memory::no_cell;
    std::uint32_t serial_ = 0;
    bool has_new_lines_ = false;
};

}  // namespace rtiod
