// Follows the points that zones and links depend on, as true-or-false signals.
//
// A change is only noted as it happens, in the middle of some machine's call, and at a cost that
// does not depend on how many follow it. It is handed on later, in a round that may take many
// slices. A round tells of the points as they all stood at its start, so an alarm that passes from
// one source to another is never seen in neither.
#pragma once

#include <boost/circular_buffer.hpp>

#include "rtio/core/evidence.hpp"
#include "rtio/core/points.hpp"
#include "rtio/core/slice.hpp"

namespace rtiod {

/// A source without the `!` that inverts it.
inline std::string_view path_of_source(std::string_view source) {
    return source.substr(source.starts_with('!') ? 1 : 0);
}

/// Who is told of a signal: a link's machine, or else a zone.
struct Listener {
    std::uint32_t link = shm::no_link;
    std::uint32_t index = 0;  ///< The listener's own number for the signal.
};

class Signals final : private Points::Observer {
public:
    struct Id {
        std::uint32_t source = 0;
        std::uint32_t place = 0;
    };
    /// A zone is given each look at its sources. A link is told only what has changed.
    struct Change {
        Listener listener;
        Evidence evidence;
        const Details& details;  ///< Until the next call.
        // For a link.
        Truth truth;
        bool pulsed = false;
    };

    explicit Signals(Points& points);

    /// At start. `source` has been checked: a point or some bits, inverted by a leading `!`. Until
    /// its first change, the signal counts as awaited.
    Id add(std::string_view source, Listener listener);
    /// The bits of its point that it stands for.
    const BitMask& bits_of(Id signal) const {
        return sources_[signal.source].signals[signal.place].bits;
    }

    /// After a reload: drops what has been noted while the records were put back, and looks anew.
    void start_over();
    /// After a reload: its listener knows this much, and is told only what differs.
    void resume(Id signal, Truth truth) {
        sources_[signal.source].signals[signal.place].truth = truth;
    }

    /// Whether a new round might have something to tell.
    bool has_news() const { return !changed_[next()].empty() || !gated_.empty(); }
    /// How often a value has been replaced before any round had told of it. From then on only this
    /// process knows of it, until that round has ended.
    std::uint64_t pulses() const { return pulses_; }
    /// Whether it must first look up the sources in some link's pools.
    bool has_lookups() const { return !gated_.empty(); }
    /// Once the last round is over. Returns whether the new one has begun; if not, call it again.
    bool begin_round(Slice& slice);
    bool has_more_in_round() const { return !changed_[round_].empty(); }
    /// Looks at the round's next signal.
    std::optional<Change> take_next();
    /// While this is set, changes are effects of the round under way, and join it.
    void set_feedback(bool feedback) { feedback_ = feedback; }

private:
    using SourceId = std::uint32_t;

    struct Signal {
        BitMask bits;
        bool inverted;
        Listener listener;
        Truth truth;
        bool is_out_of_service = false;
    };
    /// A point at one moment.
    struct Look {
        Quality quality = Quality::unknown;
        bool recalled = false;  ///< It awaits its first verdict, with the last run's value.
        bool presumed = false;
        bool faulted = false;
        bool unrepeated = false;
        BitMask value;
        BitMask hidden;  ///< By a fault of its device.
        Details details;

        bool operator==(const Look&) const = default;
    };
    /// A point as one round will tell of it.
    struct Sample {
        Look last;
        // The bits that were set, and those that were clear, at any time that it was good.
        BitMask ever_set;
        BitMask ever_clear;
        bool queued = false;

        Evidence evidence(bool inverted) const;
    };
    /// A point that somebody follows.
    struct Source {
        const shm::Table* table;
        const Pool* pool;  ///< Null if its record is always there.
        std::string key;
        unsigned field;
        std::optional<unsigned> trouble_field;
        const Details* details;  ///< Null in a pool.
        std::vector<Signal> signals;
        std::array<Sample, 2> samples;  ///< For this round and the next, in turns.
        unsigned newest = 0;
    };
    /// The sources of one link that lie in pools.
    struct Pooled {
        std::vector<SourceId> sources;
        bool gated = false;
        bool deferred = false;  ///< One may have changed while its pool was held.
    };

    void on_record(const shm::Table& table, const RecordView& record) override;
    void on_pools(std::uint32_t link) override;
    void on_release(std::uint32_t link) override;
    SourceId source_for(const shm::PointPath& point);
    void look_up(SourceId id);
    void note(SourceId id, const RecordView* record);
    void write_sample(SourceId id, unsigned side, const Look& look);
    unsigned next() const { return 1 - round_; }

    Points& points_;
    std::vector<Source> sources_;
    /// For each table, the sources in each of its records.
    std::vector<std::map<std::string, std::vector<SourceId>, std::less<>>> by_record_;
    std::vector<Pooled> by_link_;

    unsigned round_ = 0;  ///< Which of the two samples and queues are this round's.
    std::array<boost::circular_buffer<SourceId>, 2> changed_;  ///< Each has a place for all.
    std::size_t told_ = 0;  ///< So many signals of the round's first source have had their turn.
    bool feedback_ = false;
    std::uint64_t pulses_ = 0;

    /// The links whose pooled sources must be looked up again before the next round begins.
    boost::circular_buffer<std::uint32_t> gated_;
    std::optional<std::size_t> links_to_scan_;
    std::span<const SourceId> to_scan_;
};

}  // namespace rtiod
