#include <gmock/gmock.h>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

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

}  // namespace
}  // namespace test
