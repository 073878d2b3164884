// The lock-free structures under real threads. tools/check-lockfree runs this with ThreadSanitizer.
//
// The sanitizer knows nothing of fences and finds no race between atomics, so torn copies are
// caught by their content. To let it judge the release and acquire of the slot and the event ring,
// their writers also leave a note in plain memory before each write, which the readers then look
// at.
#include <gtest/gtest.h>

#include <numeric>
#include <thread>
#include <vector>

#include "rtio/io/queue.hpp"
#include "shm/event_ring.hpp"
#include "shm/key_index.hpp"
#include "shm/message_ring.hpp"
#include "shm/record.hpp"

namespace rtio::shm {
namespace {

constexpr std::uint64_t rounds = 100'000;

/// Runs the writer on this thread and each reader on its own, until all have ended.
template <class Writer, class Reader>
void race(Writer writer, Reader reader, int readers = 1) {
    std::vector<std::jthread> threads;
    threads.reserve(readers);
    for (int i = 0; i < readers; ++i) {
        threads.emplace_back(reader);
    }
    writer();
}

/// Gives way to the other side. False once that has failed, and so will never come.
bool keep_waiting() {
    std::this_thread::yield();
    return !testing::Test::HasFailure();
}

/// Bytes that differ everywhere from those of the neighbouring numbers.
template <class Range>
void fill(Range&& bytes, std::uint64_t number) {
    std::iota(bytes.begin(), bytes.end(), static_cast<std::uint8_t>(number));
}

template <class Range>
bool is_filled(const Range& bytes, std::uint64_t number) {
    return std::ranges::all_of(bytes, [&](auto byte) {
        return static_cast<std::uint8_t>(byte) == static_cast<std::uint8_t>(number++);
    });
}

TEST(Stress, AKeyThatStaysIsNeverMissedWhileOtherSlotsAreUsedAgain) {
    constexpr std::uint32_t slots = 2;
    std::vector<std::uint32_t> words(KeyIndex::words_for(slots));
    KeyIndex index{words.data(), slots};
    index.insert("stays", 0);
    std::atomic<bool> done = false;

    race(
        [&] {
            for (std::uint64_t number = 0; number < 20 * rounds; ++number) {
                const std::string key = std::to_string(number);
                index.insert(key, 1);
                index.erase(key, 1);
            }
            done = true;
        },
        [&] {
            while (!done) {
                const std::uint32_t removals = index.removals();
                const auto found =
                    index.find("stays", [](std::uint32_t slot) { return slot == 0; });
                ASSERT_TRUE(found || index.removals() != removals);
            }
        });
}

TEST(Stress, ARecordIsNeverTornAndNeverGoesBack) {
    constexpr std::size_t body_size = 128;
    constexpr std::size_t copy_size = record_head_size + body_size;
    alignas(cache_line) std::array<std::byte, sizeof(Slot::Head) + 2 * copy_size> memory{};
    Slot slot{memory.data(), copy_size};
    std::vector<std::uint64_t> notes(rounds + 1);

    const auto write = [&](std::uint64_t number) {
        Record record{.seen_ns = static_cast<std::int64_t>(number), .body = {}};
        fill(std::span{record.body}.first(body_size), number);
        notes[number] = number;
        slot.write(record);
    };
    write(0);
    race(
        [&] {
            for (std::uint64_t number = 1; number <= rounds; ++number) {
                write(number);
            }
        },
        [&] {
            Record record{.body = {}};
            for (std::uint64_t last = 0; last < rounds;) {
                slot.read(record);
                const auto number = static_cast<std::uint64_t>(record.seen_ns);
                ASSERT_GE(number, last);
                ASSERT_TRUE(is_filled(std::span{record.body}.first(body_size), number)) << number;
                ASSERT_EQ(notes.at(number), number);
                last = number;
            }
        },
        2);
}

std::uint16_t payload_size_of(std::uint64_t seq) {
    return seq % (max_payload_size + 1);
}

/// Reads to the last entry, and skips what has been overwritten.
void follow(const EventRing& ring, const std::vector<std::uint64_t>& notes) {
    Entry entry{.payload_bytes = {}};
    std::uint64_t delivered = 0;
    std::uint64_t lost = 0;
    for (std::uint64_t next = 1; next <= rounds;) {
        if (next > ring.last_seq()) {
            std::this_thread::yield();
            continue;
        }
        ASSERT_EQ(notes[next], next);
        if (ring.read(next, entry)) {
            ASSERT_EQ(entry.time_ns, static_cast<std::int64_t>(next));
            ASSERT_EQ(entry.size, payload_size_of(next));
            ASSERT_TRUE(is_filled(entry.payload(), next)) << next;
            ++delivered;
            ++next;
        } else {
            const std::uint64_t resume = std::max(next + 1, ring.first_seq());
            lost += resume - next;
            next = resume;
        }
    }
    EXPECT_EQ(delivered + lost, rounds);
    EXPECT_GE(delivered, ring.capacity());
}

TEST(Stress, ALappedReaderGetsAnEntryWholeOrNotAtAll) {
    EventRing::Head head{};
    std::array<EventRing::Cell, 2> cells{};  // So few that the readers are lapped all the time.
    EventRing ring{head, cells.data(), cells.size()};
    std::vector<std::uint64_t> notes(rounds + 1);

    race(
        [&] {
            for (std::uint64_t seq = 1; seq <= rounds; ++seq) {
                Entry entry{.time_ns = static_cast<std::int64_t>(seq),
                            .size = payload_size_of(seq),
                            .payload_bytes = {}};
                fill(std::span{entry.payload_bytes}.first(entry.size), seq);
                notes[seq] = seq;
                ring.stage(seq, entry);
                ring.publish(seq);
            }
        },
        [&] { follow(ring, notes); }, 2);
}

TEST(Stress, MessagesArriveWholeAndInOrder) {
    constexpr std::size_t longest = 61;  // Odd, so that lengths too straddle the end of the ring.
    RingPositions positions{};
    alignas(cache_line) std::array<char, 4096> data{};
    RingWriter writer{positions, data};
    RingReader reader{positions, data};

    race(
        [&] {
            std::array<char, longest> buffer{};
            for (std::uint64_t number = 0; number < rounds; ++number) {
                const auto message = std::span{buffer}.first(1 + number % longest);
                const std::size_t half = message.size() / 2;
                fill(message, number);
                while (!writer.push({message.first(half), message.subspan(half)})) {
                    ASSERT_TRUE(keep_waiting());
                }
            }
        },
        [&] {
            std::array<char, longest> buffer{};
            for (std::uint64_t number = 0; number < rounds;) {
                const auto message = reader.pop(buffer);
                if (!message) {
                    FAIL() << "corrupt at message " << number;
                }
                if (message->empty()) {
                    ASSERT_TRUE(keep_waiting());
                    continue;
                }
                ASSERT_EQ(message->size(), 1 + number % longest);
                ASSERT_TRUE(is_filled(*message, number)) << number;
                ++number;
            }
        });
    EXPECT_TRUE(writer.has_taken(writer.position()));
}

TEST(Stress, QueuedItemsArriveWholeAndInOrder) {
    struct Item {
        std::uint64_t number;
        std::array<std::uint8_t, 40> bytes;
    };
    rtiod::Queue<Item> queue{128};

    race(
        [&] {
            for (Item item{}; item.number < rounds; ++item.number) {
                fill(item.bytes, item.number);
                while (!queue.push(item)) {
                    ASSERT_TRUE(keep_waiting());
                }
                ASSERT_LE(queue.size(), queue.capacity());
            }
        },
        [&] {
            for (std::uint64_t number = 0; number < rounds;) {
                if (const auto item = queue.pop()) {
                    ASSERT_EQ(item->number, number);
                    ASSERT_TRUE(is_filled(item->bytes, number)) << number;
                    ++number;
                } else {
                    ASSERT_TRUE(keep_waiting());
                }
            }
        });
    EXPECT_EQ(queue.size(), 0U);
}

}  // namespace
}  // namespace rtio::shm
