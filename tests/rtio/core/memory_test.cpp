// What a restart keeps: after a kill, after a power cut, and with another site file.
#include <gmock/gmock.h>

#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::Not;

constexpr const char* detector = "fire/1/detection/2/17/1";
constexpr const char* detector_alarm = "fire/1/detection/2/17/1/alarm";
constexpr const char* seal = "yard/seals/IADA01052719";
constexpr const char* seal_tampered = "yard/seals/IADA01052719/tampered";

/// Zone `hall` has those sources, drives relay 1 and is Starcom point 1.
std::string site_with(const std::vector<std::string>& sources, const std::string& zone_keys = "",
                      const std::string& fire_keys = "max_devices = 8") {
    return ipp_link() + ipp_devices(1) + ipp_device("rom", 2, "rom8", "on_start = \"normal\"") +
           star_link("max_seals = 8") + star_readers(1) + panel_link(fire_keys) +
           starcom_link("stale_value = 9\nmax_inputs = 8") + starcom_point(1, "zone/hall") +
           zone("hall", sources, "relays = [\"north/rom/relays/1\"]\n" + zone_keys);
}

struct Plant : World {
    explicit Plant(const std::string& site = site_with({"fire/alarm"}))
        : World{site, 1, {"seal yard/r1 IADA01052719"}} {
        run(1min);
        events.clear();
        reports.clear();
    }

    void order(const std::string& order, Duration then = 15s) {
        sim(order);
        run(then);
    }
    /// Whether the relay is so at every moment of that time.
    bool keeps_relay(bool alarm, Duration duration) {
        const sim::Gauge relay = gauge("north/rom/relays/1");
        return !run_until([&] { return (relay(now()) == sim::Fact::raised) != alarm; }, duration);
    }
    /// The values that the host has got since the last call.
    std::string told() {
        std::string values;
        for (const std::string& line : std::exchange(reports, {})) {
            values += line.starts_with("s100 shows") ? line.substr(line.size() - 1) : "";
        }
        return values;
    }
};

TEST(Memory, WhatStoodStandsAgainStaleAfterAKillOrAPowerCut) {
    for (const auto end :
         {+[](World& world) { world.restart(); }, +[](World& world) { world.cut_power(); }}) {
        Plant plant;
        plant.order(fmt::format("alarm {}", detector));
        plant.order("tamper yard/IADA01052719");
        plant.order("input s100 7 1");
        plant.sim("cut fire");
        plant.sim("cut yard");
        plant.sim("unplug s100");
        end(plant);
        for (const char* point : {detector_alarm, "fire/alarm", seal_tampered, "yard/tampered",
                                  "s100/in/7", "zone/hall"}) {
            EXPECT_EQ(plant.show(point), "true stale") << point;
        }
        EXPECT_EQ(plant.show(fmt::format("{}/status", detector)), "1 stale");
        EXPECT_EQ(plant.show(fmt::format("{}/reader", seal)), "r1 stale");
        EXPECT_THAT(plant.why(detector_alarm), HasSubstr("before the restart"));
    }
}

TEST(Memory, AnAlarmSurvivesAKillThatComesWithItsAckThoughTheDiskIsFull) {
    Plant plant;
    plant.disk_error = ENOSPC;
    plant.sim(fmt::format("alarm {}", detector));
    ASSERT_TRUE(plant.run_until([&] { return plant.show(detector_alarm) == "true"; }));
    plant.sim("cut fire");
    plant.restart();
    EXPECT_EQ(plant.show(detector_alarm), "true stale");
}

TEST(Memory, ARecalledAlarmKeepsItsSirenAndItsStarcomPointUntilItsDeviceSpeaks) {
    for (const char* source : {"fire/alarm", detector_alarm}) {
        Plant plant{site_with({source}, "on_stale = \"hold\"")};
        plant.order(fmt::format("alarm {}", detector));
        plant.sim(fmt::format("remove {}", detector));
        plant.told();
        plant.restart();
        EXPECT_TRUE(plant.keeps_relay(true, 5min));
        EXPECT_EQ(plant.told(), "19") << "the report has left it out";
        plant.order(fmt::format("clear {}", detector));
        EXPECT_EQ(plant.show("north/rom/relays/1"), "false");
        plant.restart();
        EXPECT_EQ(plant.show(detector_alarm), "unknown");
    }
}

TEST(Memory, ARecalledQuietValueMovesNothingUntilItsDeviceHasFailedToAnswer) {
    for (const char* source : {"yard/tampered", seal_tampered}) {
        Plant plant{site_with({source})};
        plant.restart();
        EXPECT_EQ(plant.show(seal_tampered), "false stale");
        EXPECT_TRUE(plant.keeps_relay(false, 1min));
        EXPECT_EQ(plant.told(), "0");
        plant.sim("cut yard");
        plant.restart();
        EXPECT_FALSE(plant.keeps_relay(false, 1min));
    }
}

TEST(Memory, ASealThatLeftDuringTheRestartIsFoundMissingAndKeepsItsTamper) {
    Plant plant;
    plant.order("tamper yard/IADA01052719");
    plant.sim("remove yard/IADA01052719");
    for (int restarts = 0; restarts < 2; ++restarts) {
        plant.restart();
        plant.run(2min);
        EXPECT_EQ(plant.show("yard/tampered"), "true");
        EXPECT_EQ(plant.show(fmt::format("{}/present", seal)), "false");
    }
    EXPECT_EQ(plant.command(fmt::format("{} forget", seal)).outcome, "done");
    plant.restart();
    plant.run(1min);
    EXPECT_EQ(plant.show("yard/tampered"), "false");
}

TEST(Memory, AnAlarmThatIsOwedToTheHostIsSentByTheNextRunAndNoLaterOne) {
    Plant plant{site_with({"north/d1/tamper"})};
    plant.sim("unplug s100");
    plant.order("alarm north/d1/tamper 1");
    plant.cut_power();
    plant.order("plug s100");
    EXPECT_EQ(plant.told(), "10");
    plant.restart();
    plant.run(15s);
    EXPECT_EQ(plant.told(), "0");
}

TEST(Memory, SoIsOneThatItsRelayHasNotConfirmed) {
    Plant plant{site_with({"north/d1/tamper"})};
    plant.sim("offline north/rom");
    plant.order("alarm north/d1/tamper 1");
    plant.restart();
    plant.sim("online north/rom");
    EXPECT_FALSE(plant.keeps_relay(false, 15s));
    plant.run(15s);
    plant.restart();
    EXPECT_TRUE(plant.keeps_relay(false, 15s));
}

TEST(Memory, ASirenStaysOnWhileItsSensorIsReadAgain) {
    Plant plant{site_with({"north/d1/tamper"})};
    plant.order("alarm north/d1/tamper");
    plant.restart();
    EXPECT_TRUE(plant.keeps_relay(true, 1min));
}

TEST(Memory, AHoldHidesNoAlarmOfASensorThatHasDied) {
    const std::string keys = "on_stale = \"hold\"\nhold_s = 20";
    for (const std::string& site :
         {site_with({"north/d1/tamper"}, keys), site_with({"zone/inner"}, "on_stale = \"hold\"") +
                                                    zone("inner", {"north/d1/tamper"}, keys)}) {
        for (const Duration dead_for : {0s, 10s}) {
            Plant plant{site};
            plant.order("alarm north/d1/tamper");
            plant.order("offline north/d1", dead_for);
            plant.restart();
            EXPECT_TRUE(plant.keeps_relay(true, 2min));
            EXPECT_EQ(plant.show("zone/hall"), "true stale");
        }
    }
}

TEST(Memory, AnAlarmIsOwedToItsRelayThoughItsHoldEndsWhileTheServiceIsAway) {
    Plant plant{site_with({"north/d1/tamper"}, "hold_s = 60")};
    plant.sim("offline north/rom");
    plant.order("alarm north/d1/tamper 1");
    plant.wall_step = 1h;
    plant.restart();
    plant.sim("online north/rom");
    EXPECT_FALSE(plant.keeps_relay(false, 15s));
}

TEST(Memory, AFirstAlarmThatCouldNotBeWrittenLeavesATrace) {
    World room{starcom_link()};
    room.run(1s);
    room.disk_error = ENOSPC;
    room.sim("input s100 5 1");
    room.run(1s);
    room.cut_power();
    EXPECT_EQ(room.show("s100/overflow"), "true");
}

TEST(Memory, AHoldRunsOnAndNoClockMakesItLongerThanItself) {
    for (const auto& [step, left] : {std::pair<Duration, Duration>{0s, 40s}, {-24h, 60s}}) {
        Plant plant{site_with({"fire/alarm"}, "hold_s = 60")};
        plant.order(fmt::format("alarm {}", detector));
        plant.order(fmt::format("clear {}", detector), 20s);
        plant.wall_step = step;
        plant.cut_power();
        plant.run(left - 1s);
        EXPECT_EQ(plant.show("zone/hall"), "true");
        plant.run(2s);
        EXPECT_EQ(plant.show("zone/hall"), "false");
    }
}

TEST(Memory, EntriesAreFoundByNameInAnotherSiteFileThoughTheyFindNoRoom) {
    Plant plant;
    for (const int device : {1, 2, 3}) {
        plant.order(fmt::format("alarm fire/1/detection/2/{}/1", device), 1s);
    }
    plant.sim("cut fire");
    plant.restart(zone("first", {"fire/trouble"}) +
                  site_with({"fire/alarm"}, "", "max_devices = 1"));
    EXPECT_EQ(plant.show("fire/overflow"), "true");
    plant.run(1s);
    EXPECT_THAT(plant.changes("fire/1/detection/2/3"),
                Not(Contains(HasSubstr("alarm true stale"))));
    plant.restart(site_with({"fire/alarm"}));
    EXPECT_EQ(plant.show("fire/1/detection/2/3/1/alarm"), "true stale");
    EXPECT_EQ(plant.show("fire/overflow"), "false");
}

TEST(Memory, SoAreAlarmsBeyondTheLastSpareRow) {
    Plant plant{site_with({"fire/alarm"}, "", "max_devices = 1")};
    plant.sim("devices fire 300 1");
    plant.command("fire report-all");
    plant.run(1min);
    plant.sim("cut fire");
    for (int restarts = 0; restarts < 2; ++restarts) {
        plant.cut_power();
        plant.run(1s);
        EXPECT_THAT(*plant.kept.file, HasSubstr("\nfire/* alarm=01 "));
        EXPECT_EQ(plant.show("fire/alarm"), "true stale");
    }
}

TEST(Memory, AnIdleSiteWritesNothingNotEvenWhenItRestarts) {
    Plant plant;
    plant.order(fmt::format("also {} 0x14", detector));
    const std::size_t before = plant.kept.bytes_written;
    plant.run(1h);
    plant.cut_power();
    plant.run(1h);
    EXPECT_EQ(plant.kept.bytes_written, before);
}

TEST(Memory, TheFileIsOfTheDocumentedFormAndAnAlarmReachesItWithinTheWindow) {
    World hall{panel_link()};
    hall.run(10s);
    hall.sim(fmt::format("alarm {}", detector));
    hall.run(300ms);
    // The checksums were worked out with zlib.
    EXPECT_EQ(hall.kept.file,
              "rtio-memory 1\n"
              ". batch=01 0000000000000 AE61C097\n"
              "fire/1/detection/2/17/1 status=01 alarm=01 trouble= active= disabled= supervisory= "
              "1769846410029 7818628D\n"
              ". batch=02 0000000000000 BF1CAAEE\n");
    hall.sim("cut fire");
    hall.cut_power();
    EXPECT_EQ(hall.show(detector_alarm), "true stale");
}

TEST(Memory, TheFileStaysSmallHoweverManyAlarmsComeAndGo) {
    World hall{panel_link()};
    for (int alarm = 0; alarm < 2000; ++alarm) {
        hall.sim(fmt::format("{} {}", alarm % 2 == 0 ? "clear" : "alarm", detector));
        hall.run(1s);
    }
    EXPECT_LT(hall.kept.file->size(), 70'000);
    hall.cut_power();
    EXPECT_EQ(hall.show(detector_alarm), "true stale");
}

TEST(Memory, NoCutOrChangedByteOfTheFilePassesForSound) {
    Plant plant;
    plant.kept.file.reset();
    plant.restart();
    plant.run(1s);
    const std::string file = *plant.kept.file;
    ASSERT_EQ(std::ranges::count(file, '.'), 1) << "one batch";
    for (std::size_t place = 0; place < file.size(); ++place) {
        std::string changed = file;
        changed[place] ^= 1;
        EXPECT_NE(rtiod::memory::Ledger{changed}.problem(), "") << place;
        EXPECT_NE(rtiod::memory::Ledger{file.substr(0, place)}.problem(), "") << place;
    }
    EXPECT_THAT(rtiod::memory::Ledger{"rtio-memory 2\n"}.problem(), HasSubstr("later version"));
}

TEST(Memory, WhatADamagedFileCoveredIsNotQuietUntilAReportOrAPersonSaysSo) {
    Plant plant{site_with({"s100/in/3"})};
    plant.order("tamper yard/IADA01052719");
    plant.order("remove yard/IADA01052719", 2min);
    plant.kept.file = "garbage";
    for (int restarts = 0; restarts < 2; ++restarts) {
        plant.cut_power();
        plant.run(2min);
        EXPECT_EQ(plant.show("yard/tampered"), "false stale");
        EXPECT_EQ(plant.show("s100/in/3"), "unknown");
        EXPECT_EQ(plant.show("zone/hall"), "false stale");
        EXPECT_EQ(plant.show("fire/alarm"), "false");
    }
    EXPECT_THAT(plant.why("yard/tampered"), HasSubstr("memory was damaged"));
    EXPECT_TRUE(plant.logged("rtioctl send yard forget-overflow"));
    plant.command("yard forget-overflow");
    plant.command("s100 forget-overflow");
    plant.run(1s);
    EXPECT_EQ(plant.show("yard/tampered"), "false");
    EXPECT_EQ(plant.show("zone/hall"), "false");
}

TEST(Memory, AFileThatCouldNotBeKeptUpDoesNotPassForWhole) {
    Plant plant;
    plant.disk_error = ENOSPC;
    plant.order("tamper yard/IADA01052719");
    plant.sim("remove yard/IADA01052719");
    plant.cut_power();
    plant.run(2min);
    EXPECT_EQ(plant.show("yard/tampered"), "false stale");
}

}  // namespace
}  // namespace test
