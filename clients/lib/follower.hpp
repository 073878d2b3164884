// Turns one run's event ring into events. It makes no system call.
#pragma once

#include <map>

#include "clients/lib/readings.hpp"
#include "rtio/watch.hpp"

namespace rtio::detail {

/// It keeps a mirror of the selected records, exactly as they were at its place in the ring. That
/// is how one entry for an outage expands to the right value of every point, however late it is
/// read.
class Follower {
public:
    /// Starts after entry `after`, or else now.
    Follower(const shm::Image& image, Selection selection, bool commands,
             std::optional<std::uint64_t> after);

    std::optional<Event> poll();
    /// Null if the next event is none that has a view of its own. It stays for poll() then.
    const EventView* poll_view();
    bool has_event() const { return taken_ < ready_.size() || changes_taken_ < changes_.size(); }
    std::vector<Reading> snapshot(bool alive) const;
    /// After a reload, before the first poll(): it is to begin with an event for each point that
    /// differs from what `earlier` has at the end of the last image.
    void begin_with_changes_since(const Follower& earlier);
    /// The last entry taken from the ring.
    std::uint64_t position() const { return position_; }

private:
    using Mirror = std::map<std::uint32_t, shm::Record>;

    /// A change of the record `changed_`. Its names and times are built only if they are asked for.
    struct Change {
        unsigned field;
        unsigned bit;
    };

    /// Whether there is an event to take.
    bool advance();
    Event event_of(Change change);
    void seek(std::uint64_t after, std::uint64_t delivered);
    bool try_seek(std::uint64_t after);
    void copy_image();
    void undo();
    void wind_back(shm::Record& record, const shm::Standing& before) const;
    void apply();
    void report(std::uint32_t id, shm::Record& record, const shm::Standing& before,
                shm::Gate gate_before);
    std::pair<unsigned, unsigned> fields_to_report(const shm::Record& record,
                                                   const shm::Standing& before) const;
    void report_flipped_bits(unsigned field, shm::Bytes value);
    std::uint32_t presumed_of(const shm::Table& table) const;
    std::vector<shm::Record> named_in(const shm::Table& table) const;
    void report_presumed();
    std::pair<bool, Bits> selected_of(const Shown& record, unsigned field) const;
    void report_audit();
    Event make(Event::Kind kind) const;
    Event& emit(Event::Kind kind) { return ready_.emplace_back(make(kind)); }

    Timestamp last_seen(std::uint32_t id);
    void add_record();
    shm::Record* mirrored();
    const shm::Field* changed_field() const;
    shm::Gate gate_of(std::uint32_t parent) const;

    const shm::Image* image_;
    Selection selection_;
    bool commands_;
    std::string run_;
    shm::Paths paths_;
    // For each table: whether any of its points is selected, and whether all are.
    std::vector<bool> touched_;
    std::vector<bool> covered_;

    std::uint64_t position_ = 0;
    Mirror mirror_;
    std::map<std::uint32_t, shm::Gate> gates_;
    shm::Entry entry_;
    /// An outage of 65,536 records is expanded a record at a time; this is the next to look at.
    std::optional<std::uint32_t> expanding_;
    std::vector<Event> ready_;
    std::size_t taken_ = 0;

    std::vector<Change> changes_;  ///< They come after all that is ready.
    std::size_t changes_taken_ = 0;
    std::uint32_t changed_id_ = 0;
    std::optional<Shown> changed_;
    std::string point_;
    EventView view_;
};

}  // namespace rtio::detail
