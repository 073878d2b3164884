// All the alarm state of one link, or of the zones: one block of fixed size that holds no pointer,
// so a copy of its bytes is a copy of the state. alarms.hpp has the rules that change it.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "rtio/core/hand_over/archive.hpp"
#include "rtio/core/hand_over/predecessor.hpp"
#include "rtio/core/memory/cells.hpp"
#include "rtio/core/time.hpp"
#include "shm/key_index.hpp"

namespace rtiod {

/// Some fields of one record, a bit for each.
using Fields = std::uint32_t;
constexpr Fields all_fields = UINT32_MAX;
constexpr Fields field_bit(unsigned field) {
    return Fields{1} << field;
}

using RowId = std::uint32_t;
constexpr RowId no_row = UINT32_MAX;

using WitnessId = std::uint8_t;
constexpr WitnessId max_witnesses = 32;
constexpr WitnessId no_witness = max_witnesses;
constexpr std::size_t max_summaries = 4;
/// For each kind of alarm, how many members that found no room are still told apart.
constexpr RowId spares_per_alarm = 256;

constexpr std::size_t max_row_name_size = 56;
/// A path below the link's own.
using RowName = Text<max_row_name_size>;

/// What is known of one record, of one member that has none, or of one output.
struct Row {
    RowName name;
    bool in_use = false;
    bool member = false;   ///< It counts in the summaries.
    bool listed = false;   ///< The site file names it, so it is never dropped.
    bool left = false;     ///< It has gone, and its last values stand.
    bool resumes = false;  ///< It is normal, and so is current again as soon as its witness is.
    bool veiled = false;   ///< It was heard while the link was behind with its reading.
    bool chained = false;
    bool inherited = false;  ///< It goes on from before the last reload.
    bool suspect = false;    ///< It is in doubt, and turns stale unless it is heard in time.
    WitnessId witness = no_witness;
    std::uint8_t kept_for = 0;  ///< Of a spare row: the field whose share of them it takes.

    Fields heard = 0;      ///< These have a value.
    Fields raised = 0;     ///< These have one that is not zero.
    Fields doubted = 0;    ///< For these, a change might not have been heard.
    Fields hidden = 0;     ///< These are clear, but a fault of the same device hides them.
    Fields recalled = 0;   ///< These are doubted only because they are the last run's.
    Fields confirmed = 0;  ///< These were heard during the roll call `roll_call`.
    /// The alarms that have not safely reached their output: relays, a host, or the event ring.
    std::uint32_t owed = 0;

    std::uint32_t why = 0;  ///< For its last doubt, among the directory's reasons.
    std::uint32_t why_suspect = 0;
    std::uint32_t outages = 0;  ///< Of its witness, when it was last written.
    std::uint32_t roll_call = 0;
    std::uint32_t concluded = 0;  ///< The last roll call whose result it has taken in.
    memory::CellId cell = memory::no_cell;
    RowId previous = no_row;
    RowId next = no_row;

    Time alarm_at = long_ago;    ///< When an alarm of its was last heard.
    Time held_until = long_ago;  ///< A suspect stays good until then.

    bool has(unsigned field) const { return (heard & field_bit(field)) != 0; }
    bool is_raised(unsigned field) const { return (raised & field_bit(field)) != 0; }
    /// The fields that are not good, whatever its witness does from now on.
    Fields blind() const { return doubted | hidden | (veiled ? ~raised : 0); }
    /// All but its place in the table and in the memory.
    void carry(Archive& archive);
    void move_fields(const FieldMap& fields);
};

/// How the members of one witness stand in one summary.
struct Tally {
    int watched = 0;  ///< Those that make the summary stale unless they are current.
    int current = 0;
    int raised = 0;
    int alarms = 0;  ///< Raised and current.
    int awaited = 0;
    int recalled = 0;  ///< Raised in the last run, and not heard in this one.
};

enum class Sight : std::uint8_t { awaited, clear, lost };

/// Whoever hears members for us: a reader, a panel, a host.
struct Witness {
    Sight sight = Sight::awaited;
    bool vouches = false;   ///< A row has been written under it since its last loss.
    bool restored = false;  ///< Since then it has shown that all it did not mention is normal.
    bool listens_only = false;
    std::uint32_t outages = 0;
    std::uint32_t lost_at = 0;  ///< `outages` just after its last loss. Later ones were backlogs.
    std::uint32_t why = 0;      ///< For that loss.
    std::uint32_t members = 0;
    /// It is in doubt, and loses its sight then unless a repair has begun.
    Time suspect_until = never;
    std::uint32_t why_suspect = 0;
    std::array<Tally, max_summaries> tallies;

    /// Whether it may have missed a change of that row.
    bool has_lost(const Row& row) const {
        return row.outages < lost_at && !(row.resumes && restored);
    }
    /// All but its counts.
    void carry(Archive& archive);
};

/// Rows in the order in which they were added. A row is in one chain at most.
struct Chain {
    RowId first = no_row;
    RowId last = no_row;

    bool empty() const { return first == no_row; }
};

class AlarmTable {
public:
    struct alignas(Row) Head {
        std::uint32_t rows = 0;
        /// The last is for the rows that have none.
        std::array<Witness, max_witnesses + 1> witnesses;
        bool behind = false;  ///< The link's input has long been waiting for its budget.
        bool was_behind = false;
        bool searched = false;  ///< The polled members have all had their chance to be heard.

        std::uint32_t roll_call = 0;   ///< The last that was begun.
        std::uint32_t concluding = 0;  ///< The one whose result the sweep is spreading, or 0.
        bool had_gaps = false;
        RowId sweep_at = no_row;
        RowId records_end = 0;  ///< No record's row has ever been in use from here on.

        bool lost = false;  ///< An earlier run may have known of alarms that this one does not.
        bool overflowed = false;
        std::uint32_t spilled = 0;  ///< Spare rows in use.
        std::array<std::uint16_t, 32>
            spilled_for{};  ///< The same, by the field that each is kept for.
        Chain free_spares;
        Chain owing;      ///< Spare rows that owe the event ring an alarm.
        Chain suspects;   ///< The one that turns stale first comes first.
        Chain evictable;  ///< Members that have left, and that nobody needs to be told about.

        /// Both take what does not depend on where the rows are.
        void carry(Archive& archive);
        void take_up(const Head& old);
    };

    /// The rows below `first_spare` are all zero until they are opened, and their pages untouched.
    explicit AlarmTable(std::uint32_t rows, RowId first_spare = 0);
    /// From what bytes() gave.
    explicit AlarmTable(std::span<const std::byte> bytes);
    std::span<const std::byte> bytes() const { return {block_.get(), size_}; }

    Head& head() { return *reinterpret_cast<Head*>(block_.get()); }
    const Head& head() const { return *reinterpret_cast<const Head*>(block_.get()); }
    Row& operator[](RowId id) { return reinterpret_cast<Row*>(&head() + 1)[id]; }
    const Row& operator[](RowId id) const { return reinterpret_cast<const Row*>(&head() + 1)[id]; }

    std::optional<RowId> find(std::string_view name) const;
    /// Starts to use a free row, as a copy of `row`.
    Row& open(RowId id, const Row& row);
    /// The row must be in no chain.
    void close(RowId id);

    /// Both do nothing if it is so already.
    void append(Chain& chain, RowId id);
    void unlink(Chain& chain, RowId id);

private:
    rtio::shm::KeyIndex index() const;

    struct Free {
        void operator()(std::byte* block) const { std::free(block); }
    };
    static std::unique_ptr<std::byte, Free> zeroed(std::size_t size);

    std::size_t size_;
    std::unique_ptr<std::byte, Free> block_;  ///< The head, the rows, and the index of their names.
};

}  // namespace rtiod
