// Pins the image to docs/formats.md. Readers in other languages, and older libraries, rely on it.
#include <gtest/gtest.h>

#include "shm/image.hpp"

namespace rtio::shm {
namespace {

TEST(ImageLayout, TheHeaderAndTheRingsStayWhereTheManualPutsThem) {
    EXPECT_EQ(
        (std::vector{offsetof(Header, version), offsetof(Header, pid), offsetof(Header, size),
                     offsetof(Header, run), offsetof(Header, directory_size),
                     offsetof(Header, events_offset), offsetof(Header, event_capacity),
                     offsetof(Header, boot), offsetof(Header, traffic_offset),
                     offsetof(Header, traffic_capacity), offsetof(Header, heartbeat_ns),
                     offsetof(Header, realtime), offsetof(Header, dropped_log_lines),
                     offsetof(Header, events)}),
        (std::vector<std::size_t>{8, 12, 16, 24, 32, 40, 48, 56, 96, 104, 128, 136, 144, 192}));
    EXPECT_EQ((std::vector{offsetof(Entry, record), offsetof(Entry, schema), offsetof(Entry, size),
                           offsetof(Entry, kind), offsetof(Entry, field), offsetof(Entry, before),
                           offsetof(Entry, after), offsetof(Entry, payload_bytes)}),
              (std::vector<std::size_t>{8, 12, 14, 16, 17, 24, 40, 56}));
    EXPECT_EQ((std::vector{offsetof(Chunk, link), offsetof(Chunk, baud), offsetof(Chunk, size),
                           offsetof(Chunk, kind), offsetof(Chunk, payload_bytes)}),
              (std::vector<std::size_t>{8, 12, 16, 18, 24}));
    EXPECT_EQ((std::vector{offsetof(Record, standing), offsetof(Record, schema),
                           offsetof(Record, key_bytes), offsetof(Record, body)}),
              (std::vector<std::size_t>{8, 24, 26, 72}));
    EXPECT_EQ(offsetof(Header, has_clock_offset), 108);
    EXPECT_EQ(offsetof(Header, clock_offset_ns), 112);
    EXPECT_EQ(offsetof(TableHead, index_offset), 8);
    EXPECT_EQ(sizeof(Histogram), 8 * (2 + 208));
}

}  // namespace
}  // namespace rtio::shm
