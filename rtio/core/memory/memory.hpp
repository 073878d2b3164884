// What outlives a run: that which the last one has left, and the cells in which this one keeps its
// own. Whoever owns an entry recalls it at start and writes it again; the rest is then dropped.
#pragma once

#include <deque>

#include "rtio/core/hand_over/archive.hpp"
#include "rtio/core/memory/cells.hpp"

namespace rtiod::memory {

/// Sound lines, by their paths.
using Lines = std::map<std::string, std::string, std::less<>>;

struct Recollection {
    Lines lines;
    bool has_gaps = false;  ///< More may have stood than the lines tell of.
};

/// The answer to all requests up to that number.
struct Receipt {
    std::uint64_t number = 0;
    int error = 0;  ///< An errno value, or 0.
};

class Memory {
public:
    /// Gives at least that many zeroed bytes, which follow those of the last call in the next
    /// run's `left`.
    using Reserve = std::function<std::span<std::byte>(std::size_t size)>;

    /// What a run has left. `batch` is the last that it may have written to the disk.
    struct Left {
        Recollection recollection;
        std::uint64_t batch = 0;

        void carry(Archive& archive);
    };
    /// Nullopt if there is nothing, or it is from before the last boot. It has gaps if it is
    /// damaged, or of a later version.
    static std::optional<Left> read(std::span<const std::byte> left, std::string_view boot);

    Memory(Reserve reserve, std::string_view boot, Recollection recollection);

    // At start.

    Cells& add_cells(std::uint32_t count, std::size_t line_size);
    bool has_gaps() const { return recollection_.has_gaps; }
    /// Differs after each reboot; 0 if the boot ID is not known.
    std::uint32_t boot_tag() const { return boot_tag_; }
    /// Empty if there is none. An entry can be recalled once.
    Entry recall(std::string_view path);
    /// The paths below that folder that have not been recalled.
    std::vector<std::string> paths_in(std::string_view folder) const;
    /// Ends the start, and returns those that nobody has recalled.
    Lines take_unclaimed() { return std::exchange(recollection_.lines, {}); }

    /// On the real-time thread: whether a cell has changed since the last call.
    bool take_news() { return std::exchange(has_news_, false); }
    /// On the same thread: asks to be told once the disk has the cells as they are now. Returns the
    /// number of this request.
    std::uint64_t ask_for_receipt() {
        has_news_ = true;
        // Release: whoever sees the request finds the cells that were written before it.
        return asked_.fetch_add(1, std::memory_order_release) + 1;
    }

    const std::vector<std::span<const std::byte>>& places() const { return places_; }
    /// While neither thread runs: what read() would find.
    Left save() const;

    // On the thread that writes to the disk.

    std::deque<Cells>& cells() { return cells_; }
    std::uint64_t receipts_asked() const { return asked_.load(std::memory_order_acquire); }
    /// Before that batch is written, so that the next run knows the disk to be no newer than this.
    void set_batch(std::uint64_t batch) { head_->batch = batch; }

private:
    struct Head {
        std::array<char, 8> magic;
        std::uint64_t version;
        std::uint64_t size;    ///< Of what was reserved for this head.
        std::uint64_t tables;  ///< So many Cells follow.
        std::array<char, 40> boot;
        shm::Word batch;
    };

    Reserve reserve_;
    Recollection recollection_;
    Head* head_;
    std::deque<Cells> cells_;
    std::vector<std::span<const std::byte>> places_;  ///< Of those.
    bool has_news_ = false;
    std::atomic<std::uint64_t> asked_ = 0;
    std::uint32_t boot_tag_;
};

}  // namespace rtiod::memory
