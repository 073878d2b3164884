// RTIO_KILLS=N kills the service more often than CI does.
#include <gmock/gmock.h>

#include <random>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

TEST(Kills, LeaveNoTornRecordNothingGoodAndNoRelayGlitch) {
    const char* chosen = std::getenv("RTIO_KILLS");
    const int kills = chosen != nullptr ? std::stoi(chosen) : 8;
    Rig rig{ipp_link("", "@/north") + ipp_device("rom", 2, "rom16") + ipp_device("pm1", 1, "pm2")};
    rig.start();
    ASSERT_TRUE(eventually([&] { return rig.client.set("north/rom/relays/3", true).ok(); }));
    std::mt19937 random{std::random_device{}()};
    for (int round = 0; round < kills; ++round) {
        // The cells only ever change all together, so a record with some of them is a torn one.
        rig.sim->type(round % 2 == 0 ? "alarm north/pm1/cable_a" : "clear north/pm1/cable_a");
        const Process set{
            rig.ctl({"set", "north/rom/relays/9", round % 2 == 0 ? "true" : "false"})};
        std::this_thread::sleep_for(1ms * (random() % 2500));
        kill(rig.service->pid(), random() % 4 == 0 ? SIGSTOP : SIGKILL);
        std::this_thread::sleep_for(1s);
        for (const rtio::Reading& reading : rig.client.get_all()) {
            ASSERT_NE(reading.quality, rtio::Quality::good) << reading.point;
        }
        ASSERT_THAT(rig.show("north/pm1/cable_a"),
                    testing::AnyOf("unknown", "none stale", "1-216 stale"));
        ASSERT_EQ(rig.service->stop(SIGKILL), 128 + SIGKILL);
        rig.start_service();
    }
    ASSERT_TRUE(rig.becomes("north/rom/relays/3", "true"));
    std::istringstream moves{rig.sim->output()};
    for (std::string line; std::getline(moves, line);) {
        if (line.starts_with("north/rom/relays/") && !line.starts_with("north/rom/relays/9 ")) {
            EXPECT_EQ(line, "north/rom/relays/3 moves to alarm");
        }
    }
}

}  // namespace
}  // namespace test
