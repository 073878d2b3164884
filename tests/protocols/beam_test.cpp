// The real programs, linked with a protocol that nothing outside tests/protocols/beam knows of.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* beam_rtiod = BUILD_DIR "/tests/edition/rtiod";
constexpr const char* beam_sim = BUILD_DIR "/tests/edition/rtio-sim";
constexpr const char* beam_decode = BUILD_DIR "/tests/edition/rtio-decode";

std::string beam_link(const std::string& keys = "") {
    return "[[beam]]\nname = \"door\"\nport = \"@/door\"\n" + keys + "\n";
}

struct BeamRig : Rig {
    explicit BeamRig(std::string links) : Rig{std::move(links)} {
        service_path = beam_rtiod;
        sim_path = beam_sim;
    }

    Finished check() const { return run({beam_rtiod, "--check", "--config", site_file}); }
};

/// The points that are the next to turn true.
Words next_alarms(rtio::Watch& watch, std::size_t count) {
    Words points;
    while (points.size() < count) {
        const auto event = watch.next(30s);
        if (!event) {
            break;
        }
        if (event->value().is_set() && event->quality() == rtio::Quality::good &&
            !event->point().starts_with("alarms/")) {
            points.push_back(event->point());
        }
    }
    return points;
}

TEST(Beam, TheSiteFileTakesItsTableAndAZoneOnIt) {
    const BeamRig rig{beam_link() + zone("hall", {"door/3/broken", "door/alarm"})};
    const Finished check = rig.check();
    EXPECT_EQ(check.status, 0);
    EXPECT_THAT(check.output, testing::StartsWith("ok: 1 link\n1 zone"));
}

TEST(Beam, AnErrorInItsTableOrItsPathsNamesThePlace) {
    for (const auto& [site, error] : std::vector<std::pair<std::string, std::string>>{
             {beam_link("max_barrier = 2"), ":8: beam.max_barrier: unknown key.*max_barriers"},
             {beam_link("baud = 4800"), ":8: beam.baud: .*9600, 19200"},
             {beam_link("allow = [\"forget\"]"), ":8: beam.allow: .*leave the key out"},
             {beam_link() + zone("hall", {"door/256/broken"}), "zone.any: .*door/256/broken"},
         }) {
        const Finished check = BeamRig{site}.check();
        EXPECT_EQ(check.status, 2) << site;
        EXPECT_THAT(check.output, ContainsRegex(error));
    }
}

TEST(Beam, TheProductsProgramsDoNotHaveIt) {
    const Rig rig{beam_link()};
    for (const Words& command : {Words{rtiod_program, "--check", "--config", rig.site_file},
                                 Words{sim_program, "--config", rig.site_file}}) {
        const Finished refusal = run(command);
        EXPECT_EQ(refusal.status, 2);
        EXPECT_THAT(refusal.output, HasSubstr("beam: unknown key"));
    }
    for (const char* program : {rtiod_program, sim_program, decode_program}) {
        EXPECT_EQ(read_text(program).find("beam"), std::string::npos) << program;
    }
    for (const char* program : {beam_rtiod, beam_sim, beam_decode}) {
        EXPECT_NE(read_text(program).find("beam"), std::string::npos) << program;
    }
}

TEST(Beam, AnAlarmReachesAClientThenTheSummaryThenAZone) {
    BeamRig rig{beam_link() + zone("hall", {"door/alarm"})};
    rig.start("door");
    ASSERT_TRUE(rig.becomes("zone/hall", "false"));
    rtio::Watch watch = rig.client.watch();
    rig.sim->type("break door 3");
    EXPECT_THAT(next_alarms(watch, 3), ElementsAre("door/3/broken", "door/alarm", "zone/hall"));

    rig.sim->type("clear door 3");
    EXPECT_TRUE(rig.becomes("zone/hall", "false"));
    EXPECT_TRUE(rig.becomes("door/3/broken", "false"));
    EXPECT_TRUE(eventually([&] { return run(rig.ctl({"get"})).status == 0; })) << "all is good";
}

TEST(Beam, AFullPoolRaisesOverflowAndKeepsTheAlarm) {
    BeamRig rig{beam_link("max_barriers = 1") + zone("hall", {"door/alarm"})};
    rig.start("door");
    rig.sim->type("clear door 1");
    ASSERT_TRUE(rig.becomes("door/1/broken", "false"));
    EXPECT_EQ(rig.show("door/overflow"), "false");

    rtio::Watch watch = rig.client.watch("door/2");
    rig.sim->type("break door 2");
    EXPECT_THAT(next_alarms(watch, 1), ElementsAre("door/2/broken"));
    EXPECT_TRUE(rig.becomes("door/overflow", "true"));
    EXPECT_TRUE(rig.service->says("no room for more than 1 barriers; raise max_barriers"));
    const std::uint64_t heard = rig.counter("bytes_in");
    ASSERT_TRUE(eventually([&] { return rig.counter("bytes_in") > heard + 45; })) << "3 rounds";
    EXPECT_TRUE(rig.becomes("zone/hall", "true"));

    rig.sim->type("clear door 2");
    EXPECT_TRUE(rig.becomes("zone/hall", "false"));
    EXPECT_EQ(rig.show("door/overflow"), "true");
}

TEST(Beam, ABarrierThatGoesInAlarmStaysUntilItIsForgotten) {
    BeamRig rig{beam_link()};
    rig.start("door");
    rig.sim->type("break door 3");
    ASSERT_TRUE(rig.becomes("door/alarm", "true"));
    rig.sim->type("remove door 3");
    ASSERT_TRUE(rig.becomes("door/3/broken", "true stale"));
    EXPECT_TRUE(rig.becomes("door/alarm", "true stale"));

    EXPECT_EQ(rig.client.send("door/3", "forget").outcome, rtio::Outcome::done);
    EXPECT_TRUE(rig.becomes("door/alarm", "false"));
    EXPECT_EQ(rig.show("door/3/broken"), "false") << "as any barrier that has not spoken";
}

TEST(Beam, ASilentLineTurnsStaleAfterItsTimeAndRecovers) {
    BeamRig rig{beam_link("silence_s = 4") + zone("hall", {"door/1/broken"})};
    const auto before_last_round = std::chrono::steady_clock::now();
    rig.start("door");
    rig.sim->type("clear door 1");
    ASSERT_TRUE(rig.becomes("door/1/broken", "false"));
    rig.sim->type("cut door");
    ASSERT_TRUE(rig.becomes("door/up", "false"));
    EXPECT_GE(std::chrono::steady_clock::now() - before_last_round, 4s);
    for (const char* point : {"door/1/broken", "door/alarm", "zone/hall"}) {
        EXPECT_TRUE(rig.becomes(point, "false stale")) << point;
    }

    rig.sim->type("mend door");
    for (const char* point : {"door/1/broken", "door/alarm", "zone/hall"}) {
        EXPECT_TRUE(rig.becomes(point, "false")) << point;
    }
}

TEST(Beam, HeartbeatsWithAFrameMissingBetweenThemProveNoQuiet) {
    BeamRig rig{beam_link()};
    rig.start_sim();
    rig.sim->type("cut door");
    ASSERT_TRUE(rig.sim->says("> cut door"));
    rig.start_service();
    ASSERT_TRUE(rig.becomes("door/alarm", "false stale"));
    rtio::Watch watch = rig.client.watch("door");
    // Heartbeats 0 and 2, barrier 9 broken, and heartbeat 4, which ends the first whole round.
    rig.sim->type("mend door\ninject door B5000000B5 B5020000B7 B5030209C3 B5040000B9\ncut door");
    EXPECT_THAT(next_alarms(watch, 3), ElementsAre("door/9/broken", "door/alarm", "door/up"));
}

TEST(Beam, TheDecoderKnowsItFromItsBytes) {
    EXPECT_EQ(run({beam_decode, "B5 07 02 03 C1  B5 08 00 00 BD  B5 09 01 03 00"}).output,
              "broken serial=7 barrier=3\n"
              "heartbeat serial=8\n"
              "garbage  REJECTED: wrong checksum\n"
              "    B5 09 01 03 00\n");
    EXPECT_THAT(run({beam_decode, "--protocol", "beam", "B5 00 03 00 B8"}).output,
                HasSubstr("REJECTED: unknown kind"));
}

TEST(Beam, TheDecoderExplainsAndReplaysACapture) {
    BeamRig rig{beam_link()};
    rig.start("door");
    const std::string file = rig.dir / "door.pcap";
    Process capture{rig.ctl({"capture", "door", "-w", file})};
    ASSERT_TRUE(capture.says("capturing"));
    rig.sim->type("break door 3");
    const auto story = AllOf(HasSubstr(R"(protocol="beam")"),
                             ContainsRegex("< broken serial=[0-9]+ barrier=3.*< heartbeat"));
    EXPECT_TRUE(eventually([&] { return testing::Value(run({beam_decode, file}).output, story); }));
    EXPECT_EQ(capture.stop(SIGINT), 0);

    EXPECT_THAT(run({beam_decode, "--replay", rig.site_file, file}).output,
                AllOf(HasSubstr("door/3/broken = true (good)\ndoor/alarm = true (good)"),
                      HasSubstr("frame_errors = 0")));
}

TEST(Beam, TheProbePrintsATableThatTheServiceRuns) {
    BeamRig rig{beam_link("baud = 19200")};
    rig.start_sim();
    EXPECT_THAT(run({beam_sim, "--help"}).output, HasSubstr("break LINK N"));
    const Finished probe = run({"sh", "-c",
                                fmt::format("{} --probe {} --listen 2 >{}", beam_rtiod,
                                            rig.dir / "door", rig.dir / "found")});
    ASSERT_EQ(probe.status, 0) << probe.output;
    EXPECT_THAT(probe.output, HasSubstr("found a controller of light barriers"));
    const std::string found = read_text(rig.dir / "found");
    EXPECT_EQ(found, fmt::format("[[beam]]\nname = \"beam_door\"\nport = \"{}\"\nbaud = 19200\n",
                                 rig.dir / "door"));
    EXPECT_EQ(run({beam_rtiod, "--check", "--config", rig.dir / "found"}).output, "ok: 1 link\n");

    BeamRig commissioned{found};
    commissioned.start_service();
    EXPECT_TRUE(commissioned.becomes("beam_door/alarm", "false"));
}

}  // namespace
}  // namespace test
