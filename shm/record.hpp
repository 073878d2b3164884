// The points of one device, and the slot in which the image keeps them.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <string_view>

#include "shm/directory.hpp"
#include "shm/quality.hpp"
#include "shm/words.hpp"

namespace rtio::shm {

constexpr std::size_t max_fields = 32;
constexpr std::size_t max_key_size = 46;
constexpr std::size_t max_body_size = 512;
constexpr std::uint16_t vacant = UINT16_MAX;

using Bytes = std::span<const std::uint8_t>;

inline std::string_view as_text(Bytes bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline Bytes as_bytes(std::string_view text) {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

/// Whether bit `number`, counted from 1, is set. A flag is its own bit 1.
inline bool test_bit(Bytes value, unsigned number) {
    return (value[(number - 1) / 8] >> ((number - 1) % 8) & 1U) != 0;
}

inline std::uint64_t number_in(Bytes value) {
    std::uint64_t number = 0;
    std::memcpy(&number, value.data(), std::min(value.size(), sizeof number));
    return number;
}

/// The content of a text or bytes field.
inline Bytes content_of(Bytes value) {
    return value.subspan(1, std::min<std::size_t>(value[0], value.size() - 1));
}

/// A private copy of a record. The image holds only as much of `body` as the table's schemas use.
struct Record {
    std::int64_t seen_ns = 0;  ///< Unix time at which the device was last heard.
    Standing standing;
    std::uint16_t schema = vacant;
    std::array<char, max_key_size> key_bytes{};
    std::array<std::uint8_t, max_body_size> body;

    std::string_view key() const {
        return {key_bytes.data(), strnlen(key_bytes.data(), key_bytes.size())};
    }
    void set_key(std::string_view text) {
        key_bytes = {};
        text.copy(key_bytes.data(), key_bytes.size());
    }
    Bytes value(const Field& field) const { return {&body[field.offset], field.size()}; }
    std::span<std::uint8_t> value(const Field& field) {
        return {&body[field.offset], field.size()};
    }
    std::int64_t changed_ns(unsigned field) const {
        std::int64_t time = 0;
        std::memcpy(&time, &body[field * sizeof time], sizeof time);
        return time;
    }
    void set_changed_ns(unsigned field, std::int64_t time) {
        std::memcpy(&body[field * sizeof time], &time, sizeof time);
    }
};

constexpr std::size_t record_head_size = offsetof(Record, body);
static_assert(record_head_size == 72);

/// Two copies of a record behind a version number, whose lowest bit names the current one.
///
/// The writer fills the other copy and then switches. Readers never wait for it, so one that is
/// preempted or killed in mid-write leaves the last whole record readable.
class Slot {
public:
    struct Head {
        std::atomic<std::uint32_t> version;
        std::atomic<std::uint32_t> gate;
    };

    Slot(std::byte* memory, std::size_t copy_size)
        : head_{reinterpret_cast<Head*>(memory)}, copy_size_{copy_size} {}

    void write(const Record& record) {
        // Relaxed: nobody else stores it.
        const std::uint32_t next = head_->version.load(std::memory_order_relaxed) + 1;
        // A slow reader may still be in the copy that we now overwrite. If it sees any of the new
        // words, this fence makes it see the last switch too, so it tries again.
        std::atomic_thread_fence(std::memory_order_release);
        store_words(copy(next), &record, copy_size_);
        // Release: whoever sees the switch sees the whole copy.
        head_->version.store(next, std::memory_order_release);
    }

    void read(Record& record) const {
        std::uint32_t version = 0;
        do {
            // Acquire: pairs with the switch.
            version = head_->version.load(std::memory_order_acquire);
            load_words(&record, copy(version), copy_size_);
            // Pairs with the writer's fence, and keeps the loads above ahead of the check below.
            std::atomic_thread_fence(std::memory_order_acquire);
        } while (head_->version.load(std::memory_order_relaxed) != version);
    }

    /// As read(), but only the standing, and the body's words from `first` up to `end`.
    void read_part(Record& record, std::size_t first, std::size_t end) const {
        constexpr std::size_t standing = offsetof(Record, standing) / sizeof(Word);
        std::uint32_t version = 0;
        do {
            version = head_->version.load(std::memory_order_acquire);
            const Word* const words = copy(version);
            load_words(&record.standing, words + standing, sizeof(Standing));
            load_words(&record.body[first * sizeof(Word)],
                       words + record_head_size / sizeof(Word) + first,  // NOLINT(*-sizeof-*)
                       (end - first) * sizeof(Word));
            std::atomic_thread_fence(std::memory_order_acquire);
        } while (head_->version.load(std::memory_order_relaxed) != version);
    }

    // Release and acquire: whoever sees a new gate also finds its entry in the event ring.
    void set_gate(Gate gate) { head_->gate.store(gate.word, std::memory_order_release); }
    Gate gate() const { return {head_->gate.load(std::memory_order_acquire)}; }

private:
    Word* copy(std::uint32_t version) const {
        return reinterpret_cast<Word*>(head_ + 1) + (version & 1U) * (copy_size_ / sizeof(Word));
    }

    Head* head_;
    std::size_t copy_size_;
};

}  // namespace rtio::shm
