// One source of one zone: which of its alarms are new, and what it adds to the zone's counts.
#pragma once

#include <boost/intrusive/list.hpp>

#include "rtio/zones/clock.hpp"
#include "rtio/zones/config.hpp"

namespace rtiod {

/// The key `all`: true if each member is true, or has lately been. It counts, as AnyOf does.
class AllOf {
public:
    enum class Part { bypassed, stale, awaited, quiet, recent };

    void add(Part part, int times) { counts_[static_cast<std::size_t>(part)] += times; }

    /// The rest alarm without a member that is stale or bypassed. With none left, it is false.
    Truth result() const {
        if (has(Part::awaited)) {
            return {};
        }
        if (has(Part::quiet) || has(Part::recent)) {
            return {!has(Part::quiet), Quality::good};
        }
        return {false, has(Part::stale) ? Quality::stale : Quality::good};
    }

    int count(Part part) const { return counts_[static_cast<std::size_t>(part)]; }
    /// Whether it is true if those that await their verdicts turn out to be stale.
    bool may_prove_true() const {
        return has(Part::awaited) && has(Part::recent) && !has(Part::quiet);
    }

private:
    bool has(Part part) const { return count(part) > 0; }

    std::array<int, 5> counts_{};
};

struct Source {
    enum class Role { any, all, disarms };

    /// What some of its bits say.
    struct View {
        Truth truth;
        bool is_recent = false;
        Time recent_until = long_ago;  ///< For `all`.

        void carry(Archive& archive) { RTIO_CARRY(archive, truth, recent_until); }
    };

    /// What one look has found.
    struct News {
        std::uint32_t alarms = 0;
        std::uint32_t lapses = 0;
        Cause cause;  ///< Of the alarms.
        bool pulsed = false;
        bool pulsed_in_any_bit = false;
        bool is_back_stale = false;  ///< A bypass of it has ended, and it is stale.
    };

    /// What the memory has of it.
    struct Kept {
        BitMask standing;     ///< Its alarms have been counted, and have not been seen to end.
        bool lapsed = false;  ///< It has turned stale, and has not been good since.
        std::uint32_t fingerprint = 0;  ///< Of what stands behind it; see Details.
        WallTime recent_until;
        bool bypassed = false;  ///< Some of it is, or was, and it has had no verdict since.

        bool operator==(const Kept&) const = default;
    };

    /// What its line takes at most, beside its path.
    static constexpr std::size_t kept_size =
        5 * kept_number_size + memory::Line::size_of("+bits", sizeof(BitMask));

    /// `latest` is null if only the time or its bypasses have changed.
    News look(const Signals::Change* latest, const ZoneClock& clock, Duration within);

    std::string_view path() const { return path_of_source(named->text); }
    /// The path of the lowest of those bits.
    Cause cause_in(const BitMask& some) const;
    AllOf::Part part_of(const View& view) const;
    Truth trouble() const;
    bool disarms() const {
        return live.truth.is_good() && !evidence.is_presumed &&
               (evidence.raised & ~evidence.hidden & bits).any();
    }
    /// Its link answers, but has not said what it is in this run.
    bool is_unsent() const {
        return evidence.is_unrepeated || (evidence.is_presumed && live.truth.is_good());
    }
    /// When it stops being recent.
    Time deadline() const;

    /// A line counts only once its zone's line has that `serial`, and so has counted its alarms.
    void remember(const KeptLines& lines, std::uint32_t serial, WallTime now);
    /// A zone that was out of service has counted nothing, so then no alarm stands.
    void recall(const KeptLines& lines, std::uint32_t zone_serial, bool was_in_service,
                const ZoneClock& clock, Duration within);
    void carry(Archive& archive) { RTIO_CARRY(archive, live, whole, was_read, has_looked); }

    std::uint32_t zone = 0;
    Role role = Role::any;
    const Located* named = nullptr;
    std::string_view point;  ///< Without any bits.
    bool is_bit_set = false;
    BitMask bits;
    std::uint32_t reason = 0;
    std::string kept_path;
    memory::CellId cell = memory::no_cell;

    BitMask in_service;
    Evidence evidence;
    Details details;
    View live;   ///< Of the bits in service.
    View whole;  ///< Of all.
    Kept kept;
    bool was_read = false;  ///< It has been good in this run.
    bool has_looked = false;
    BitMask blind_bits = ~BitMask{};  ///< At its last verdict.

    // For its zone's lists.
    using Hook = boost::intrusive::list_member_hook<
        boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;
    Hook among_raised;
    Hook among_stale;

private:
    void count_alarms(const Details& latest, News& news);
    void count_lapses(const Details& latest, News& news);
    bool look_through(View& view, const BitMask& some, bool has_ended, const ZoneClock& clock,
                      Duration within) const;
};

}  // namespace rtiod
