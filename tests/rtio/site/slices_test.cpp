// Long work is spread over many calls, and the world goes on in between.
#include <gmock/gmock.h>

#include <random>

#include "tests/support/sites.hpp"
#include "tests/support/starcom_wire.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

constexpr rtiod::LinkId s100 = 1;
constexpr const char* relay_1 = "relays = [\"north/rom/relays/1\"]\n";

std::string zones(const std::string& prefix, int count, const std::string& source,
                  const std::string& keys = "") {
    std::string text;
    for (int n = 0; n < count; ++n) {
        text += zone(fmt::format("{}{}", prefix, n), {source}, keys);
    }
    return text;
}

struct Sliced : World {
    explicit Sliced(const std::string& rest)
        : World{ipp_link() + ipp_device("rom", 9, "rom8") + starcom_link() + rest} {
        run(5s);
        events.clear();
        reports.clear();
        works_in_steps = true;
    }

    void run_steps(int count) {
        run_until([&] { return count-- == 0; }, 0s);
    }
};

/// The most entries that any one call of the site makes while `story` runs.
std::uint64_t largest_step(World& world, const std::function<void()>& story) {
    std::uint64_t last = world.image().events().last_seq();
    std::uint64_t largest = 0;
    world.works_in_steps = true;
    world.on_step = [&] {
        const std::uint64_t seq = world.image().events().last_seq();
        largest = std::max(largest, seq - std::exchange(last, seq));
    };
    story();
    world.on_step = [] {};
    return largest;
}

TEST(Slices, OneSourceReachesAThousandZonesAndTheirRelayAFewAtATime) {
    Sliced site{zones("z", 1000, "s100/in/1", relay_1)};
    EXPECT_LE(largest_step(site,
                           [&] {
                               site.receive(inputs({{1, true}}), s100);
                               site.run(3s);
                           }),
              10);
    EXPECT_EQ(site.changes("zone").size(), 1000);
    EXPECT_THAT(site.reports, ElementsAre("north/rom/relays/1 moves to alarm"));
}

TEST(Slices, TheEndOfAPanelsReportSettlesAFewDevicesAtATime) {
    World world{panel_link("baud = 115200\nsilence_s = 5")};
    world.sim("devices fire 1000 1");
    world.run(1min);
    world.sim("offline fire");
    world.run(10s);
    // They come back with another status, which leaves it to the report's end to clear each alarm.
    for (int device = 1; device <= 1000; ++device) {
        world.sim(fmt::format("status fire/1/detection/100/{}/1 0x14", device));
    }
    world.sim("online fire");
    EXPECT_LE(largest_step(world, [&] { world.run(1min); }), 10);
    EXPECT_EQ(world.show("fire/alarm"), "false");
    EXPECT_EQ(world.show("fire/trouble"), "true");
}

TEST(Slices, TheResultsOfAVerifyAreHeardAFewSealsAtATime) {
    World world{star_link("baud = 38400") + star_readers(1, "nr = 255\nverify_every_s = 0")};
    world.sim("seals yard/r1 60");
    std::string result;
    EXPECT_LE(largest_step(world, [&] { result = world.command("yard/r1 verify", 1min).result; }),
              50);
    std::size_t present = 0;
    for (const std::string& change : world.changes("yard/seals")) {
        if (change.ends_with("/present true")) {
            ++present;
            EXPECT_THAT(result, HasSubstr(change.substr(std::size("yard/seals"), 12)));
        }
    }
    EXPECT_GT(present, 40);
}

TEST(Slices, APortThatClosesBetweenThemLosesNoTamperAndMakesNoSealQuiet) {
    World world{star_link("baud = 38400") + star_readers(1, "nr = 255\nrr = 3")};
    world.sim("seals yard/r1 20");
    for (int seal = 1; seal <= 20; seal += 2) {
        world.sim(fmt::format("tamper yard/SIMA{:08}", seal));
    }
    ASSERT_TRUE(world.run_until([&] { return !world.changes("yard/seals").empty(); }));
    ASSERT_LT(std::ranges::count_if(world.changes("yard/seals"),
                                    [](auto& line) { return line.ends_with("/present true"); }),
              10);
    world.sim("unplug yard");
    world.run(1s);
    for (int seal = 1; seal <= 20; ++seal) {
        const std::string shown = world.show(fmt::format("yard/seals/SIMA{:08}/tampered", seal));
        EXPECT_EQ(shown.starts_with("true"), seal % 2 == 1) << seal;
        EXPECT_NE(shown, "false") << seal;
        EXPECT_NE(world.show(fmt::format("yard/seals/SIMA{:08}/low_battery", seal)), "false")
            << seal;
    }
}

TEST(Slices, AnAlarmThatPassesBetweenSourcesAtAnyMomentOfARoundNeverFlickers) {
    Sliced site{zone("either", {"s100/in/1", "zone/a39"}) + zones("a", 40, "s100/in/2", relay_1) +
                zones("b", 40, "s100/in/1", relay_1)};
    site.receive(inputs({{1, true}}), s100);
    site.run(3s);
    site.events.clear();
    std::mt19937 random{1};
    for (unsigned turn = 0; turn < 200; ++turn) {
        // The one that ends comes first.
        site.receive(inputs({{1 + turn % 2, false}, {2 - turn % 2, true}}), s100);
        site.run_steps(static_cast<int>(random() % 30));
    }
    site.run(3s);
    EXPECT_THAT(site.changes("zone/a0"), Not(IsEmpty()));
    EXPECT_THAT(site.changes("zone/either"), IsEmpty());
    EXPECT_THAT(site.changes("north/rom/relays_wanted"), IsEmpty());
}

TEST(Slices, APulseInTheMidstOfAnotherRoundReachesZoneRelayAndHost) {
    for (int steps = 0; steps < 12; ++steps) {
        Sliced site{starcom_point(7, "zone/door") + zones("busy", 50, "s100/in/1") +
                    zone("door", {"s100/in/2"}, relay_1)};
        site.receive(inputs({{1, true}}), s100);
        site.run_steps(steps);
        site.receive(inputs({{2, true}}), s100);
        site.receive(inputs({{2, false}}), s100);
        site.run(5s);
        EXPECT_THAT(site.changes("zone/door"), ElementsAre("zone/door true", "zone/door false"));
        EXPECT_THAT(site.reports, Contains("north/rom/relays/1 moves to alarm")) << steps;
        EXPECT_THAT(site.reports, Contains(HasSubstr("7 as 1"))) << steps;
    }
}

TEST(Slices, AnAlarmThatEndsWithinOneFrameIsAcknowledgedOnlyOnceItSurvivesAKill) {
    struct Kill : std::exception {};
    constexpr rtiod::LinkId fire = 1;
    for (const int busy : {0, 200}) {
        Sliced site{panel_link() + zones("busy", busy, "fire/alarm") +
                    zone("hall", {"fire/alarm"}, "latch = true")};
        site.sim("units fire 4");
        site.run(20s);
        ASSERT_EQ(site.show("zone/hall"), "false");
        const std::uint64_t quiet = site.image().events().last_seq();
        site.on_write = [&](rtiod::LinkId link) {
            if (link == fire && site.image().events().last_seq() != quiet) {
                throw Kill{};
            }
        };
        site.sim("alarm fire/1/detection/2/17/1");
        site.sim("clear fire/1/detection/2/17/1");
        EXPECT_THROW(site.run(5s), Kill);
        site.on_write = {};
        site.restart();
        site.run(20s);
        EXPECT_EQ(site.show("zone/hall"), "true") << busy;
    }
}

TEST(Slices, AnAlarmThatPassesBetweenSealsWithinOneVerifyNeverFlickers) {
    for (int other = 2; other <= 12; ++other) {
        World world{star_link("baud = 38400") + star_readers(1, "nr = 255\nrr = 3") +
                    zone("yard", {"yard/seals/SIMA00000001/open",
                                  fmt::format("yard/seals/SIMA{:08}/open", other)})};
        const auto await_verify = [&world] {
            const std::uint64_t before = world.counter("verifies");
            world.run_until([&] { return world.counter("verifies") > before; });
        };
        world.sim("seals yard/r1 12");
        world.sim(fmt::format("open yard/SIMA{:08}", other));
        world.run(1min);
        await_verify();
        world.events.clear();
        world.sim("open yard/SIMA00000001");
        world.sim(fmt::format("close yard/SIMA{:08}", other));
        await_verify();
        await_verify();
        ASSERT_EQ(world.show("yard/seals/SIMA00000001/open"), "true");
        EXPECT_THAT(world.changes("zone/yard"), IsEmpty()) << other;
        world.sim("close yard/SIMA00000001");
        world.run(1min);
        EXPECT_EQ(world.show("zone/yard"), "false");
    }
}

TEST(Slices, StoppingFinishesTheRoundUnderWay) {
    Sliced site{zones("z", 40, "s100/in/1") + zone("last", {"s100/in/1"}, relay_1)};
    site.receive(inputs({{1, true}}), s100);
    site.stop();
    EXPECT_EQ(site.changes("zone").size(), 41);
    EXPECT_EQ(site.disk["north.rom.relays"].value, 1);
}

TEST(Slices, AnOutageReachesEveryZoneOnItsPool) {
    std::string many;
    for (int n = 0; n < 300; ++n) {
        many += zone(fmt::format("z{}", n), {fmt::format("s100/in/{}", n)});
    }
    Sliced site{many};
    site.sim("unplug s100");
    site.run_steps(3);
    ASSERT_LT(site.changes("zone").size(), 300);
    site.run(0s);
    EXPECT_THAT(site.changes("zone"),
                testing::AllOf(testing::SizeIs(300), testing::Each(HasSubstr("false stale"))));
}

}  // namespace
}  // namespace test
