// Keeps the memory's two files: RUN_DIR/memory, which the real-time thread writes in place and
// which outlives a kill, and STATE_DIR/memory, which a thread of its own keeps in step with it.
#pragma once

#include <boost/interprocess/mapped_region.hpp>
#include <filesystem>

#include "rtio/core/memory/ledger.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/loop_message.hpp"
#include "rtio/workers/run_dir.hpp"

namespace rtiod {

class MemoryStore {
public:
    /// Reads what the last run has left, unless a reload has `handed_over` its cells. `health` is
    /// kept for `rtioctl doctor`.
    MemoryStore(const std::filesystem::path& state_dir, const RunDir& run_dir,
                shm::MemoryHealth& health, Log& log, LoopQueue& to_loop,
                std::optional<memory::Memory::Left> handed_over = {});
    MemoryStore(const MemoryStore&) = delete;
    /// The real-time thread must have ended.
    ~MemoryStore();

    memory::Memory& memory() { return *memory_; }
    /// Once the site has recalled what is its own. Until then, both files are as they were.
    void start();
    /// Whether RUN_DIR/memory has been removed under it.
    bool has_lost_its_file() const;
    /// In its place, at the end of a trial. See RunDir::leave_draft.
    void leave_draft();
    /// From any thread: after a change, and now and then, so that a failed write is tried again.
    void wake() const { worker_->wake(); }
    /// From the real-time thread. Unless a write is under way, none begins until thaw().
    bool try_freeze() { return change_writer(Writer::idle, Writer::frozen); }
    void thaw() {
        if (change_writer(Writer::frozen, Writer::idle)) {
            wake();
        }
    }

private:
    enum class Writer { idle, busy, frozen };

    bool change_writer(Writer from, Writer to) { return writer_.compare_exchange_strong(from, to); }
    std::optional<memory::Memory::Left> read_cells();
    memory::Recollection recollect(std::optional<memory::Memory::Left> left);
    std::span<std::byte> reserve(std::size_t size);
    void work();
    void catch_up();
    void give_receipt(int error);
    int write(const memory::Ledger::Write& write);

    std::filesystem::path path_;
    const RunDir& run_dir_;
    shm::MemoryHealth& health_;
    Log& log_;
    LoopQueue& to_loop_;

    base::Fd draft_;
    std::size_t draft_size_ = 0;
    std::vector<boost::interprocess::mapped_region> regions_;
    std::optional<memory::Ledger> ledger_;
    std::uint64_t batch_ = 0;  ///< As it was handed over.
    std::optional<memory::Memory> memory_;

    std::pair<ino_t, off_t> on_disk_;  ///< The file's inode and size, as we last saw them.
    bool must_set_aside_ = false;
    bool is_cut_short_ = false;
    bool is_in_step_ = false;
    Time last_write_ = long_ago;
    std::atomic<bool> is_ending_ = false;
    std::atomic<Writer> writer_ = Writer::idle;
    std::optional<Worker> worker_;
};

}  // namespace rtiod
