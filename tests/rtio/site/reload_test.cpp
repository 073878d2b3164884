// Reloads on the virtual clock. The simulation shows that one to the same file changes nothing.
#include <gmock/gmock.h>

#include <fstream>

#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr const char* detector = "fire/1/detection/2/5/1";

std::string bus(const std::string& first = "", const std::string& rom_keys = "") {
    return ipp_link() + first + ipp_device("pm1", 1, "pm2") +
           ipp_device("rom", 2, "rom8", rom_keys);
}

std::string siren(const std::string& name, const std::vector<std::string>& sources, int relay = 1,
                  const std::string& keys = "") {
    return zone(name, sources, fmt::format("relays = [\"north/rom/relays/{}\"]\n{}", relay, keys));
}

std::string with(std::string text, std::string_view old, std::string_view now) {
    return text.replace(text.find(old), old.size(), now);
}

rtiod::Changes changes(const std::string& running, const std::string& wanted) {
    return rtiod::Changes::between(rtiod::parse_site("site.toml", running),
                                   rtiod::parse_site("site.toml", wanted));
}

/// It has run `site` for long enough to know everything. Its equipment is that of `all`.
struct Settled : World {
    explicit Settled(const std::string& site, const std::string& all = "")
        : World{all.empty() ? site : all} {
        restart(site);
        run(40s);
        forget();
    }
    void forget() {
        events.clear();
        sent.clear();
        reports.clear();
    }
};

TEST(Changes, NameWhatWasAddedChangedAndRemovedWhateverTheSpelling) {
    const std::string before = bus() + panel_link() + zone("a", {"fire/alarm"}, "hold_s = 2");
    EXPECT_THAT(
        changes(before, "# A comment\n[service]\n" + with(before, "hold_s = 2", "hold_s=2.0"))
            .changed,
        IsEmpty());
    const auto found =
        changes(before, "[service]\nspin_us = 5\n" +
                            with(bus(ipp_device("new", 3, "aim2")), "address = 1", "address = 4") +
                            zone("b", {"north/up"}));
    EXPECT_THAT(found.added, ElementsAre("north/new", "zone/b"));
    EXPECT_THAT(found.changed, ElementsAre("north", "north/pm1", "service"));
    EXPECT_THAT(found.removed, ElementsAre("fire", "zone/a"));
    EXPECT_THAT(found.afresh, ElementsAre("north/pm1"));
}

TEST(Changes, AKeyThatCannotChangeIsNamedWithItsLine) {
    for (const char* key : {"run_dir = \"/x\"", "state_dir = \"/x\"", "max_clients = 3",
                            "read_group = \"0\"", "command_group = \"0\""}) {
        const std::string name{key, std::string_view{key}.find(' ')};
        EXPECT_THAT([&] { changes(bus(), fmt::format("[service]\n{}\n{}", key, bus())); },
                    testing::ThrowsMessage<rtio::config::ConfigError>(testing::AllOf(
                        HasSubstr("site.toml:2"), HasSubstr("cannot change " + name))));
    }
}

TEST(Reload, ANewDeviceAndZoneLeaveTheRestOfTheBusAlone) {
    const std::string more = bus(ipp_device("new", 3, "aim2")) + siren("new", {"north/new/inputs"});
    Settled world{bus(), more};
    const auto forecast = world.reload(more, 60ms);
    EXPECT_THAT(forecast.raised, IsEmpty());
    world.run(10s);
    EXPECT_EQ(world.show("zone/new"), "false");
    EXPECT_THAT(world.changes("north/pm1"), IsEmpty());
    EXPECT_THAT(world.changes("north/rom"), IsEmpty());
    EXPECT_THAT(world.reports, IsEmpty());
    // No flush.
    for (const World::Sent& sent : world.sent) {
        EXPECT_NE(sent.bytes[5], 0xFF) << hex_of(sent.bytes);
    }
}

TEST(Reload, AtAnyMomentOfASlotTheFloorsHoldAndNoMoreThanTheGapIsLost) {
    const std::string site = ipp_link() + ipp_devices(16);
    Settled world{site};
    for (int reload = 0; reload < 130; ++reload) {
        world.run(301ms);
        world.reload(site, 1ms * (reload % 100));
    }
    std::map<int, Time> polled;
    for (std::size_t i = 1; i < world.sent.size(); ++i) {
        const World::Sent& sent = world.sent[i];
        EXPECT_GE(sent.time - world.sent[i - 1].time, 125ms);
        EXPECT_LT(sent.time - world.sent[i - 1].time, 250ms);
        EXPECT_GE(sent.time - std::exchange(polled[sent.bytes[5]], sent.time), 1s);
    }
    EXPECT_EQ(polled.size(), 16);
    EXPECT_EQ(world.counter("no_response") + world.counter("overruns"), 0);
    EXPECT_THAT(world.changes(""), IsEmpty());
}

TEST(Reload, ADeviceThatIsRenamedKeepsTheFloorOfItsAddress) {
    const std::string site = ipp_link() + ipp_device("pm1", 1, "pm2");
    Settled world{site};
    world.run_until([&] { return !world.sent.empty(); });
    world.reload(with(site, "pm1", "gate"));
    world.run(3s);
    EXPECT_GE(world.sent[1].time - world.sent[0].time, 1s);
    EXPECT_THAT(world.changes("north/pm1/tamper"), ElementsAre("north/pm1/tamper unknown"));
    EXPECT_EQ(world.show("north/gate/tamper"), "false");
}

TEST(Reload, ADiscoveredDeviceGoesOnUntilTheFileListsIt) {
    const std::string site = ipp_link("discover = true");
    Settled world{site, site + ipp_device("pm1", 1, "pm2")};
    world.reload(site);
    world.run(5s);
    EXPECT_THAT(world.changes(""), IsEmpty());
    world.reload(site + ipp_device("pm1", 1, "pm2"));
    world.run(5s);
    EXPECT_EQ(world.show("north/pm1/tamper"), "false");
    EXPECT_EQ(world.show("north/1/tamper"), "unknown");
}

TEST(Reload, RelaysStayWhateverOnStartSays) {
    for (const std::string start : {"normal", "alarm"}) {
        const std::string site = bus("", fmt::format("on_start = \"{}\"", start));
        Settled world{site};
        ASSERT_EQ(world.command(fmt::format("north/rom/relays/3 set value={}", start == "normal"))
                      .outcome,
                  "done");
        world.forget();
        world.reload(site + zone("z", {"north/rom/relays_wanted/3"}));
        world.run(5s);
        EXPECT_THAT(world.reports, IsEmpty());
        EXPECT_THAT(world.changes("zone"),
                    ElementsAre(start == "normal" ? "zone/z true" : "zone/z false"));
    }
}

TEST(Reload, AZoneThatIsRemovedInAlarmNeedsForceAndReleasesItsRelay) {
    Settled world{bus() + siren("fence", {"north/pm1/tamper"})};
    world.sim("alarm north/pm1/tamper");
    world.run(5s);
    const auto forecast = world.reload(bus());
    EXPECT_EQ(forecast.objection(),
              "without --force, a reload does not release north/rom/relays/1 or drop the alarm of "
              "zone/fence");
    world.run(3s);
    EXPECT_EQ(world.show("north/rom/relays"), "none");
    world.restart();
    world.run(5s);
    EXPECT_EQ(world.show("north/rom/relays"), "none");
}

TEST(Reload, AZoneWhoseAlarmHasEndedUnseenIsNotRemovedWithoutForce) {
    for (const bool is_seen : {false, true}) {
        Settled world{bus() + siren("fence", {"north/pm1/tamper"})};
        world.sim("alarm north/pm1/tamper 1");
        world.run(10s);
        ASSERT_EQ(world.show("alarms/fence/state"), "cleared");
        is_seen ? void(world.command("zone/fence ack")) : void();
        EXPECT_EQ(world.reload(bus() + siren("other", {"north/pm1/tamper"})).objection(),
                  is_seen ? "" : "without --force, a reload does not drop the alarm of zone/fence");
    }
}

TEST(Reload, TheForecastSaysWhichRelaysMove) {
    const std::string both = siren("z", {"north/pm1/tamper", "north/pm1/cable_a"});
    struct Case {
        std::string zones;
        std::vector<std::string> raised, released, dropped;
    };
    for (const Case& expected : std::vector<Case>{
             {both},
             {siren("z", {"north/pm1/tamper"})},
             {siren("z", {"north/pm1/cable_a"}), {}, {"north/rom/relays/1"}, {"zone/z"}},
             {with(both, "\"z\"", "\"renamed\""), {}, {}, {"zone/z"}},
             {with(both, "relays/1", "relays/2"), {"north/rom/relays/2"}, {"north/rom/relays/1"}},
             {both + siren("takes", {"north/pm1/cable_b"}, 8), {}, {"north/rom/relays/8"}},
             {both + siren("outer", {"zone/z"}, 3), {"north/rom/relays/3"}}}) {
        SCOPED_TRACE(expected.zones);
        Settled world{bus() + both};
        world.sim("alarm north/pm1/tamper");
        world.command("north/rom/relays/8 set value=true");
        world.run(5s);
        world.forget();
        const auto forecast = world.reload(bus() + expected.zones);
        EXPECT_EQ(forecast.raised, expected.raised);
        EXPECT_EQ(forecast.released, expected.released);
        EXPECT_EQ(forecast.dropped, expected.dropped);
        world.run(5s);
        std::vector<std::string> moves;
        moves.reserve(expected.raised.size() + expected.released.size());
        for (const std::string& relay : expected.raised) {
            moves.push_back(relay + " true");
        }
        for (const std::string& relay : expected.released) {
            moves.push_back(relay + " false");
        }
        EXPECT_THAT(world.changes("north/rom/relays"), testing::UnorderedElementsAreArray(moves));
    }
}

TEST(Reload, RenamingAPanelDropsItsAlarmButMovingItToAnotherPortDoesNot) {
    const std::string site =
        bus() + panel_link() + siren("hall", {"fire/alarm"}, 1, "on_stale = \"hold\"");
    Settled world{site};
    world.sim(fmt::format("alarm {}", detector));
    world.run(5s);
    world.sim(fmt::format("remove {}", detector));
    world.forget();
    EXPECT_EQ(world.reload(with(site, "ttyS3", "ttyS7")).objection(), "");
    EXPECT_EQ(world.show(fmt::format("{}/alarm", detector)), "true stale");
    world.run(30s);
    EXPECT_THAT(world.changes("north/rom"), IsEmpty());
    EXPECT_THAT(world.reload(bus() + with(panel_link(), "fire", "hall")).dropped,
                testing::Contains(fmt::format("{}/alarm", detector)));
}

TEST(Reload, AHoldThatHasBegunRunsToItsEnd) {
    const std::string site = bus() + siren("z", {"north/pm1/tamper"}, 1, "hold_s = 60");
    Settled world{site};
    world.sim("alarm north/pm1/tamper 1");
    world.run(20s);
    world.reload(site);
    world.run(20s);
    EXPECT_EQ(world.show("zone/z"), "true");
    world.reload(with(site, "60", "5"));
    world.run(15s);
    EXPECT_EQ(world.show("zone/z"), "true");
    world.run(15s);
    EXPECT_EQ(world.show("zone/z"), "false");
}

TEST(Reload, CommandsInFlightEndAsTheyWouldHave) {
    const std::string site = bus() + star_link() + star_readers(1) + panel_link();
    for (int moment = 0; moment < 40; ++moment) {
        Settled world{site};
        for (const char* command :
             {"north/rom/relays/2 set value=true", "north/pm1 get-clock", "yard/r1 verify",
              "yard/r1 read-param name=thw1", "fire acknowledge"}) {
            world.queue(command, 30s);
        }
        world.run(37ms * moment);
        world.reload(site + zone("z", {"fire/alarm"}), 40ms);
        world.run(30s);
        for (const World::Answer& answer : world.answers) {
            EXPECT_EQ(answer.outcome, "done") << answer.reason << " at " << moment;
        }
    }
}

TEST(Reload, CommandsForWhatIsRemovedOrTakenOverHaveAnOutcomeToo) {
    Settled world{bus() + star_link() + star_readers(2) + panel_link()};
    world.sim("cut north");
    world.sim("cut fire");
    for (const char* command : {"north/rom/relays/1 set value=true", "north/pm1 get-clock",
                                "yard/r2 verify", "fire acknowledge"}) {
        world.queue(command);
    }
    world.reload(ipp_link() + ipp_device("rom", 2, "rom8") + star_link() + star_readers(1) +
                 siren("z", {"north/rom/tamper"}));
    for (const World::Answer& answer : world.answers) {
        EXPECT_THAT(answer.outcome, testing::AnyOf("rejected", "unconfirmed"));
        EXPECT_EQ(answer.reason, rtiod::reason_reloaded);
    }
    world.sim("mend north");
    world.run(5s);
    EXPECT_EQ(world.show("north/rom/relays"), "none");
}

TEST(Reload, TheHostHearsOfANewPointAndOfNothingElse) {
    const std::string site = bus() + starcom_link() + starcom_point(1, "north/pm1/tamper");
    Settled world{site};
    world.reload(site + starcom_point(2, "north/pm1/cable_a/1"));
    world.run(5s);
    EXPECT_THAT(world.reports, ElementsAre("s100 shows point 2 as 0"));
    EXPECT_EQ(world.counter("opens", 1), 1);
}

TEST(Reload, TheSealsOfAReaderThatIsRemovedAreNotQuiet) {
    const std::string seal = "yard/seals/SIMA00000001";
    Settled world{star_link() + star_readers(2)};
    world.sim("seal yard/r2 SIMA00000001");
    world.run(60s);
    ASSERT_EQ(world.show(seal + "/tampered"), "false");
    world.reload(star_link() + star_readers(1));
    EXPECT_THAT(world.changes(seal + "/tampered"),
                ElementsAre(seal + "/tampered false", seal + "/tampered false stale"));
    world.run(2min);
    EXPECT_EQ(world.show(seal + "/present"), "false");
}

TEST(Reload, AlarmsThatFoundNoRoomStillCount) {
    const std::string site = panel_link("max_devices = 16");
    Settled world{site};
    for (int device = 1; device <= 20; ++device) {
        world.sim(
            fmt::format("status fire/1/detection/2/{}/1 {}", device, device == 20 ? 1 : 0x14));
    }
    world.run(30s);
    ASSERT_EQ(world.show("fire/overflow"), "true");
    world.forget();
    world.reload(site);
    world.run(5s);
    EXPECT_EQ(world.show("fire/alarm"), "true");
    EXPECT_THAT(world.changes(""), IsEmpty());
    world.sim("clear fire/1/detection/2/20/1");
    world.run(5s);
    EXPECT_EQ(world.show("fire/alarm"), "false");
}

TEST(Reload, AnAlarmThatFoundNoRoomGetsARecordForItsNewZone) {
    Settled world{panel_link("max_devices = 1")};
    world.sim("alarm fire/1/detection/2/4/1");
    world.sim(fmt::format("alarm {}", detector));
    world.run(30s);
    world.reload(panel_link("max_devices = 100") + zone("z", {fmt::format("{}/alarm", detector)}));
    EXPECT_EQ(world.show("zone/z"), "true");
    EXPECT_EQ(world.show("fire/overflow"), "false");
}

TEST(Reload, ANewZoneIsNotQuietWhileAlarmsBeyondTheSpareRowsMayBeItsOwn) {
    const std::string site = panel_link("max_devices = 1\nbaud = 115200");
    Settled world{site};
    for (int device = 0; device < 300; ++device) {
        world.sim(fmt::format("alarm fire/1/detection/{}/{}/1", 1 + device / 100, device % 100));
        world.run(1s);
    }
    ASSERT_THAT(*world.kept.file, HasSubstr("fire/* alarm"));
    world.reload(site + zone("z", {"fire/1/detection/3/99/1/alarm"}));
    EXPECT_EQ(world.show("zone/z"), "false stale");
    world.command("fire report-all");
    world.run(6min);
    EXPECT_EQ(world.show("zone/z"), "true");
}

TEST(Reload, ALowerLimitKeepsTheAlarms) {
    Settled world{panel_link()};
    world.sim("status fire/1/detection/2/1/1 0x2000");
    world.sim("clear fire/1/detection/2/1/1");
    world.sim(fmt::format("alarm {}", detector));
    world.sim("status fire/1/detection/2/9/1 0x14");
    world.run(30s);
    world.reload(panel_link("max_devices = 1"));
    EXPECT_EQ(world.show(fmt::format("{}/alarm", detector)), "true");
    EXPECT_EQ(world.show("fire/trouble"), "true");
    EXPECT_EQ(world.show("fire/overflow"), "true");
}

TEST(Reload, ASourceWithNoVerdictYetIsNoReasonToSkipForce) {
    const std::string more = bus(ipp_device("pm2", 3, "pm2"));
    Settled world{bus() + siren("z", {"north/pm1/tamper"}), more};
    world.sim("alarm north/pm1/tamper");
    world.command("north/rom/relays/8 set value=true");
    world.run(5s);
    const auto forecast = world.reload(more + siren("z", {"north/pm2/tamper"}) +
                                       siren("takes", {"north/pm2/tamper"}, 8));
    EXPECT_THAT(forecast.released, ElementsAre("north/rom/relays/1", "north/rom/relays/8"));
    EXPECT_THAT(forecast.dropped, ElementsAre("zone/z"));
}

TEST(Reload, UnlistingAMissingSealNeedsForceThoughItsLinkStartsAfresh) {
    Settled world{star_link() + star_readers(1) + "[[star.seal]]\nid = \"SIMA00000001\"\n"};
    world.sim("remove yard/SIMA00000001");
    ASSERT_TRUE(world.run_until([&] { return world.show("yard/missing") == "true"; }, 5min));
    EXPECT_THAT(world.reload(star_link("", "/dev/ttyS7") + star_readers(1)).dropped,
                ElementsAre("yard/missing"));
}

TEST(Reload, AnAlarmThatARemovedZoneOwesItsRelayStaysOnTheDiskThroughFurtherReloads) {
    const std::string guarded = bus() + siren("gate", {"north/pm1/tamper"});
    Settled world{guarded};
    world.sim("offline north/rom");
    world.sim("alarm north/pm1/tamper 1");
    world.run(10s);
    for (int reloads = 0; reloads < 2; ++reloads) {
        world.reload(bus());
        world.run(5s);
    }
    world.restart(guarded);
    world.run(5s);
    world.forget();
    world.sim("online north/rom");
    world.run(60s);
    EXPECT_THAT(world.changes("north/rom/relays/1"),
                ElementsAre(HasSubstr("true"), HasSubstr("false")));
}

TEST(Reload, RenumberingAPointThatIsOwedAnAlarmNeedsForce) {
    const std::string site = bus() + starcom_link();
    Settled world{site + starcom_point(1, "north/pm1/tamper")};
    world.sim("unplug s100");
    world.sim("alarm north/pm1/tamper 1");
    world.run(10s);
    const auto remembered = world.kept.current()->save().recollection.lines;
    const auto forecast = world.reload(site + starcom_point(5, "north/pm1/tamper"));
    EXPECT_THAT(
        rtiod::late_objection(forecast.exposed, forecast.outputs, world.image(), remembered),
        HasSubstr("s100/out/1 is still owed an alarm"));
}

TEST(Reload, ADeviceThatIsRemovedAndThenDiscoveredKeepsItsFloor) {
    Settled world{ipp_link() + ipp_device("pm1", 1, "pm2")};
    world.run_until([&] { return !world.sent.empty(); });
    const World::Sent poll = world.sent[0];
    world.reload(ipp_link("discover = true"));
    world.run(5s);
    const auto next = std::ranges::find(world.sent.begin() + 1, world.sent.end(), poll.bytes,
                                        &World::Sent::bytes);
    ASSERT_NE(next, world.sent.end());
    EXPECT_GE(next->time - poll.time, 1s);
}

/// The names in those bytes, at any depth.
void collect_names(std::string_view bytes, std::set<std::string>& names) {
    for (std::size_t at = 0; at < bytes.size();) {
        std::array<std::string_view, 2> parts;
        for (std::string_view& part : parts) {
            std::uint32_t size = 0;
            if (bytes.copy(reinterpret_cast<char*>(&size), sizeof size, at) != sizeof size ||
                size > bytes.size() - at - sizeof size) {
                return;
            }
            part = bytes.substr(at + sizeof size, size);
            at += sizeof size + size;
        }
        names.emplace(parts[0]);
        collect_names(parts[1], names);
    }
}

// A member that is renamed would lose its value in an upgrade. Carry it under its old name.
TEST(Reload, EachNameOfHandOverVersion1IsStillThere) {
    World world{with(bus(), "[[ipp.device]]", "discover = true\n[[ipp.device]]") + star_link() +
                star_readers(1, "area = \"a\"") + panel_link() + starcom_link("allow = [\"raw\"]") +
                starcom_point(1, "zone/z") + siren("z", {"fire/alarm"})};
    world.sim("seal yard/r1 SIMA00000001");
    world.sim(fmt::format("alarm {}", detector));
    world.run(30s);
    world.come_to_rest();
    for (const char* command : {"north/rom/relays/2 set value=true", "north/pm1 get-clock",
                                "yard/r1 verify", "fire acknowledge", "s100 raw hex=00"}) {
        world.queue(command);
    }
    std::set<std::string> names;
    for (int step = 0; step < 100; ++step) {
        collect_names(world.state(), names);
        world.run(50ms);
    }
    std::ifstream stored{SOURCE_DIR "/tests/upgrade/hand-over-1.txt"};
    std::size_t count = 0;
    for (std::string name; stored >> name; ++count) {
        EXPECT_TRUE(names.contains(name)) << name;
    }
    EXPECT_GT(count, 200);
}

}  // namespace
}  // namespace test
