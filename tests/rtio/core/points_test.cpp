#include <gmock/gmock.h>

#include <random>

#include "clients/lib/follower.hpp"
#include "rtio/core/directory_builder.hpp"
#include "rtio/core/points.hpp"
#include "shm/memory_image.hpp"

namespace test {
namespace {

using namespace rtiod;
using rtio::detail::Follower;
using rtio::detail::Selection;
using testing::ElementsAre;
using testing::IsEmpty;
using Lines = std::vector<std::string>;

enum : unsigned { cells, tamper, rssi };

void lapse(Edit&& edit, std::initializer_list<unsigned> fields) {
    for (const unsigned field : fields) {
        edit.set_quality(field, shm::lapsed(edit.quality(field)));
    }
}

shm::Directory directory() {
    const shm::Schema schema{"thing",
                             {alarm(bits_field("cells", 16)), alarm(flag_field("tamper")),
                              telemetry(number_field("rssi", 1))}};
    DirectoryBuilder builder;
    builder.add_record("a", schema);
    builder.add_pool("a/pool", {schema}, {{1, 99}}, 8);
    return builder.directory();
}

std::string line_of(const rtio::Reading& reading) {
    return fmt::format("{} {} {}", reading.point, to_json(reading.value), name_of(reading.quality));
}

Lines drain(Follower& follower) {
    Lines lines;
    while (const auto event = follower.poll()) {
        lines.push_back(event->lost > 0
                            ? fmt::format("lost {}", event->lost)
                            : fmt::format("{}: {}", event->position.seq, line_of(event->reading)));
    }
    return lines;
}

struct Events : testing::Test {
    rtio::shm::MemoryImage memory{{directory(), 64}};
    Points points{memory.image()};
    Pool& pool = points.pool("a/pool", "thing");
    const RecordId a = 0;

    Follower follow(Lines paths = {}, std::optional<std::uint64_t> after = {}) {
        return {memory.image(), Selection{std::move(paths)}, false, after};
    }
};

TEST_F(Events, ABitSetChangesBitByBitAndItsQualityAsAWhole) {
    Follower follower = follow();
    points.edit(a).set_number(cells, 0b011);
    points.edit(a).set_number(cells, 0b110);
    lapse(points.edit(a), {cells});
    EXPECT_THAT(drain(follower), ElementsAre("1: a/cells [1,2] good", "1: a/cells/1 true good",
                                             "1: a/cells/2 true good", "2: a/cells/1 false good",
                                             "2: a/cells/3 true good", "3: a/cells [2,3] stale"));
}

TEST_F(Events, AWatcherOfOneBitHearsOfThatBitAndOfItsQuality) {
    Follower follower = follow({"a/cells/2"});
    points.edit(a).set_number(cells, 0b001);
    points.edit(a).set_number(cells, 0b110);
    lapse(points.edit(a), {cells});
    EXPECT_THAT(drain(follower), ElementsAre("1: a/cells/2 false good", "2: a/cells/2 true good",
                                             "3: a/cells/2 true stale"));
}

TEST_F(Events, AnUnchangedPollAndTelemetryMakeNoEntry) {
    points.edit(a).set_flag(tamper, true).set_number(rssi, 1);
    const std::uint64_t before = points.last_seq();
    points.edit(a).seen().set_flag(tamper, true).set_number(rssi, 2);
    EXPECT_EQ(points.last_seq(), before);
}

TEST_F(Events, AnOldValueIsNeverShownAsGoodOnTheWayBackFromStale) {
    points.edit(a).set_number(cells, 0).set_flag(tamper, false);
    lapse(points.edit(a), {cells, tamper, rssi});
    Follower follower = follow({"a/tamper"});
    points.edit(a).set_number(cells, 1).set_flag(tamper, true);
    EXPECT_THAT(drain(follower), ElementsAre("4: a/tamper true good"));
}

TEST_F(Events, AnOutageIsOneEntryThatExpandsToTheValuesOfItsMoment) {
    const RecordId one = points.add(pool, "1");
    const RecordId two = points.add(pool, "2");
    points.edit(one).under(a, false).set_flag(tamper, true);
    points.edit(two).under(a, true).set_flag(tamper, false);
    Follower follower = follow();
    points.cut_off_children(a);
    points.restore_children(a);
    points.edit(one).set_flag(tamper, false);
    EXPECT_THAT(drain(follower),
                ElementsAre("5: a/pool/1/tamper true stale", "5: a/pool/2/tamper false stale",
                            "6: a/pool/2/tamper false good", "7: a/pool/1/tamper false good"));
}

TEST_F(Events, AReaderThatFallsBehindLearnsExactlyHowManyItLost) {
    Follower follower = follow();
    for (int n = 0; n < 100; ++n) {
        points.edit(a).set_flag(tamper, n % 2 == 0);
    }
    const Lines lines = drain(follower);
    ASSERT_EQ(lines.size(), 1 + 64);
    EXPECT_EQ(lines[0], "lost 36");
    EXPECT_EQ(lines[1], "37: a/tamper true good");
}

TEST_F(Events, AReusedSlotIsNotTakenForItsLastOwner) {
    Follower follower = follow({"a/pool/7"});
    const RecordId first = points.add(pool, "7");
    points.edit(first).set_flag(tamper, true);
    points.remove(pool, first);
    ASSERT_EQ(points.add(pool, "8"), first);
    points.edit(first).set_flag(tamper, true);
    EXPECT_THAT(drain(follower),
                ElementsAre("2: a/pool/7/tamper true good", "3: a/pool/7/tamper null unknown"));
    EXPECT_FALSE(pool.find("7"));
}

TEST_F(Events, AReaderThatStartsInThePastSeesWhatOneSawAtTheTime) {
    std::mt19937 random{7};
    const auto snapshot = [](const Follower& follower) {
        Lines lines;
        for (const rtio::Reading& reading : follower.snapshot(true)) {
            lines.push_back(reading.point.ends_with("rssi") ? "" : line_of(reading));
        }
        return lines;
    };
    for (int round = 0; round < 500; ++round) {
        Follower at_the_time = follow();
        const std::uint64_t start = points.last_seq();
        for (int step = 0; step < 8; ++step) {
            const std::string key = std::to_string(1 + random() % 4);
            const RecordId record = pool.find(key) ? *pool.find(key) : points.add(pool, key);
            switch (random() % 6) {
                case 0:
                    points.remove(pool, record);
                    break;
                case 1:
                    random() % 2 == 0 ? points.cut_off_children(a) : points.restore_children(a);
                    break;
                case 2:
                    lapse(points.edit(record), {random() % 2 == 0 ? cells : tamper});
                    break;
                default:
                    points.edit(record)
                        .under(a, random() % 2 == 0)
                        .set_number(random() % 2, random() % 2);
            }
        }
        Follower afterwards = follow({}, start);
        ASSERT_EQ(snapshot(afterwards), snapshot(at_the_time));
        ASSERT_EQ(drain(afterwards), drain(at_the_time));
        ASSERT_EQ(snapshot(at_the_time), snapshot(follow()));
    }
}

TEST_F(Events, AKeyIsFoundThroughTheIndexAndWithoutOneByLookingAtEverySlot) {
    for (const char* key : {"1", "2", "3", "4", "5"}) {
        points.edit(points.add(pool, key)).set_flag(tamper, true);
    }
    points.remove(pool, *pool.find("2"));
    // Only a reader that looks at every slot can find this one.
    memory.image().index(pool.table())->erase("4", pool.index_of(*pool.find("4")));
    const auto read = [](const shm::Image& image) {
        Lines lines;
        const Selection selection{
            {"a/pool/5/tamper", "a/pool/4/tamper", "a/pool/2", "a/pool/1/tamper"}};
        std::ranges::transform(read_all(image, selection, true), std::back_inserter(lines),
                               line_of);
        return lines;
    };
    EXPECT_THAT(read(memory.image()),
                ElementsAre("a/pool/1/tamper true good", "a/pool/5/tamper true good"));
    memory.image().head(pool.table()).index_offset = 0;
    EXPECT_THAT(read(shm::Image{memory.bytes()}), testing::SizeIs(3));
}

TEST(Printable, LeavesNoControlCodeInADevicesText) {
    EXPECT_EQ(rtio::printable("a\x1b[2J\x7f\xc2\x9b\xc3\xa9"), "a\\x1b[2J\\x7f\\x9b\xc3\xa9");
    EXPECT_EQ(rtio::printable("\x9b"
                              "2J\xe2\x82"),
              "\\x9b2J\\xe2\\x82");
    EXPECT_THAT(rtio::printable(""), IsEmpty());
}

}  // namespace
}  // namespace test
