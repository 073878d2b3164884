// Copies to and from memory that another process may be touching at the same moment.
//
// A sequence lock lets a reader overlap a writer and throws the result away afterwards. With memcpy
// that overlap would be a data race, so both sides move whole words with relaxed atomics, which
// compile to plain loads and stores. Ordering is the caller's job.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace rtio::shm {

using Word = std::atomic<std::uint64_t>;
static_assert(Word::is_always_lock_free, "a lock inside an atomic would not be shared");

constexpr std::size_t cache_line = 64;

constexpr std::size_t round_up(std::size_t size, std::size_t unit) {
    return (size + unit - 1) / unit * unit;
}

/// Moves `size` bytes, rounded up to whole words.
inline void store_words(Word* to, const void* from, std::size_t size) {
    for (std::size_t i = 0; i * sizeof(Word) < size; ++i) {
        std::uint64_t word = 0;
        std::memcpy(&word, static_cast<const std::byte*>(from) + i * sizeof word, sizeof word);
        to[i].store(word, std::memory_order_relaxed);
    }
}

inline void load_words(void* to, const Word* from, std::size_t size) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i * sizeof(Word) < size; ++i) {
        const std::uint64_t word = from[i].load(std::memory_order_relaxed);
        std::memcpy(static_cast<std::byte*>(to) + i * sizeof word, &word, sizeof word);
    }
}

}  // namespace rtio::shm
