#include <gmock/gmock.h>

#include <regex>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

constexpr const char* rules_file = SOURCE_DIR "/clients/metrics/alerts.yml";

TEST(Metrics, FollowASiteThroughItsLifeAndSatisfyPromtool) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(2) + star_link("", "@/yard") + star_readers(1) +
            "[[star.seal]]\nid = \"IADA01052719\"\n" +
            zone("gate", {"north/d1/cable_a"}, "allow = [\"bypass\"]") +
            zone("door", {"north/d1/tamper"}, "disarmed_during = [\"00:00-24:00\"]")};
    const std::string address = fmt::format("127.0.0.1:{}", free_port());
    const Words exporter{metrics_program, "--dir", rig.dir / "run", "--listen", address};
    Process metrics{exporter};
    ASSERT_TRUE(metrics.says("listening"));
    EXPECT_THAT(run(exporter).output, HasSubstr("cannot listen"));
    std::string page;
    const auto shows = [&](const std::string& line) {
        return eventually([&] {
            page = run({"curl", "-sf", "--noproxy", "*", "http://" + address + "/metrics"}).output;
            return page.find("\n" + line + "\n") != std::string::npos;
        });
    };
    EXPECT_TRUE(shows("rtio_up 0"));

    rig.start();
    rig.sim->type("alarm north/d1/cable_a/17-18");
    rig.sim->type("offline north/d2");
    EXPECT_TRUE(shows(R"(rtio_zone_alarm{zone="gate"} 1)"));
    ASSERT_TRUE(rig.client
                    .send("zone/gate", "bypass",
                          {{"for_s", "600"}, {"reason", "x"}, {"source", "north/d1/cable_a/1"}})
                    .ok());
    ASSERT_TRUE(rig.client.reload().ok());
    EXPECT_TRUE(shows("rtio_zones_bypassed 1"));
    EXPECT_TRUE(shows("rtio_zones_disarmed 1"));
    EXPECT_TRUE(shows(R"(rtio_zone_state{zone="gate",priority="high",state="unacknowledged"} 1)"));
    ASSERT_TRUE(rig.becomes("north/d2/online", "false"));
    EXPECT_TRUE(shows(R"(rtio_device_online{link="north",device="d2"} 0)"));
    EXPECT_THAT(
        page,
        AllOf(
            HasSubstr(R"(rtio_device_online{link="north",device="d1"} 1)"),
            HasSubstr(R"(rtio_points_in_alarm{link="north"} 1)"),
            ContainsRegex(
                R"(rtio_missed_windows_total\{link="north",kind="ipp",window="reply"\} [1-9])"),
            ContainsRegex(
                R"(rtio_reply_time_seconds_bucket\{link="north",kind="ipp",le="0.134217[0-9]*"\} [1-9])"),
            HasSubstr(R"(rtio_reply_time_window_seconds{link="north",kind="ipp"} 0.125)"),
            Not(HasSubstr("IADA")), Not(HasSubstr("cable"))));
    write_text(rig.dir / "page", page);
    const Finished lint = run({"sh", "-c", "promtool check metrics < " + rig.dir / "page"});
    EXPECT_EQ(lint.status, 0) << lint.output;
    // A rule about a series that does not exist would never fire.
    const std::string rules = read_text(rules_file);
    const std::regex series{R"(rtio_\w+)"};
    for (auto name = std::sregex_iterator{rules.begin(), rules.end(), series};
         name != std::sregex_iterator{}; ++name) {
        EXPECT_THAT(page, ContainsRegex("\n" + name->str() + "[{ ]"));
    }

    rig.service->stop(SIGKILL);
    EXPECT_TRUE(shows("rtio_up 0"));
    EXPECT_THAT(page,
                AllOf(Not(ContainsRegex("\nrtio_(link_up|device_online|zone_current)[^ ]* 1")),
                      Not(HasSubstr("rtio_zone_alarm{"))));
    rig.start_service();
    EXPECT_TRUE(shows(R"(rtio_link_up{link="north",kind="ipp"} 1)"));
    EXPECT_EQ(metrics.stop(), 0);
}

TEST(Metrics, TheExampleRulesFireWhenTheyShouldAndOnlyThen) {
    const Finished tested =
        run({"promtool", "test", "rules", SOURCE_DIR "/tests/clients/metrics/alerts_test.yml"});
    EXPECT_EQ(tested.status, 0) << tested.output;
}

TEST(Metrics, ListenOnIpv6OrGiveTheTrueReason) {
    const std::string address = fmt::format("[::1]:{}", free_port());
    Process metrics{{metrics_program, "--dir", "/nonexistent", "--listen", address}};
    ASSERT_TRUE(metrics.says("listen"));
    if (metrics.output().find("cannot") == std::string::npos) {
        EXPECT_THAT(
            run({"curl", "-sfg", "--noproxy", "*", "http://" + address + "/metrics"}).output,
            HasSubstr("rtio_up 0"));
    } else {
        EXPECT_THAT(metrics.output(), ContainsRegex("IPv6|does not have that address"));
    }
}

}  // namespace
}  // namespace test
