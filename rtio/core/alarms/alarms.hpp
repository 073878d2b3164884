// The one keeper of a link's alarm state, or of the zones'. A protocol reports what it has heard
// and what it doubts; this alone decides quality, and writes the link's records.
//
//   alarms.cpp     rows and records: what a report makes of them
//   members.cpp    members: taking them in, forgetting them, and the link's summaries
//   witnesses.cpp  outages, roll calls and backlogs, and the sweep that follows them
//   doubts.cpp     doubts that wait for a repair
//   overflow.cpp   the alarms of members that found no room
//   recall.cpp     what outlives the process
//   inherit.cpp    what goes on across a reload
#pragma once

#include <tl/expected.hpp>

#include "rtio/core/alarms/member_spec.hpp"
#include "rtio/core/alarms/report.hpp"
#include "rtio/core/arguments.hpp"
#include "rtio/core/budget.hpp"
#include "rtio/core/diagnostics.hpp"
#include "rtio/core/memory/memory.hpp"

namespace rtiod {

class Alarms {
public:
    struct Link {
        LinkId id;
        Diagnostics diagnostics;
        std::optional<MemberSpec> members;
        std::vector<std::string> outputs;
        Budget& entries;  ///< Each entry that it makes in the event ring is charged to this.
    };

    /// Without a link, it is the zones', which have no `memory` here. That may be null anyway.
    Alarms(Points& points, std::optional<Link> link, memory::Memory* memory);

    // Records.

    /// At start. Throws if the directory has no such thing.
    RecordId record(std::string_view path) const { return points_.record(path); }
    Report report(RecordId record) { return {*this, row_of(record)}; }
    /// What has been reported of it. The row is not in use if there is no such record now.
    const Row& row(RecordId record) const { return table_[row_of(record)]; }
    /// Whether the field is neither in doubt nor cut off by an outage.
    bool is_current(RecordId record, unsigned field) const;

    /// A pool of things that are no members: the protocol sees to it that they fit. At start.
    Pool& pool(std::string_view path, std::string_view schema) {
        return points_.pool(path, schema);
    }
    /// `kind` counts among the pool's schemas.
    RecordId add(Pool& pool, std::string_view key, std::size_t kind = 0);
    void remove(Pool& pool, RecordId record);

    // Members.

    /// Takes the member in if it is new. If there is no room, its alarms count all the same.
    Report report(std::string_view key);
    /// At start: the site file names this member, so it is expected and never dropped.
    RecordId list(std::string_view key);
    const Pool& members() const { return *pool_; }
    std::size_t members_of(WitnessId witness) const { return head().witnesses[witness].members; }
    /// For what was heard at one moment, but takes several slices to report. Zones and summaries
    /// take it in all at once, so an alarm that has passed from one member to another never ends.
    void begin_batch();
    void end_batch();
    /// The reason why not; empty if it is gone.
    Message forget(RecordId member);
    void forget_overflow();
    /// Forgetting all the members whose keys begin alike.
    struct Purge {
        RowName folder;
        RowId next = 0;
        std::uint32_t forgotten = 0;
    };
    /// `arguments` are the link's `forget`'s. The error says what they lack.
    tl::expected<Purge, Message> plan_purge(const Arguments& arguments) const;
    /// One slice. Returns whether it is complete.
    bool purge(Purge& purge);

    // Witnesses.

    Sight sight_of(WitnessId witness) const { return head().witnesses[witness].sight; }
    /// Differs after each loss of sight that has made anything stale.
    std::uint32_t last_loss_of(WitnessId witness) const {
        return head().witnesses[witness].lost_at;
    }
    /// At start: it asks after no member, and so would never find one gone.
    void set_listens_only(WitnessId witness) { head().witnesses[witness].listens_only = true; }
    /// It may miss changes from now on, so all that it has told is stale.
    void lose(WitnessId witness, Why why);
    /// It would hear a change again. If it announces, what was normal is taken to be so still.
    void regain(WitnessId witness);
    /// The witness that announces has been asked to tell again of all that is not normal.
    void begin_roll_call();
    /// It has done so, and regains its sight. With gaps, that is no proof that an alarm has ended.
    void end_roll_call(bool had_gaps);
    /// Polled members that have not been heard by now have failed to answer.
    void end_search();
    /// Whether the link's input has been waiting for so long that quiet is no evidence.
    void set_behind(bool behind);
    bool is_behind() const { return head().behind; }

    // Doubts. A sign that a change may have been missed moves no relay if asking settles it. But
    // the asking must begin in time, or the points turn stale by themselves.

    /// Of the witness that announces. An earlier doubt keeps its time.
    void suspect_witness(Why why, Duration patience);
    /// The asking has begun, and the protocol answers for it from here: with lose(), if it fails.
    void on_asking();
    /// Of a member, until it is seen or has left. It gets the same patience as all others, counted
    /// from now, unless it is a suspect already and this does not `renew` it.
    void suspect(RecordId member, Why why, Duration patience, bool renew = false);

    // Outputs.

    /// The alarms that a record's outputs have not confirmed, a bit for each output.
    std::uint32_t& owed(RecordId record) { return table_[row_of(record)].owed; }
    /// The same for one of LinkConfig::outputs. These outlive the process.
    std::uint32_t owed_to_output(std::size_t output) const {
        return table_[first_output_ + output].owed;
    }
    void set_owed_to_output(std::size_t output, std::uint32_t owed);

    // What outlives the process. Members do so by themselves.

    /// A key has up to eight characters.
    struct Note {
        std::string_view key;
        std::uint64_t value;
    };
    /// Up to four numbers for a record that is no member, in the place of its earlier ones.
    void remember(RecordId record, std::initializer_list<Note> notes) {
        remember_row(row_of(record), notes);
    }
    /// At start: the last run's notes. They are dropped unless they are remembered again.
    memory::Entry recall(RecordId record) { return recall_row(row_of(record)); }
    /// At start: whether the last run may have left more than has been found.
    bool may_have_forgotten() const { return memory_ != nullptr && memory_->has_gaps(); }

    // For the site.

    void save(Archive& archive) const;
    /// These two at start and in this order, once all that follows a member has reserved its slot.
    void inherit(Archive& archive, const Predecessor& old);
    void recall_members(const std::function<void(RecordId)>& on_recalled);
    /// Before each call of the link's machine.
    void set_time(Time now) { now_ = now; }
    /// After it, and before any outcome: publishes what has changed of the summaries.
    void flush();
    bool is_in_batch() const { return pool_ != nullptr && pool_->is_held(); }
    bool owes_events() const { return !head().owing.empty(); }
    /// When work() has something to do, and the budget for it.
    Time deadline() const;
    /// One slice.
    void work();

    const AlarmTable& table() const { return table_; }

private:
    friend class Report;

    AlarmTable::Head& head() { return table_.head(); }
    const AlarmTable::Head& head() const { return table_.head(); }
    const MemberSpec& spec() const { return *link_->members; }
    RowId row_of(RecordId record) const { return record - first_record_; }
    RecordId record_of(RowId id) const { return first_record_ + id; }

    // Rows and records.
    RowId lay_out();
    RowName name_of(const shm::Table& table, std::string_view key) const;
    void begin(Report& report);
    void commit(Report& report);
    void publish(Report& report);
    void find_hidden(Report& report);
    void charge(std::uint64_t entries_before);

    // Members.
    void find_members();
    Row new_member(const RowName& name) const;
    RowId admit(std::string_view key, const Row& row);
    bool make_room_for(std::string_view key);
    void drop(RowId id);
    std::uint32_t why_summary() const;
    void count(const Row& row, int sign);
    void note_new_alarms(const Report& report);
    void review(RowId id);
    std::string_view key_of(const Row& member) const;

    // Doubts.
    Time next_doubt() const;
    void clear_suspicion(RowId id);
    void expire_doubt();

    // Witnesses.
    Fields catch_up(Row& row) const;
    void vouch_for(Row& row);
    bool awaits_conclusion(const Row& row) const;
    Fields conclude(Row& row) const;
    bool is_unsettled(const Row& row) const;
    void explain_children(WitnessId id);
    void cut_off(WitnessId id);
    void show_sight(WitnessId id);
    void sweep();

    // Overflow.
    void spill(Report& report);
    void keep_spare(RowId id);
    void add_to_catch_all(const Row& row);
    void free_spare(RowId id);
    void pass_through(const Row& row, const Edit& draft);
    void pay(RowId spare);
    void note_unpublished();
    void review_overflow();
    bool has_spare_budget() const { return link_->entries.spare_at() <= now_; }

    // Recall.
    void open_memory();
    memory::Entry recall_row(RowId id);
    std::optional<RecordId> recall_member(std::string_view key, const memory::Entry& entry);
    void remember_row(RowId id, std::initializer_list<Note> notes);
    void remember_member(RowId id);
    void forget_row(RowId id);
    void set_lost(bool lost);
    void remember_loss();

    // Inheritance.
    struct Saved;
    /// From the last site's witnesses to this one's; nullopt for one that does not go on.
    using WitnessMap = std::array<std::optional<WitnessId>, max_witnesses + 1>;
    WitnessMap inherit_witnesses(const Saved& saved, const Predecessor& old);
    std::optional<RowId> find_place(const Row& row, const shm::Table& old_table,
                                    const RecordView& old);
    std::optional<RowId> inherit_record(Row row, const shm::Table& old_table,
                                        const RecordView& old);
    void inherit_spare(Row row, const FieldMap& fields);
    void finish_inheriting(const Saved& saved);

    /// No path is named so.
    static constexpr std::string_view catch_all_name = "*";

    Points& points_;
    std::optional<Link> link_;
    memory::Memory* memory_;
    memory::Cells* cells_ = nullptr;
    std::string folder_;  ///< What the names of its rows lie below.
    Time now_;

    // The rows in order: one for each record, the spares, a catch-all, a scratch row, the outputs.
    RecordId first_record_ = 0;
    RowId first_spare_ = 0;
    RowId catch_all_ = 0;
    RowId scratch_ = 0;
    RowId first_output_ = 0;

    Pool* pool_ = nullptr;
    Fields member_fields_ = 0;
    Fields alarm_fields_ = 0;  ///< Of a member.
    std::vector<RecordId> witnesses_;
    unsigned first_summary_ = 0;  ///< Among the fields of the link's record. `overflow` follows.
    unsigned alarms_shown_ = 0;   ///< The summaries that clients see in alarm, a bit for each.
    unsigned alarms_counted_ = 0;
    std::array<Details, max_summaries> details_;
    std::array<Details*, max_summaries> details_shown_{};
    bool needs_flush_ = false;
    bool told_of_loss_ = false;

    AlarmTable table_;
};

}  // namespace rtiod
