#include <gmock/gmock.h>

#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/tcp_peer.hpp"

namespace test {
namespace {

using testing::HasSubstr;

TEST(Star, ACutSealAmong200ReachesAWatcherThroughVerifyAndThroughAnAlert) {
    // The first reader sends no alerts, and the last never verifies by itself.
    Rig rig{star_link("", "@/yard") + star_readers(3, "expected_seals = 50") +
            star_reader("r4", 4, "alerts = \"unsync\"\nverify_every_s = 0")};
    rig.start_sim();
    for (int reader = 1; reader <= 4; ++reader) {
        rig.sim->type(fmt::format("seals yard/r{} 50", reader));
    }
    rig.start_service();
    ASSERT_TRUE(rig.becomes("yard/tampered", "false"));
    const Process watcher{rig.ctl({"--json", "watch", "--snapshot", "yard"})};
    ASSERT_TRUE(watcher.says("yard/tampered"));

    rig.sim->type("tamper yard/SIMA00000200");
    EXPECT_TRUE(
        watcher.says(R"("yard/seals/SIMA00000200/tampered","value":true,"quality":"good")"));
    rig.sim->type("tamper yard/SIMA00000001");
    EXPECT_TRUE(
        eventually([&] { return rig.show("yard/seals/SIMA00000001/tampered") == "true"; }, 200s));
    EXPECT_TRUE(
        watcher.says(R"("yard/seals/SIMA00000001/tampered","value":true,"quality":"good")"));
}

TEST(Star, ALargeResultReachesTheClientAndTheTtyFollowsAChangeOfRate) {
    Rig rig{star_link("allow = [\"set-baud\"]\noffline_after = 9", "@/yard") +
            star_readers(1, "verify_every_s = 0")};
    rig.start_sim();
    rig.sim->type("param yard/r1 thw1 10");
    rig.sim->type("seal yard/r1 IADA01052719");
    rig.start_service();
    ASSERT_TRUE(rig.becomes("yard/up", "true"));
    // On a real clock a stall may cost any one command its reply.
    const auto send = [&](const char* command, const rtio::Arguments& arguments) {
        rtio::Reply reply;
        eventually([&] { return (reply = rig.client.send("yard/r1", command, arguments)).ok(); });
        return reply.result;
    };
    EXPECT_THAT(send("set-baud", {{"baud", "38400"}}), HasSubstr("baud = 38400"));
    EXPECT_THAT(send("seal-read-data", {{"seal", "IADA01052719"}, {"length", "2048"}}),
                HasSubstr(std::string(4096, '0')));
    EXPECT_EQ(rig.counter("opens"), 1);
}

std::string control_room(const std::string& keys) {
    return ipp_link("", "@/north") + ipp_devices(1) +
           starcom_link(fmt::format("tcp_port = {}\n{}", free_port(), keys)) +
           starcom_point(1, "north/d1/tamper");
}

void pulse_tamper(Rig& rig) {
    rig.sim->type("alarm north/d1/tamper 0");
    ASSERT_TRUE(rig.becomes("north/d1/tamper", "true"));
    ASSERT_TRUE(rig.becomes("north/d1/tamper", "false"));
}

TEST(ControlRoom, MovesToTheAlternateWithNoAlarmLostAndReturnsToThePrimary) {
    Rig rig{control_room("return_to_primary_s = 1")};
    rig.start("s100");
    ASSERT_TRUE(rig.sim->says("point 1 as 0"));
    rig.sim->type("stop-host s100 2\nstop-host s100 1");
    ASSERT_TRUE(rig.becomes("s100/up", "false"));
    pulse_tamper(rig);
    rig.sim->type("start-host s100 2");
    EXPECT_TRUE(rig.sim->says("point 1 as 1\ns100 shows point 1 as 0"));
    EXPECT_TRUE(rig.service->says("connected to 127.0.0.2"));

    rtio::Watch watch = rig.client.watch("s100/up");
    const std::uint64_t opens = rig.counter("opens", 1);
    rig.sim->type("start-host s100 1");
    EXPECT_TRUE(eventually([&] { return rig.counter("opens", 1) > opens; }));
    rig.sim->type("stop-host s100 2\ninput s100 5 1");
    EXPECT_TRUE(rig.becomes("s100/in/5", "true"));
    EXPECT_FALSE(watch.poll()) << "the link stays up during the return";
}

TEST(ControlRoom, AnAlarmThatAPrimaryTookAndNeverReadGoesToTheAlternateAfterTheReset) {
    const int port = free_port();
    Fd primary = listen_on("127.0.0.1", port);
    const Fd alternate = listen_on("127.0.0.2", port);
    Rig rig{ipp_link("", "@/north") + ipp_devices(1) +
            starcom_link(fmt::format("tcp_port = {}", port)) + starcom_point(1, "north/d1/tamper")};
    // The simulator plays the fence alone.
    const std::string site = read_text(rig.site_file);
    write_text(rig.dir / "fence.toml", site.substr(0, site.find("[[starcom]]")));
    rig.sim.emplace(Words{sim_program, "--config", rig.dir / "fence.toml"});
    rig.start_service();
    ASSERT_TRUE(rig.becomes("s100/up", "true"));
    ASSERT_TRUE(rig.becomes("north/d1/tamper", "false"));
    pulse_tamper(rig);
    std::this_thread::sleep_for(3s);  // By then TCP's acknowledgement counts as safe.
    primary = {};

    const Fd host = answer(alternate);
    std::string got;
    EXPECT_TRUE(eventually([&] {
        std::array<char, 256> bytes{};
        got.append(bytes.data(),
                   std::max<ssize_t>(0, read(host.get(), bytes.data(), bytes.size())));
        return got.find(std::string{"\x03\x01\x00", 3}) != std::string::npos;
    }));
    EXPECT_THAT(got, HasSubstr("\x03\x01\x01"));
}

TEST(Stall, APollThatHasWaitedThroughItKeepsNoDeadPanelAlive) {
    Rig rig{panel_link("silence_s = 60", "@/fire")};
    rig.start("fire");
    ASSERT_TRUE(rig.becomes("fire/alarm", "false"));
    kill(rig.service->pid(), SIGSTOP);
    std::this_thread::sleep_for(3s);
    rig.sim->type("offline fire");
    std::this_thread::sleep_for(8s);
    kill(rig.service->pid(), SIGCONT);
    ASSERT_TRUE(eventually([&] { return rig.client.status().alive; }));
    EXPECT_EQ(rig.show("fire/alarm"), "false stale");
    EXPECT_THAT(rig.client.why("fire/alarm"), HasSubstr("stalled"));
}

TEST(ControlRoom, AServerTakesOnlyItsListedHosts) {
    Rig rig{control_room("mode = \"server\"\nlisten = \"127.0.0.1\"")};
    rig.start_service();
    std::string site = read_text(rig.site_file);
    const std::string listed = "[\"127.0.0.1\",";
    write_text(rig.dir / "stranger.toml",
               site.replace(site.find(listed), listed.size(), "[\"127.0.0.9\","));
    {
        const Process stranger{{sim_program, "--config", rig.dir / "stranger.toml"}};
        EXPECT_TRUE(rig.service->says("refused 127.0.0.9"));
        EXPECT_EQ(rig.counter("opens", 1), 0);
    }
    rig.start_sim();
    EXPECT_TRUE(rig.sim->says("point 1 as 0"));
    EXPECT_EQ(rig.show("s100/up"), "true");
}

TEST(DemoSite, AFenceCellAFireDetectorAndACutSealEachMoveARelayAndReachTheControlRoom) {
    const TempDir dir;
    const std::string site = SOURCE_DIR "/rt-config/sites/demo.toml";
    const std::string scenario = SOURCE_DIR "/rt-config/sites/demo.scenario";
    const Process sim{
        {sim_program, "--config", site, "--rehearse", dir.path(), "--scenario", scenario}};
    ASSERT_TRUE(sim.says("ready"));
    Process service{{rtiod_program, "--config", site, "--rehearse", dir.path()}, preload_guard};
    const std::int64_t faults = realtime_page_faults(service);
    for (int n = 1; n <= 3; ++n) {
        EXPECT_TRUE(sim.says(fmt::format("north/rom/relays/{} moves to alarm", n)));
        EXPECT_TRUE(sim.says(fmt::format("s100 shows point {} as 1", n)));
    }
    if (rtio::Client{dir.path()}.status().realtime.memory_locked) {
        EXPECT_EQ(realtime_page_faults(service), faults);
    }
    EXPECT_EQ(service.stop(), 0) << service.output();
}

}  // namespace
}  // namespace test
