// The seals of one link: one record each, whichever readers hear it, and the link's summaries.
#pragma once

#include "rtio/core/overflow.hpp"
#include "rtio/protocols/star/reader.hpp"

namespace rtiod::star {

using Readers = Bounded<Reader, max_readers>;

class Seals {
public:
    Seals(const Config& config, const Host& host, Readers& readers);

    /// `asked` is when the question went out, since an older answer must not undo a newer alert.
    /// `reader` is null if the site file does not list it. Returns whether the seal is a newcomer.
    bool hear(Time now, Time asked, Reader* reader, SealId id, const SealReport& report);
    /// A regular Verify has ended, and its seals have been heard.
    void end_verify(Reader& reader, Time asked);
    /// The seal that this reader should check next; listed ones first.
    std::optional<SealId> suspect_of(const Reader& reader) const;
    /// Its Addressed Verify found nothing.
    void on_unanswered(const Reader& reader, SealId id);
    /// The reader could not ask for it.
    void on_check_failed(SealId id);
    std::size_t count_of(const Reader& reader) const;

    /// The reason why not; empty if it is gone.
    std::string_view forget(RecordId record);
    void forget_overflow();

    /// Brings the link's summaries up to date.
    void summarise();

private:
    enum class Whereabouts : std::uint8_t { no_record, unheard, present, missing };
    struct Seal {
        SealId id = 0;
        Whereabouts whereabouts = Whereabouts::no_record;
        bool listed = false;
        bool tampered = false;
        Reader* reader = nullptr;   ///< The one that vouches for it.
        std::uint32_t outages = 0;  ///< Of that reader, when it last did.
        std::uint32_t to_ask = 0;   ///< The readers that must fail to find it; one bit each.
        unsigned unheard = 0;       ///< Verifies of its reader since anyone heard it.
        unsigned missed = 0;        ///< The same, since that reader did.
        unsigned failed_checks = 0;
        bool in_doubt = false;  ///< Unheard, and no reader manages to check on it.
        Time heard = long_ago;
        Time heard_by_reader = long_ago;
        Time tamper_heard = long_ago;

        bool is_current() const {
            return !in_doubt && (reader == nullptr || outages == reader->outages);
        }
    };

    Seal* find(SealId id);
    Seal* admit(SealId id);
    Seal* evictable();
    RecordId record_of(const Seal& seal) const { return pool_.record_at(&seal - seals_.data()); }
    bool is_suspect(const Seal& seal, const Reader& reader) const;
    void publish(RecordId record, const Reader* reader, const SealReport& report) const;
    void hear_without_room(Time now, Time asked, const Reader* reader, SealId id,
                           const SealReport& report);
    void remove(Seal& seal);
    std::span<Seal> used() { return std::span{seals_}.first(used_); }
    std::span<const Seal> used() const { return std::span{seals_}.first(used_); }

    const Config& config_;
    const Host& host_;
    Readers& readers_;
    Pool& pool_;
    std::vector<Seal> seals_;  ///< Beside the pool's slots.
    std::size_t used_ = 0;
    bool nothing_evictable_ = false;
    Overflow<SealId> overflow_;
    Time overflow_tamper_heard_ = long_ago;
};

}  // namespace rtiod::star
