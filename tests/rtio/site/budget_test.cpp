#include <gmock/gmock.h>

#include "tests/support/sites.hpp"
#include "tests/support/starcom_wire.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using testing::Contains;
using testing::HasSubstr;

constexpr rtiod::LinkId s100 = 1;

/// Changes of `count` inputs from `first` on: all on, then all off, and so on.
ByteString flood(std::size_t bytes, unsigned first, unsigned count) {
    ByteString stream;
    for (unsigned n = 0; stream.size() < bytes; ++n) {
        add_input(stream, first + n % count, n / count % 2 == 0);
    }
    return stream;
}

/// A client that begins to read the ring only now.
std::size_t fire_alarms_in_ring(const World& world) {
    std::size_t count = 0;
    const rtio::shm::EventRing ring = world.image().events();
    rtio::shm::Entry entry;
    for (std::uint64_t seq = ring.first_seq(); seq <= ring.last_seq(); ++seq) {
        count += ring.read(seq, entry) && entry.kind == rtio::shm::EntryKind::appear &&
                 rtio::shm::as_text(entry.payload()).starts_with("1/detection/");
    }
    return count;
}

TEST(LinkBudget, AFloodBeyondMaxInputsPushesNoFireAlarmOutOfTheRing) {
    World world{panel_link() + starcom_link("max_inputs = 2")};
    world.run(5s);
    world.receive(inputs({{1, false}, {2, false}}), s100);
    for (int device = 1; device <= 30; ++device) {
        world.sim(fmt::format("alarm fire/1/detection/2/{}/1", device));
    }
    world.run(5s);
    ASSERT_EQ(fire_alarms_in_ring(world), 30);

    // The densest that the protocol has: one selection, then value after value.
    ByteString stream;
    for (unsigned frame = 0; stream.size() < std::size_t{125} * 1024; ++frame) {
        stream.insert(stream.end(),
                      {0xE0, 0x34, 124, 0, 2, 2, static_cast<std::uint8_t>(frame), 1});
        for (std::uint8_t n = 1; n <= 40; ++n) {
            stream.insert(stream.end(), {3, 1, static_cast<std::uint8_t>(n % 2)});
        }
    }
    world.receive(stream, s100);
    world.run(10s);
    EXPECT_EQ(world.counter("bytes_in", s100), stream.size() + 22);
    EXPECT_EQ(fire_alarms_in_ring(world), 30);
    EXPECT_EQ(world.show("s100/overflow"), "true");
    EXPECT_GT(world.counter("unpublished", s100), 0);
    EXPECT_TRUE(world.logged("change too fast"));
    for (unsigned input = 256; input < 512; ++input) {
        const std::string point = fmt::format("s100/in/{}", input);
        ASSERT_THAT(world.changes(point), Contains(point + " true")) << "each alarm is told of";
    }
}

TEST(LinkBudget, AFloodWithinThePoolIsReadWholeAtTheStatedRate) {
    World world{panel_link() + starcom_link()};
    world.run(5s);
    const std::uint64_t before = world.image().events().last_seq();
    const ByteString stream = flood(std::size_t{40'000} * 11, 0, 100);
    world.receive(stream, s100);
    world.run(1s);
    const std::uint64_t made = world.image().events().last_seq() - before;
    EXPECT_NEAR(static_cast<double>(made), 65536.0 / 4 + 4096, 100);
    EXPECT_GT(world.counter("throttled", s100), 0);

    world.sim("alarm fire/1/detection/2/1/1");
    world.run(1s);
    EXPECT_EQ(world.show("fire/alarm"), "true") << "no other link waits";
    world.run(5s);
    EXPECT_EQ(world.changes("s100/in").size(), 40'000);
    EXPECT_EQ(world.counter("unpublished", s100), 0);
}

TEST(LinkBudget, InputThatHasWaitedForTenSecondsIsNoEvidenceOfQuiet) {
    World world{panel_link() + starcom_link() + zone("door", {"s100/in/500"}) +
                zone("gate", {"s100/in/501"})};
    world.receive(inputs({{501, false}}), s100);
    ByteString stream = flood(std::size_t{80'000} * 11, 0, 100);
    add_input(stream, 500, true);
    world.receive(stream, s100);
    world.run(9s);
    EXPECT_EQ(world.show("zone/gate"), "false");
    world.run(1100ms);
    EXPECT_EQ(world.show("zone/door"), "false stale");
    EXPECT_EQ(world.show("zone/gate"), "false stale");
    EXPECT_TRUE(world.logged("s100: it sends more than its budget"));
    world.run(20s);
    EXPECT_EQ(world.show("zone/door"), "true");
    EXPECT_EQ(world.show("zone/gate"), "false");
    EXPECT_EQ(world.show("s100/in/0"), "false");
}

TEST(LinkBudget, ANormalInputHeardDuringABacklogResumesAfterAnOutage) {
    World world{panel_link() + starcom_link() + zone("gate", {"s100/in/501"})};
    ByteString stream = flood(std::size_t{60'000} * 11, 0, 100);
    add_input(stream, 501, false);
    const ByteString more = flood(std::size_t{60'000} * 11, 0, 100);
    stream.insert(stream.end(), more.begin(), more.end());
    world.receive(stream, s100);
    world.run(12s);
    ASSERT_EQ(world.show("s100/in/501"), "false stale");
    world.sim("unplug s100");
    world.run(5s);
    world.sim("plug s100");
    world.run(5s);
    EXPECT_EQ(world.show("zone/gate"), "false");
}

TEST(LinkBudget, WithinItAnAlarmBeyondTheSpareRowsEndsWithAnEvent) {
    World world{panel_link() + starcom_link("max_inputs = 2")};
    for (unsigned input = 0; input < 300; ++input) {
        world.receive(inputs({{input, true}}), s100);
    }
    world.receive(inputs({{299, false}}), s100);
    EXPECT_THAT(world.changes("s100/in/299"), Contains("s100/in/299 false"));
}

TEST(LinkBudget, TheFastestPanelNeverWaits) {
    World world{panel_link("baud = 115200")};
    world.sim("devices fire 10000 0x3105");
    ASSERT_TRUE(world.run_until([&] { return world.counter("reports") == 1; }, 1h));
    EXPECT_EQ(world.counter("throttled"), 0);
    EXPECT_THAT(world.log_lines, testing::Not(Contains(HasSubstr("budget"))));
}

}  // namespace
}  // namespace test
