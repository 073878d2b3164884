#include <gmock/gmock.h>
#include <sys/wait.h>

#include <csignal>

#include "rtio/site/site_config.hpp"
#include "shm/channel.hpp"
#include "shm/memory_image.hpp"
#include "shm/paths.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace shm = rtio::shm;
using testing::HasSubstr;
using testing::ThrowsMessage;

shm::ImagePlan plan() {
    return {rtiod::parse_site("", ipp_link("discover = true") + ipp_devices(6)).directory, 64};
}

/// A process that writes as fast as it can until it is killed.
class BusyWriter {
public:
    template <class Write>
    explicit BusyWriter(Write write) : pid_{fork()} {
        for (std::uint64_t n = 1; pid_ == 0; ++n) {
            write(n);
        }
    }
    ~BusyWriter() {
        kill(pid_, SIGKILL);
        waitpid(pid_, nullptr, 0);
    }

private:
    pid_t pid_;
};

struct Torn : testing::Test {
    rtio::shm::MemoryImage memory{plan()};
    const shm::Table& table = memory.image().directory().tables[1];
    shm::Slot slot = memory.image().slot(table.first_record);
    std::size_t body_size = table.copy_size - shm::record_head_size;

    void write(std::uint64_t n) {
        shm::Record record{static_cast<std::int64_t>(n)};
        std::memset(record.body.data(), static_cast<int>(n & 0xFFU), body_size);
        slot.write(record);
    }
    bool is_whole(const shm::Record& record) const {
        return record.body[0] == (record.seen_ns & 0xFF) &&
               std::memcmp(record.body.data(), &record.body[1], body_size - 1) == 0;
    }
};

TEST_F(Torn, NoRecordIsTornInMillionsOfReadsAgainstABusyWriter) {
    const BusyWriter writer{[this](std::uint64_t n) { write(n); }};
    shm::Record record;
    std::int64_t last = 0;
    // It goes on until the writer has demonstrably been writing between many of the reads.
    for (int reads = 0, changes = 0; reads < 3'000'000 || changes < 200; ++reads) {
        slot.read(record);
        ASSERT_TRUE(is_whole(record)) << "after " << reads << " reads";
        ASSERT_GE(record.seen_ns, last);
        changes += record.seen_ns != std::exchange(last, record.seen_ns) ? 1 : 0;
    }
}

TEST_F(Torn, ARecordStaysReadableWhenItsWriterIsKilledInMidWrite) {
    for (int kills = 0; kills < 100; ++kills) {
        write(0);
        shm::Record record;
        {
            const BusyWriter writer{[this](std::uint64_t n) { write(n); }};
            do {
                slot.read(record);
            } while (record.seen_ns == 0);
        }
        slot.read(record);
        ASSERT_TRUE(is_whole(record));
    }
}

TEST_F(Torn, ALappedReaderGetsAnEntryWholeOrNotAtAll) {
    shm::EventRing ring = memory.image().events();
    const BusyWriter writer{[&](std::uint64_t n) {
        shm::Entry entry{.time_ns = static_cast<std::int64_t>(n), .size = shm::max_payload_size};
        entry.payload_bytes.fill(n & 0xFFU);
        ring.stage(n, entry);
        ring.publish(n);
    }};
    shm::Entry entry;
    for (int whole = 0; whole < 200'000;) {
        const std::uint64_t seq = ring.first_seq() + whole % 8;
        if (ring.read(seq, entry)) {
            ++whole;
            ASSERT_EQ(entry.time_ns, seq);
            ASSERT_EQ(entry.payload_bytes.front(), seq & 0xFFU);
            ASSERT_EQ(entry.payload_bytes.back(), seq & 0xFFU);
        }
    }
}

TEST(Image, NamesWhatIsWrongWithAForeignOrCutFile) {
    const rtio::shm::MemoryImage memory{plan()};
    const auto refusal = [](std::span<std::byte> bytes, const char* text) {
        EXPECT_THAT([&] { shm::Image{bytes}.header(); },
                    ThrowsMessage<shm::BadImage>(HasSubstr(text)));
    };
    refusal({}, "too short");
    refusal(memory.bytes().first(memory.bytes().size() - 64), "cut short");
    memory.image().header().version = 9;
    refusal(memory.bytes(), "version 9");
    memory.bytes()[0] = {};
    refusal(memory.bytes(), "not an rtio image");
}

TEST(Paths, FindPointsBitsAndRecordsThatMayAppear) {
    const shm::Directory directory = plan().directory;
    const shm::Paths paths{directory};
    EXPECT_EQ(paths.find_point("north/d1/cable_a/216")->first_bit, 216);
    EXPECT_EQ(paths.find_point("north/d1/cable_a/3-40")->last_bit, 40);
    EXPECT_EQ(paths.find_point("north/239/aux/4")->record.key, "239");
    for (const char* good : {"", "north", "north/up", "north/d1", "north/17", "north/17/tamper"}) {
        EXPECT_TRUE(paths.could_select(good)) << good;
    }
    for (const char* bad :
         {"nor", "north/d", "north/d1/cable_a/0", "north/d1/cable_a/217", "north/d2/cable_a/145",
          "north/d2/aux", "north/d1/tamper/1", "north/240", "north/017", "north//d1", "/north",
          "north/d1/cable_a/9-8"}) {
        EXPECT_FALSE(paths.could_select(bad)) << bad;
    }
}

struct MessageRing : testing::Test {
    shm::RingPositions positions{};
    std::array<char, 64> data{};
    std::array<char, 40> buffer{};
    shm::RingWriter writer{positions, data};
    shm::RingReader reader{positions, data};
};

TEST_F(MessageRing, CarriesMessagesOfAnyLengthAcrossItsEnd) {
    for (int n = 0; n < 500; ++n) {
        const std::string message(1 + n % 40, static_cast<char>('a' + n % 26));
        ASSERT_TRUE(writer.push({message}));
        const auto taken = reader.pop(buffer).value();
        ASSERT_EQ(std::string(taken.begin(), taken.end()), message);
    }
    EXPECT_TRUE(reader.pop(buffer)->empty());
}

TEST_F(MessageRing, RefusesWhatDoesNotFit) {
    EXPECT_TRUE(writer.push({std::string(40, 'x')}));
    EXPECT_EQ(writer.room(), 16);
    EXPECT_FALSE(writer.push({std::string(17, 'x')}));
}

TEST_F(MessageRing, ReportsWildPositionsAndLengthsAsCorrupt) {
    positions.written = 65;
    EXPECT_FALSE(reader.pop(buffer));
    positions.written = 20;
    data[3] = 0x7F;
    EXPECT_FALSE(reader.pop(buffer));
    positions.taken = 1;
    EXPECT_EQ(writer.room(), 0);
}

TEST(Channel, CannotBeShrunkByItsClient) {
    EXPECT_EQ(ftruncate(shm::Channel::create().get(), 0), -1);
}

TEST(Histogram, PutsEachDurationIntoABucketWithinAnEighth) {
    for (std::uint64_t ns = 512; ns < 17'000'000'000; ns += ns / 13) {
        const std::uint64_t limit = shm::Histogram::limit_ns(shm::Histogram::bucket_of(ns));
        ASSERT_GT(limit, ns);
        ASSERT_LE(limit, ns + ns / 8);
    }
    EXPECT_EQ(shm::Histogram::bucket_of(UINT64_MAX), shm::Histogram::bucket_count - 1);
}

}  // namespace
}  // namespace test
