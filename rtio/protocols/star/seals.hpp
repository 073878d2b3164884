// The seals of one link: which reader answers for each, and the search for those that fall silent.
#pragma once

#include "rtio/core/slice.hpp"
#include "rtio/protocols/star/reader.hpp"

namespace rtiod::star {

using Readers = Bounded<Reader, max_readers>;

constexpr std::uint32_t every_reader = UINT32_MAX;

class Seals {
public:
    /// How far a walk over all seals has come, for one reader. It takes a slice at a time.
    struct Walk {
        Reader* reader;
        std::size_t next = 0;
        std::optional<std::size_t> best;  ///< In a search for a suspect.
        std::uint32_t suspecting = 0;     ///< The readers with a suspect so far; one bit each.
    };

    Seals(const Config& config, const Host& host, Readers& readers);

    /// `asked` is when the question went out, since an older answer must not undo a newer alert.
    /// `reader` is null if the site file does not list it. `owes_status` if a report without
    /// one is the seal's failure. Returns whether the seal is a newcomer.
    bool hear(Time now, Time asked, const Reader* reader, SealId id, const SealReport& report,
              bool owes_status);
    /// Takes a tamper, and nothing else, from a report that is no evidence of the present.
    void salvage(const Reader& reader, SealId id, const SealReport& report);
    /// No reader answers for it yet, so each is asked before it is called missing.
    void on_recalled(RecordId record);
    bool knows(SealId id) const { return pool_.find(seal_name(id)).has_value(); }

    // Each returns whether the walk is over.
    /// A regular Verify has ended, and its seals have been heard.
    bool count_misses(Walk& walk, Time asked, Slice& slice);
    /// Looks for the seal that the reader should check next; listed ones first.
    bool find_suspect(Walk& walk, Slice& slice) const;
    std::optional<SealId> suspect_of(const Walk& walk) const;

    /// Its Addressed Verify begins.
    void on_check(SealId id);
    /// Its Addressed Verify found nothing.
    void on_unanswered(const Reader& reader, SealId id);
    /// The reader could not ask for it.
    void on_check_failed(SealId id);
    /// Ends the first search once every reader has had its chance.
    void judge_search();

    void carry(Archive& archive);

private:
    /// The notes of the search. What is known of a seal is in the alarm table.
    struct Seal {
        SealId id = 0;
        std::uint32_t to_ask = 0;  ///< The readers that must fail to find it; one bit each.
        unsigned unheard = 0;      ///< Verifies of its reader since anyone heard it.
        unsigned missed = 0;       ///< The same, since that reader did.
        unsigned failed_checks = 0;
        unsigned unreadable = 0;  ///< Answers in a row that had no status.
        Time heard = long_ago;
        Time heard_by_reader = long_ago;

        void carry(Archive& archive) {
            RTIO_CARRY(archive, id, to_ask, unheard, missed, failed_checks, unreadable, heard,
                       heard_by_reader);
        }
    };

    const Row& row_at(std::size_t index) const { return alarms_.row(pool_.record_at(index)); }
    Seal& start_notes(RecordId record, SealId id);
    const Reader* note_hearing(Time now, const Reader* reader, RecordId record, SealId id);
    void note_unreadable(RecordId record);
    std::uint32_t seasoned_readers() const;
    std::uint32_t suspecting(std::size_t index, std::uint32_t seasoned) const;

    const Config& config_;
    const Host& host_;
    Alarms& alarms_;
    Readers& readers_;
    const Pool& pool_;
    std::vector<Seal> seals_;  ///< Beside the pool's slots.
    std::size_t used_ = 0;
};

}  // namespace rtiod::star
