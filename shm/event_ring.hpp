// A broadcast ring: one writer that never waits, and any number of readers that it knows nothing
// of.
#pragma once

#include "shm/entry.hpp"

namespace rtio::shm {

/// An Item is a head of `head_size` bytes, which holds `size`, and then `payload_bytes`.
template <class Item>
class BroadcastRing {
public:
    struct alignas(cache_line) Head {
        Word last_seq;                     ///< Of the newest published entry; the first is 1.
        std::atomic<std::uint32_t> futex;  ///< Its low half, for readers to sleep on.
    };
    struct alignas(cache_line) Cell {
        Word seq;  ///< Of the entry that it holds; 0 while it is being written.
        std::array<Word, sizeof(Item) / sizeof(Word)> words;
    };

    /// `capacity` is a power of two.
    BroadcastRing(Head& head, Cell* cells, std::uint32_t capacity)
        : head_{&head}, cells_{cells}, capacity_{capacity} {}

    /// Writes entry `seq` without announcing it. The writer stages a record's entries, switches the
    /// record, then publishes: a snapshot never holds a change whose entry cannot be found, and a
    /// reader of an entry never finds the record older than it.
    void stage(std::uint64_t seq, const Item& entry) {
        Cell& cell = cell_of(seq);
        cell.seq.store(0, std::memory_order_relaxed);
        // A lapped reader that sees any of the new words must also see the cell disowned.
        std::atomic_thread_fence(std::memory_order_release);
        store_words(cell.words.data(), &entry, Item::head_size + entry.size);
        // Release: whoever sees the number sees the words.
        cell.seq.store(seq, std::memory_order_release);
    }

    void publish(std::uint64_t seq) {
        // Release: whoever sees the number sees the cells and records written before it.
        head_->last_seq.store(seq, std::memory_order_release);
        // Release: a reader that sleeps on this value has seen `last_seq` at least as new.
        head_->futex.store(static_cast<std::uint32_t>(seq), std::memory_order_release);
    }

    // Acquire: pairs with publish().
    std::uint64_t last_seq() const { return head_->last_seq.load(std::memory_order_acquire); }

    /// The oldest entry that the ring still holds.
    std::uint64_t first_seq() const {
        const std::uint64_t last = last_seq();
        return last < capacity_ ? 1 : last - capacity_ + 1;
    }

    /// False if the entry has not been staged yet, or has been overwritten.
    bool read(std::uint64_t seq, Item& entry) const {
        const Cell& cell = cell_of(seq);
        // Acquire: pairs with the last store of stage().
        if (cell.seq.load(std::memory_order_acquire) != seq) {
            return false;
        }
        load_words(&entry, cell.words.data(), Item::head_size);
        entry.size = std::min<std::uint16_t>(entry.size, entry.payload_bytes.size());
        load_words(entry.payload_bytes.data(), &cell.words[Item::head_size / sizeof(Word)],
                   entry.size);
        // Pairs with the fence in stage(), and keeps the loads above ahead of the check below.
        std::atomic_thread_fence(std::memory_order_acquire);
        return cell.seq.load(std::memory_order_relaxed) == seq;
    }

    std::uint32_t capacity() const { return capacity_; }
    std::atomic<std::uint32_t>& futex() const { return head_->futex; }

private:
    Cell& cell_of(std::uint64_t seq) const { return cells_[seq & (capacity_ - 1)]; }

    Head* head_;
    Cell* cells_;
    std::uint32_t capacity_;
};

using EventRing = BroadcastRing<Entry>;
static_assert(sizeof(EventRing::Cell) == 256);

}  // namespace rtio::shm
