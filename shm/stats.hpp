// Counters and histograms. Each word stands alone and has one writer, so all access is relaxed
// and no increment needs a locked instruction.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>

#include "shm/words.hpp"

namespace rtio::shm {

struct Counter {
    Word word;

    std::uint64_t get() const { return word.load(std::memory_order_relaxed); }
    void set(std::uint64_t value) { word.store(value, std::memory_order_relaxed); }
    void add(std::uint64_t amount = 1) { set(get() + amount); }
};

/// Durations, in eight buckets to each power of two: from 64 ns to 17 s, within an eighth.
struct Histogram {
    static constexpr std::size_t bucket_count = 208;
    static constexpr std::uint64_t unit_ns = 64;

    Counter sum_ns;
    Counter max_ns;
    std::array<Counter, bucket_count> buckets;

    static constexpr std::size_t bucket_of(std::uint64_t ns) {
        const std::uint64_t units = ns / unit_ns;
        const std::uint64_t shift = std::bit_width(units | 15U) - 4;
        return std::min<std::size_t>(shift * 8 + (units >> shift), bucket_count - 1);
    }
    /// The least duration that is beyond the bucket.
    static constexpr std::uint64_t limit_ns(std::size_t bucket) {
        const std::size_t shift = std::max<std::size_t>(bucket / 8, 1) - 1;
        return ((bucket - shift * 8 + 1) << shift) * unit_ns;
    }

    void record(std::chrono::nanoseconds duration) {
        const auto ns = static_cast<std::uint64_t>(std::max<std::int64_t>(duration.count(), 0));
        buckets[bucket_of(ns)].add();
        sum_ns.add(ns);
        max_ns.set(std::max(ns, max_ns.get()));
    }
};

}  // namespace rtio::shm
