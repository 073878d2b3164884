// The one writer of the image. It turns changes to records into entries of the event ring.
#pragma once

#include <list>

#include "rtio/core/bytes.hpp"
#include "rtio/core/details.hpp"
#include "rtio/core/hand_over/predecessor.hpp"
#include "rtio/core/pool.hpp"
#include "rtio/core/time.hpp"
#include "rtio/core/truth.hpp"
#include "shm/blinding.hpp"
#include "shm/command.hpp"
#include "shm/image.hpp"
#include "shm/paths.hpp"

namespace rtiod {

/// A record as clients see it at this moment.
class RecordView {
public:
    RecordView(const shm::Image& image, RecordId id);
    /// Of an image that another thread or process writes. Nullopt if the slot is vacant.
    static std::optional<RecordView> of(const shm::Image& image, RecordId id);

    const shm::Schema& schema() const { return *schema_; }
    std::string_view key() const { return record_.key(); }
    /// As shm::quality_in_sight and shm::hidden_in.
    Quality quality_in_sight(unsigned field) const {
        return shm::quality_in_sight(*schema_, record_, gate_, field);
    }
    std::uint8_t hidden(unsigned field, std::size_t byte) const {
        return shm::hidden_in(*schema_, record_, field, byte);
    }
    WallTime last_seen() const { return WallTime{Duration{record_.seen_ns}}; }
    RecordId parent() const { return record_.standing.parent; }
    /// Whether its parent has had an outage since it was last written.
    bool predates_outage() const {
        return parent() != shm::no_record && record_.standing.gate.outages() != gate_.outages();
    }
    Bytes value(unsigned field) const { return record_.value(schema_->fields[field]); }
    bool flag(unsigned field) const { return value(field)[0] != 0; }
    std::uint64_t number(unsigned field) const { return shm::number_in(value(field)); }
    Quality quality(unsigned field) const { return record_.standing.quality(field, gate_); }

protected:
    friend class Points;
    friend class Edit;
    explicit RecordView(const shm::Schema& schema);
    RecordView(const shm::Image& image, RecordId id, const shm::Record& record);

    const shm::Image* image_ = nullptr;
    RecordId id_ = shm::no_record;
    shm::Slot slot_;
    shm::Record record_;
    const shm::Schema* schema_;
    shm::Gate gate_;
};

/// Calls `visit` with each record that the table has now.
template <class Visit>
void each_record(const shm::Image& image, const shm::Table& table, Visit visit) {
    for (RecordId id = table.first_record; id < image.end_of(table); ++id) {
        if (const auto record = RecordView::of(image, id)) {
            visit(*record);
        }
    }
}

class Points;

/// Changes to one record. Clients see all of them at once, when the Edit goes out of scope.
class Edit : public RecordView {
public:
    Edit(Points& points, RecordId id);
    /// A draft of a record for that pool. Nobody sees it unless another Edit takes it.
    Edit(Points& points, const shm::Table& pool);
    Edit(const Edit&) = delete;
    Edit& operator=(const Edit&) = delete;
    ~Edit();

    // Setting a value makes it good.
    Edit& set(unsigned field, Bytes value);
    Edit& set_flag(unsigned field, bool value) { return set_number(field, value ? 1 : 0); }
    Edit& set_number(unsigned field, std::uint64_t value);
    Edit& set_text(unsigned field, std::string_view value);
    Edit& set_to_zero(unsigned field);
    /// Sets all that was set in the draft.
    Edit& take(const Edit& draft);
    /// Makes it what that record of another image is, with its times and its standing.
    Edit& copy(const RecordView& old, RecordId parent);

    Edit& set_quality(unsigned field, Quality quality) {
        record_.standing.store(field, quality);
        return *this;
    }
    /// The device was heard just now.
    Edit& seen();
    Edit& seen_at(WallTime time);
    /// For a value that has been remembered with the time of its last change.
    Edit& changed_at(unsigned field, WallTime time) {
        record_.set_changed_ns(field, time.time_since_epoch().count());
        return *this;
    }
    /// See Points::is_recalled. One bit a field.
    Edit& set_recalled(std::uint32_t fields);
    /// Ties the record to its parent's gate. If it `resumes`, restoring the parent restores it too.
    Edit& under(RecordId parent, bool resumes);
    /// The device's own timestamp, to go with the entries of this change.
    Edit& stamp(std::string_view device_time);

private:
    bool makes_entry(unsigned field) const;
    void stage(std::optional<unsigned> field, const shm::Standing& before,
               const shm::Standing& after);

    Points& points_;
    shm::Record old_;
    shm::Standing start_;  ///< The old standing, with any outage of the parent written into it.
    std::uint32_t written_ = 0;  ///< One bit a field.
    bool recalled_differs_ = false;
    Text<shm::max_device_time_size> device_time_;
};

class Points {
public:
    class Observer {
    public:
        virtual void on_record(const shm::Table& table, const RecordView& record) = 0;
        /// Any record in the link's pools may have changed.
        virtual void on_pools(std::uint32_t link) = 0;
        virtual void on_release(std::uint32_t link) = 0;

    protected:
        ~Observer() = default;
    };

    explicit Points(const shm::Image& image);

    void observe(Observer& observer) { observer_ = &observer; }

    const shm::Image& image() const { return image_; }
    const shm::Paths& paths() const { return paths_; }

    /// The time that changes are stamped with from now on.
    void set_time(WallTime time) { time_ = time; }
    WallTime time() const { return time_; }

    /// For a machine finding its records at start. Throws if the directory has no such thing.
    RecordId record(std::string_view path) const;
    Pool& pool(std::string_view path, std::string_view schema);
    Pool& pool(const shm::Table& table) { return pools_.at(&table); }
    /// The pool at `path` that takes that kind of record, or null; and the kind's place in it.
    std::pair<Pool*, std::size_t> pool_like(std::string_view path, std::string_view schema);
    /// Nullopt for a pooled record that has not appeared.
    std::optional<RecordId> find(const shm::RecordPath& path) const;

    RecordView read(RecordId record) const { return {image_, record}; }
    Edit edit(RecordId record) { return {*this, record}; }
    /// Whether its value is the last run's. Clients see that as stale.
    bool is_recalled(const RecordView& record, unsigned field) const {
        return (recalled_[record.id_] >> field & 1U) != 0;
    }

    /// At start: the place for the details of that point. They are empty unless its owner has any.
    Details& details(RecordId record, unsigned field) { return details_[{record, field}]; }
    /// The owner has changed some of that record's.
    void announce_details(RecordId record);

    /// Takes a slot of a pool that is not full. `kind` counts among the pool's schemas.
    RecordId add(Pool& pool, std::string_view key, std::size_t kind = 0);
    void remove(Pool& pool, RecordId record);

    /// Its place in the directory, for shm::Causes.
    std::uint32_t reason(std::string_view why) const;
    /// The same for a reason of an earlier rtiod's directory; 0 if this one has none such.
    std::uint32_t reason_like(const shm::Directory& old, std::uint32_t why) const;
    /// At start: a copy of an earlier rtiod's text that lasts, and that reason() takes.
    std::string_view adopt(std::string_view text);

    /// At start: makes a record, its gate and its reasons what they are in an earlier image.
    void inherit(RecordId record, const RecordView& old, RecordId parent, std::uint32_t recalled);

    /// See Pool::unheard.
    void set_unheard(Pool& pool, Quality quality);

    /// See Pool::hold.
    void release(Pool& pool);

    /// Turns all the children of `parent` stale, with one store and one entry.
    void cut_off_children(RecordId parent);
    /// Makes those children good again that were written to resume.
    void restore_children(RecordId parent);

    /// Enters a command or its outcome into the ring. Returns the entry's number.
    std::uint64_t audit(shm::EntryKind kind, shm::Audit who, shm::Outcome outcome,
                        std::string_view text, std::uint64_t command_run = 0,
                        const shm::Remarks& remarks = {});

    std::uint64_t last_seq() const { return seq_; }
    /// How many of the entries so far were about records, and not about commands.
    std::uint64_t record_entries() const { return seq_ - audits_; }

private:
    friend class Edit;

    void stage(shm::Entry& entry);
    void publish() { events_.publish(seq_); }
    void set_gate(RecordId parent, shm::Gate gate);

    const shm::Image& image_;
    shm::Paths paths_;
    shm::EventRing events_;
    std::map<const shm::Table*, Pool> pools_;
    std::map<std::string_view, std::uint32_t> reasons_;
    std::list<std::string> adopted_;
    std::map<std::pair<RecordId, unsigned>, Details> details_;
    std::vector<std::uint32_t> recalled_;  ///< For each record.
    Observer* observer_ = nullptr;
    std::uint64_t seq_ = 0;
    std::uint64_t audits_ = 0;
    WallTime time_;
};

}  // namespace rtiod
