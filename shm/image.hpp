// The point image: a header, the directory, each link's statistics, the records, the event ring,
// the traffic ring, each pool's index, and why each record is stale.
#pragma once

#include <chrono>

#include "shm/key_index.hpp"
#include "shm/stats.hpp"
#include "shm/traffic.hpp"

namespace rtio::shm {

static_assert(std::endian::native == std::endian::little, "the layout is little-endian");

constexpr std::array<char, 8> image_magic{'R', 'T', 'I', 'O', 'I', 'M', 'G', '\n'};
constexpr std::uint32_t image_version = 1;
constexpr const char* image_file = "image";

constexpr std::chrono::milliseconds heartbeat_period{100};
/// Leaves a client a fifth of a second to notice within the promised second.
constexpr std::chrono::milliseconds heartbeat_limit{800};

/// What the kernel really granted the real-time thread.
struct alignas(8) Realtime {
    std::int32_t cpu = -1;      ///< -1 unless pinned.
    std::int16_t priority = 0;  ///< 0 unless the policy is SCHED_FIFO.
    std::uint8_t memory_locked = 0;
    std::uint8_t preempt_rt = 0;
};

/// How the service's memory of standing alarms fares on the disk.
struct MemoryHealth {
    std::atomic<std::uint32_t> was_damaged;      ///< 1 if it was, when this run read it.
    std::atomic<std::int32_t> error;             ///< The errno of the last write.
    std::atomic<std::int64_t> writing_since_ns;  ///< On the heartbeat's clock; 0 between writes.
};

/// Whether the site file says what the service runs. Unknown if the service cannot reload.
enum class SiteFileState : std::uint32_t { unknown, current, differs };

using BootId = std::array<char, 40>;
/// Differs after each reboot, when the monotonic clock starts anew.
BootId boot_id();

struct Header {
    // Fixed before the file gets its name.
    std::array<char, 8> magic;
    std::uint32_t version;
    std::uint32_t pid;
    std::uint64_t size;
    std::uint64_t run;  ///< Random; unique to each start of the service.
    std::uint64_t directory_size;
    std::uint64_t events_offset;
    std::uint32_t event_capacity;
    std::uint32_t restated;  ///< After a reload: the entries up to this one tell nothing new.
    BootId boot;
    std::uint64_t traffic_offset;  ///< Of its head, which the cells follow; 0 if there is none.
    std::uint32_t traffic_capacity;
    std::uint32_t has_clock_offset;
    std::int64_t clock_offset_ns;   ///< Of the service's time namespace; see clock_offset.hpp.
    std::uint64_t earlier_entries;  ///< Of the images before the reloads, less the restated ones.

    // On a line apart from the ring's head: every read of a point loads the heartbeat.
    alignas(cache_line) std::atomic<std::int64_t> heartbeat_ns;  ///< CLOCK_MONOTONIC; 0 if stopped.
    std::atomic<Realtime> realtime;
    Counter dropped_log_lines;
    MemoryHealth memory;
    std::atomic<std::uint64_t> successor;  ///< The run that a reload has put in its place, or 0.
    std::atomic<std::int64_t> last_heartbeat_ns;  ///< Before that reload stopped it.
    std::atomic<SiteFileState> site_file;
    std::atomic<std::uint32_t> failed_wakes;  ///< Of the readers that sleep on `events`.

    EventRing::Head events;
};
static_assert(sizeof(Header) == 256);

/// As clients are shown it.
std::string run_name(std::uint64_t run);
/// The name that an image keeps for a while after a reload, for the readers that are behind.
std::string retired_image_file(std::string_view run_name);

/// Also true if a sandbox hides the boot ID from either side; the heartbeat then decides alone.
bool may_be_of_this_boot(const Header& header);

/// Stands before each table's slots.
struct alignas(cache_line) TableHead {
    std::atomic<std::uint32_t> used;  ///< No slot from here on has ever been taken.
    std::uint64_t index_offset;       ///< Of a pool's KeyIndex; 0 if there is none.
};

/// Places in Directory::reasons. They are stored just before the change that they explain and stand
/// outside its version, so they are for people, and no quality depends on them.
struct Causes {
    std::atomic<std::uint32_t> own;
    std::atomic<std::uint32_t> children;  ///< For the records that its gate has cut off.
};

/// A directory with every offset assigned.
struct ImagePlan {
    ImagePlan(Directory described, std::uint32_t events);

    /// Writes an empty image, all points unknown, into `size` zeroed bytes.
    void format(std::span<std::byte> memory, std::uint64_t run) const;

    Directory directory;
    std::uint32_t event_capacity;
    std::size_t events_offset = 0;
    std::size_t traffic_offset = 0;
    std::vector<std::size_t> index_offsets;  ///< One for each table.
    std::size_t size = 0;
};

/// A view of an image, for its writer and its readers alike. It owns no shared memory.
class Image {
public:
    /// Checks every offset and size once, so that no later access needs to. Throws BadImage.
    explicit Image(std::span<std::byte> memory);

    Header& header() const { return *reinterpret_cast<Header*>(memory_.data()); }
    const Directory& directory() const { return directory_; }
    EventRing events() const { return events_; }
    std::optional<TrafficRing> traffic() const { return traffic_; }

    Slot slot(const Table& table, std::uint32_t record) const {
        const std::size_t index = record - table.first_record;
        return {&memory_[table.offset + sizeof(TableHead) + index * table.stride], table.copy_size};
    }
    Slot slot(std::uint32_t record) const { return slot(directory_.table_of(record), record); }
    TableHead& head(const Table& table) const {
        return *reinterpret_cast<TableHead*>(&memory_[table.offset]);
    }
    std::atomic<std::uint32_t>& used(const Table& table) const { return head(table).used; }
    /// Nullopt for a single record, and in the image of a service that keeps no index.
    std::optional<KeyIndex> index(const Table& table) const;
    /// One past the last record of the table that can be in use.
    std::uint32_t end_of(const Table& table) const;
    /// The table of the link's own record; null if there is no such link.
    const Table* link_table(std::uint32_t link) const {
        return link < link_tables_.size() && link_tables_[link] < directory_.tables.size()
                   ? &directory_.tables[link_tables_[link]]
                   : nullptr;
    }
    /// The gate that the record's points depend on.
    Gate gate_over(const Standing& standing) const {
        return standing.parent < record_count_ ? slot(standing.parent).gate() : Gate{};
    }

    /// Null in the image of a service that gives no reasons.
    Causes* causes(std::uint32_t record) const {
        return directory_.causes_offset == 0 || record >= record_count_
                   ? nullptr
                   : reinterpret_cast<Causes*>(&memory_[directory_.causes_offset]) + record;
    }

    std::span<Counter> counters(const Link& link) const;
    std::span<Histogram> histograms(const Link& link) const;

    /// Whether the real-time thread was running shortly before `now` on its monotonic clock.
    bool beating(std::chrono::nanoseconds now) const {
        return is_fresh(header().heartbeat_ns, now);
    }
    /// Whether a reload has replaced it, and its last heartbeat would still count.
    bool was_just_succeeded(std::chrono::nanoseconds now) const {
        return is_fresh(header().last_heartbeat_ns, now);
    }

private:
    static bool is_fresh(const std::atomic<std::int64_t>& heartbeat, std::chrono::nanoseconds now) {
        // Acquire: a fresh heartbeat vouches for every record written before it.
        const std::int64_t beat = heartbeat.load(std::memory_order_acquire);
        return beat > 0 && std::chrono::abs(now - std::chrono::nanoseconds{beat}) < heartbeat_limit;
    }

    void check_tables() const;
    void find_indexes();
    void require_inside(std::uint64_t offset, std::uint64_t size) const;

    std::span<std::byte> memory_;
    Directory directory_;
    EventRing events_;
    std::optional<TrafficRing> traffic_;
    std::vector<std::uint64_t> index_offsets_;  ///< As they were when they were checked.
    std::vector<std::size_t> link_tables_;
    std::uint32_t record_count_ = 0;
};

}  // namespace rtio::shm
