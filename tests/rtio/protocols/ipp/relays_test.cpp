#include <gmock/gmock.h>

#include "tests/support/ipp_wire.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr int rom = 100;
constexpr const char* state_name = "north.rom.relays";

struct Bus : World {
    explicit Bus(const std::string& keys = "", int others = 1)
        : World{ipp_link() + ipp_devices(others) + ipp_device("rom", rom, "rom16", keys)} {
        run(6s);
    }

    const Answer& set(int relay, bool value, Duration timeout = 10s) {
        return queue(fmt::format("north/rom/relays/{} set value={}", relay, value), timeout);
    }
    /// What the polls have carried, without repeats.
    std::vector<int> carried() const {
        std::vector<int> masks;
        for (const IppRequest& request : ipp_requests(*this, rom)) {
            if (request.is_poll() && (masks.empty() || masks.back() != request.relays)) {
                masks.push_back(request.relays);
            }
        }
        return masks;
    }
};

TEST(IppRelays, ASetIsStoredThenSentThenConfirmed) {
    Bus bus;
    bus.disk_delay = 2500ms;
    const auto& answer = bus.set(10, true);
    bus.run(2400ms);
    EXPECT_THAT(bus.carried(), ElementsAre(0));
    bus.run(2s);
    EXPECT_EQ(bus.disk[state_name].value, 0x0200);
    EXPECT_THAT(bus.carried(), ElementsAre(0, 0x0200));
    EXPECT_EQ(answer.outcome, "done");
    EXPECT_EQ(bus.show("north/rom/relays"), "10");
    EXPECT_EQ(bus.show("north/rom/relays_wanted"), "10");
}

TEST(IppRelays, AChangeTakesTheFirstSlotThatTheFloorsAllow) {
    for (const auto& [asked_after, sent_after] : {std::pair{10ms, 1000ms}, {1260ms, 1375ms}}) {
        Bus bus{"", 15};
        ASSERT_TRUE(await_request(bus, rom));
        const Time polled = bus.now();
        bus.run(asked_after);
        bus.set(1, true);
        ASSERT_TRUE(await_request(bus, rom));
        EXPECT_EQ(bus.now() - polled, sent_after);
        EXPECT_EQ(bus.carried().back(), 1);
    }
}

TEST(IppRelays, AShortPulseStaysUntilTheModuleHasConfirmedIt) {
    Bus bus;
    ASSERT_TRUE(await_request(bus, 1));
    bus.run(50ms);
    bus.sim("deafen north");
    const auto& on = bus.set(3, true);
    const auto& off = bus.set(3, false);
    bus.run(5s);
    EXPECT_THAT(bus.reports, ElementsAre("north/rom/relays/3 moves to alarm",
                                         "north/rom/relays/3 moves to normal"));
    EXPECT_EQ(on.outcome, "done");
    EXPECT_EQ(off.outcome, "done");
}

TEST(IppRelays, BusyModulesDoNotStarveASensor) {
    std::string site = ipp_link() + ipp_device("pm", 1, "pm2");
    for (int n = 2; n <= 16; ++n) {
        site += ipp_device(fmt::format("r{}", n), n, "rom8");
    }
    World world{site};
    world.run(6s);
    world.disk_delay = 0s;
    for (int round = 0; round < 300; ++round) {
        for (int n = 2; n <= 16; ++n) {
            world.queue(fmt::format("north/r{}/relays/1 set value={}", n, round % 2 == 0));
        }
        world.run(200ms);
    }
    EXPECT_LE(longest_gap_between_polls(world, 1), 4250ms);
    EXPECT_EQ(broken_floor(world), "");
}

TEST(IppRelays, TheFirstPollAfterARestartCarriesTheLastState) {
    Bus bus;
    bus.set(2, true);
    ASSERT_TRUE(bus.run_until([&] { return bus.disk.contains(state_name); }));
    bus.restart();
    bus.sent.clear();
    bus.run(5s);
    EXPECT_THAT(bus.carried(), ElementsAre(2));
}

TEST(IppRelays, OnStartCanOverrideTheLastState) {
    for (const auto& [keys, mask] :
         {std::pair{"on_start = \"normal\"", 0}, {"on_start = \"alarm\"", 0xFFFF}}) {
        Bus bus{keys};
        bus.set(2, mask == 0);
        bus.run(3s);
        bus.restart();
        bus.sent.clear();
        bus.run(5s);
        EXPECT_THAT(bus.carried(), ElementsAre(mask));
    }
}

TEST(IppRelays, ADamagedStateSendsThemToAlarmForGood) {
    Bus bus;
    bus.disk[state_name] = {.state = rtiod::Recalled::State::damaged, .problem = "it is damaged"};
    bus.sent.clear();
    for (int start = 0; start < 2; ++start) {
        bus.restart();
        bus.run(5s);
    }
    EXPECT_THAT(bus.carried(), ElementsAre(0xFFFF));
    EXPECT_EQ(bus.disk[state_name].value, 0xFFFF);
    EXPECT_TRUE(bus.logged("it is damaged; its relays go to alarm"));
}

TEST(IppRelays, AFullDiskRejectsASetAndPollingGoesOn) {
    Bus bus;
    bus.disk_error = ENOSPC;
    const auto& answer = bus.set(1, true);
    bus.run(10s);
    EXPECT_EQ(answer.outcome, "rejected");
    EXPECT_THAT(answer.reason, HasSubstr("No space left"));
    EXPECT_THAT(bus.carried(), ElementsAre(0));
    EXPECT_EQ(longest_gap_between_polls(bus, 1), 1s);
    bus.disk_error = 0;
    EXPECT_EQ(bus.command("north/rom/relays/2 set value=true").outcome, "done");
    EXPECT_EQ(bus.show("north/rom/relays"), "2");
}

TEST(IppRelays, ARejectedSetIsNotLeftOnTheDiskForARestartToCarryOut) {
    Bus bus;
    bus.disk_delay = 3s;
    const auto& answer = bus.set(1, true, 2s);
    ASSERT_TRUE(bus.run_until([&] { return answer.outcome != "pending"; }));
    EXPECT_EQ(answer.outcome, "rejected");
    bus.restart();
    bus.run(10s);
    EXPECT_THAT(bus.carried(), ElementsAre(0));
}

TEST(IppRelays, ASetThatCannotBeTakenBackIsUnconfirmed) {
    Bus bus;
    bus.disk_delay = 3s;
    const auto& answer = bus.set(1, true, 2s);
    bus.run(4s);
    bus.disk_error = EIO;
    bus.run(4s);
    EXPECT_EQ(answer.outcome, "unconfirmed");
    EXPECT_EQ(bus.show("north/rom/relays_wanted"), "1");
}

TEST(IppRelays, AnUnconfirmedSetStaysWantedAndAnOfflineModuleTakesNoMore) {
    Bus bus;
    bus.sim("offline north/rom");
    const auto& first = bus.set(4, true);
    bus.run(6s);
    EXPECT_EQ(first.outcome, "unconfirmed");
    EXPECT_EQ(bus.show("north/rom/relays_wanted"), "4");
    EXPECT_EQ(bus.show("north/rom/relays"), "none stale");
    EXPECT_EQ(bus.set(5, true).reason, "the device is offline");
    bus.sim("online north/rom");
    bus.run(3s);
    EXPECT_EQ(bus.show("north/rom/relays"), "4");
}

TEST(IppRelays, ALateReplyConfirmsNoSet) {
    Bus bus{"", 0};
    bus.sim("delay north 150 100%");
    EXPECT_EQ(bus.command("north/rom/relays/1 set value=true").outcome, "unconfirmed");
}

TEST(IppRelays, AJammedRelayFailsAndCanStillBeReleased) {
    Bus bus;
    bus.sim("jam north/rom 6");
    EXPECT_EQ(bus.command("north/rom/relays/6 set value=true").outcome, "failed");
    EXPECT_EQ(bus.command("north/rom/relays/6 set value=false").outcome, "done");
}

TEST(IppRelays, AModuleThatLostPowerIsPutBack) {
    Bus bus;
    bus.set(1, true);
    bus.run(2s);
    bus.sim("power-cycle north/rom");
    bus.run(8s);
    EXPECT_EQ(bus.show("north/rom/relays"), "1");
}

TEST(IppRelays, OnStopHoldsOrAlarmsAndLeavesTheStoredStateAlone) {
    Bus holding;
    holding.stop();
    EXPECT_THAT(holding.reports, IsEmpty());

    Bus bus{"on_stop = \"alarm\""};
    bus.set(1, true);
    bus.run(2s);
    bus.stop();
    EXPECT_THAT(bus.carried(), ElementsAre(0, 1, 0xFFFF));
    EXPECT_EQ(bus.disk[state_name].value, 1);
    EXPECT_EQ(broken_floor(bus), "");
}

TEST(IppRelays, OnStopTriesAModuleWhoseRepliesAreLost) {
    Bus bus{"on_stop = \"alarm\""};
    bus.sim("drop north 100%");
    bus.run(10s);
    bus.stop();
    EXPECT_THAT(bus.carried(), ElementsAre(0, 0xFFFF));
    EXPECT_EQ(broken_floor(bus), "");
}

TEST(IppRelays, AStalledDiskLeavesNoSetWithoutAnOutcome) {
    Bus bus;
    bus.disk_delay = 1h;
    const auto& being_written = bus.set(1, true, 2s);
    const auto& behind_it = bus.set(2, true, 2s);
    bus.run(2s);
    EXPECT_EQ(behind_it.outcome, "rejected");
    bus.run(5s);
    EXPECT_EQ(being_written.outcome, "unconfirmed");
    EXPECT_THAT(bus.carried(), ElementsAre(0));
}

TEST(IppRelays, TheHeartbeatRelayTogglesWithEachPollAndTakesNoSet) {
    Bus bus{"heartbeat_relay = 16"};
    EXPECT_THAT(bus.carried(), ElementsAre(0, 0x8000, 0, 0x8000, 0));
    EXPECT_THAT(bus.set(16, true).reason, HasSubstr("heartbeat_relay"));
    EXPECT_THAT(bus.disk, IsEmpty());
}

}  // namespace
}  // namespace test
