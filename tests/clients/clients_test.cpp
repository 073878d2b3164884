#include <gmock/gmock.h>
#include <poll.h>
#include <rtio/rtio.h>
#include <sys/stat.h>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using Kind = rtio::Event::Kind;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

struct Clients : testing::Test {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom16"),
            "max_clients = 2"};

    void SetUp() override {
        rig.start();
        ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
    }
};

TEST_F(Clients, RtioctlSpeaksTheContractsJson) {
    rig.sim->type("alarm north/pm1/cable_a/17-19");
    ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "17-19"));
    const std::string time = R"("[0-9]{4}-[0-9-]{5}T[0-9:]{8}\.[0-9]{6}Z")";
    EXPECT_THAT(
        run(rig.ctl({"--json", "get", "north/pm1/cable_a"})).output,
        ContainsRegex(
            R"(^\{"point":"north/pm1/cable_a","value":\[17,18,19\],"quality":"good","time":)" +
            time + R"(,"seen":)" + time));
    EXPECT_THAT(run(rig.ctl({"get", "north/pm1/cable_a/18", "--json"})).output,
                HasSubstr(R"("value":true)"));
    EXPECT_THAT(
        run(rig.ctl({"--json", "status"})).output,
        ContainsRegex(
            R"(^\{"alive":true,"pid":[0-9]+,.*"links":\[\{"name":"north","kind":"ipp","up":true,.*"counters":\{"requests":[1-9])"));
    EXPECT_EQ(run(rig.ctl({"--json", "send", "north/pm1", "set-tag", "tag=North gate"})).output,
              "{\"outcome\":\"done\",\"result\":{\"tag\":\"North gate\"}}\n");
    EXPECT_THAT(run(rig.ctl({"--json", "commands", "north/pm1"})).output,
                HasSubstr(R"("command":"set-tag")"));
}

TEST_F(Clients, RtioctlShowsPeopleRangesAndAlarmsWithoutColourInAPipe) {
    rig.sim->type("alarm north/pm1/cable_a/17-19");
    ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "17-19"));
    const std::string output = run(rig.ctl({"get", "north/pm1"})).output;
    EXPECT_THAT(output, ContainsRegex("north/pm1/cable_a +17-19 +ALARM\n"));
    EXPECT_THAT(output, Not(HasSubstr("\x1b")));
}

TEST_F(Clients, RtioctlAndTheLogSayWhyAPointIsStale) {
    rig.sim->type("alarm north/pm1/cable_a_fault");
    ASSERT_TRUE(rig.becomes("north/pm1/cable_a/1", "false stale"));
    EXPECT_THAT(run(rig.ctl({"get", "north/pm1"})).output,
                ContainsRegex("north/pm1/cable_a .*: cable A is cut or faulty\n"));
    EXPECT_THAT(run(rig.ctl({"--json", "get", "north/pm1/cable_a"})).output,
                HasSubstr(R"(,"why":"cable A is cut or faulty"})"));
    EXPECT_THAT(run(rig.ctl({"top", "--once"})).output,
                HasSubstr("north/pm1/cable_a: cable A is cut or faulty"));
    EXPECT_TRUE(rig.service->says("north: pm1/cable_a is stale: cable A is cut or faulty"));
}

TEST_F(Clients, RtioctlShowsAndExportsTheHistogramsWithTheirMargins) {
    EXPECT_THAT(run(rig.ctl({"latency"})).output,
                ContainsRegex("north +reply_time +[1-9].* 125.0ms +[0-9.]+ms .*█"));
    EXPECT_THAT(
        run(rig.ctl({"--json", "latency", "north"})).output,
        ContainsRegex(
            R"("histogram":"reply_time".*"window_ns":125000000,"margin_ns":[0-9]+,"buckets":\[\{"below_ns")"));
    EXPECT_THAT(run(rig.ctl({"latency", "--csv"})).output,
                ContainsRegex("\nnorth,reply_time,125000000,[0-9]+,[1-9]"));
    EXPECT_EQ(run(rig.ctl({"latency", "south"})).status, 2);

    rig.sim->type("unplug north");
    ASSERT_TRUE(rig.becomes("north/up", "false"));
    EXPECT_THAT(run(rig.ctl({"latency", "--seconds", "0.1"})).output,
                ContainsRegex("reply_time +0\n"));
    rig.service->stop();
    EXPECT_EQ(run(rig.ctl({"latency"})).status, 3);
}

TEST_F(Clients, RtioctlExitsAsTheContractSays) {
    EXPECT_EQ(run(rig.ctl({"get", "north/pm9"})).status, 2);
    EXPECT_EQ(run(rig.ctl({"watch", "north/pm9"})).status, 2);
    EXPECT_EQ(run(rig.ctl({"set", "north/rom/relays/1", "maybe"})).status, 2);
    EXPECT_EQ(run(rig.ctl({"send", "north/pm1", "ping", "loudly"})).status, 2);
    EXPECT_EQ(run(rig.ctl({"dance"})).status, 2);
    EXPECT_EQ(run(rig.ctl({"send", "north/pm1", "reboot"})).status, 1);
    EXPECT_EQ(run(rig.ctl({"send", "north", "flush"})).status, 0);
    EXPECT_EQ(run({rtioctl_program, "--dir", rig.dir / "nowhere", "get"}).status, 3);
    EXPECT_EQ(
        run({rtioctl_program, "status"}, [&] { setenv("RTIO_DIR", (rig.dir / "run").c_str(), 1); })
            .status,
        0);
}

TEST_F(Clients, AWatchDrainsTheOldRunAndThenFollowsTheNew) {
    rtio::Watch watch = rig.client.watch("north/pm1/tamper");
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    rig.service->stop(SIGKILL);
    rig.start_service();

    const rtio::Event old_run = watch.next(30s).value();
    EXPECT_EQ(old_run.value(), rtio::Value{true});
    EXPECT_EQ(watch.next(30s).value().kind, Kind::service_down);
    EXPECT_EQ(watch.next(30s).value().kind, Kind::service_up);
    const rtio::Event new_run = watch.next(30s).value();
    EXPECT_EQ(new_run.value(), rtio::Value{true});
    EXPECT_NE(new_run.position.run, old_run.position.run);
}

TEST_F(Clients, TheCInterfaceGivesEachPartOfAReadingAnEventAndAReply) {
    rtio_client* site = nullptr;
    rtio_watch* watch = nullptr;
    const std::array paths{"north/rom/relays", "north/rom/type"};
    ASSERT_EQ(rtio_open((rig.dir / "run").c_str(), &site), RTIO_OK);
    ASSERT_EQ(rtio_watch_open(site, paths.data(), 1, 0, &watch), RTIO_OK);
    rtio_event* event = nullptr;
    EXPECT_EQ(rtio_watch_next(watch, 0, &event), RTIO_TIMEOUT);

    rtio_reply* reply = nullptr;
    ASSERT_EQ(rtio_set(site, "north/rom/relays/9", true, -1, &reply), RTIO_OK);
    EXPECT_EQ(rtio_reply_outcome(reply), RTIO_DONE);
    rtio_reply_free(reply);
    ASSERT_EQ(rtio_send(site, "north/rom", "reboot", nullptr, 0, 1000, &reply), RTIO_OK);
    EXPECT_EQ(rtio_reply_outcome(reply), RTIO_REJECTED);
    EXPECT_THAT(rtio_reply_reason(reply), HasSubstr("allow"));
    rtio_reply_free(reply);

    ASSERT_EQ(rtio_watch_next(watch, 30'000, &event), RTIO_OK);
    EXPECT_EQ(rtio_event_run(event), rig.client.status().run);
    EXPECT_GT(rtio_event_seq(event), 0);
    EXPECT_EQ(rtio_event_lost(event), 0);
    EXPECT_EQ(rtio_reading_type(rtio_event_reading(event)), RTIO_FLAG);
    EXPECT_TRUE(rtio_reading_is_set(rtio_event_reading(event)));

    rtio_readings* readings = nullptr;
    ASSERT_EQ(rtio_get_all(site, paths.data(), paths.size(), &readings), RTIO_OK);
    const rtio_reading* type = rtio_readings_at(readings, 0);
    const rtio_reading* relays = rtio_readings_at(readings, 1);
    EXPECT_STREQ(rtio_reading_text(type), "rom16");
    EXPECT_EQ(rtio_reading_number(type), 0);
    EXPECT_FALSE(rtio_reading_in_alarm(type));
    std::size_t count = 0;
    const unsigned* bits = rtio_reading_bits(relays, &count);
    EXPECT_EQ(std::vector(bits, bits + count), std::vector{9U});
    EXPECT_TRUE(rtio_reading_in_alarm(relays));
    EXPECT_EQ(rtio_reading_time_ns(relays), rtio_reading_time_ns(rtio_event_reading(event)));
    EXPECT_GE(rtio_reading_seen_ns(relays), rtio_reading_time_ns(relays));
    EXPECT_EQ(rtio_readings_at(readings, 2), nullptr);
    rtio_readings_free(readings);
    rtio_event_free(event);

    rtio_reading* reading = nullptr;
    EXPECT_EQ(rtio_get(site, "north/pm9", &reading), RTIO_NO_SUCH_POINT);
    EXPECT_STREQ(rtio_last_error(), "no point matches north/pm9");
    EXPECT_EQ(rtio_get(site, nullptr, &reading), RTIO_ERROR);
    rtio_watch_close(watch);
    rtio_close(site);
}

TEST_F(Clients, AWatchCanLiveInAnEpollLoop) {
    rtio::Watch watch = rig.client.watch("north/pm1/tamper");
    pollfd ready{watch.descriptor(), POLLIN, 0};
    const auto next = [&]() -> std::optional<rtio::Event> {
        while (poll(&ready, 1, 30'000) == 1) {
            if (auto event = watch.poll()) {
                return event;
            }
        }
        return std::nullopt;
    };
    ASSERT_EQ(poll(&ready, 1, 30'000), 1);
    ASSERT_FALSE(watch.poll());
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_EQ(next().value().value(), rtio::Value{true});
    ASSERT_FALSE(watch.poll());
    rig.service->stop(SIGKILL);
    EXPECT_EQ(next().value().kind, Kind::service_down);
}

TEST_F(Clients, ACommandIsRecordedWithItsSender) {
    rtio::Watch watch = rig.client.watch_all({"north/up"}, {.commands = true});
    ASSERT_TRUE(rig.client.send("north/pm1", "ping").ok());
    const rtio::Event event = watch.next(30s).value();
    EXPECT_EQ(event.audit.text, "north/pm1 ping");
    EXPECT_EQ(event.audit.pid, getpid());
    EXPECT_EQ(event.audit.uid, getuid());
}

TEST_F(Clients, OneTooManyIsRefusedUntilAPlaceIsFreed) {
    ASSERT_TRUE(rig.client.send("north/pm1", "ping").ok());
    rtio::Client third{rig.dir / "run"};
    {
        rtio::Client second{rig.dir / "run"};
        ASSERT_TRUE(second.send("north/pm1", "ping").ok());
        EXPECT_THAT(third.send("north/pm1", "ping").reason, HasSubstr("max_clients"));
    }
    EXPECT_TRUE(eventually([&] { return third.send("north/pm1", "ping").ok(); }));
}

TEST_F(Clients, ACommandWhoseServiceDiesIsUnconfirmed) {
    rtio::Watch watch = rig.client.watch_all({"north/rom/relays_wanted"});
    kill(rig.sim->pid(), SIGSTOP);
    Process set{rig.ctl({"--json", "set", "north/rom/relays/1", "true"})};
    ASSERT_TRUE(watch.next(30s));
    rig.service->stop(SIGKILL);
    EXPECT_EQ(set.wait(), 1);
    EXPECT_THAT(set.output(), HasSubstr(R"("outcome":"unconfirmed")"));
}

TEST_F(Clients, TheWorldMayNeitherReadNorCommand) {
    for (const auto& [name, mode] : {std::pair{"run/image", 0640}, {"run/control", 0660}}) {
        struct stat status {};
        ASSERT_EQ(stat((rig.dir / name).c_str(), &status), 0);
        EXPECT_EQ(status.st_mode & 0777, mode);
        EXPECT_EQ(status.st_gid, getegid());
    }
}

TEST(CommandLine, AMisspeltVerbOrOptionGetsTheNearest) {
    for (const auto& [words, meant] : std::vector<std::pair<Words, std::string>>{
             {{rtioctl_program, "stauts"}, "status"},
             {{rtioctl_program, "--json", "alarm"}, "alarms"},
             {{rtioctl_program, "watch", "--snapshots"}, "--snapshot"},
             {{journal_program, "reprot"}, "report"},
             {{rtiod_program, "--confg", "site.toml"}, "--config"}}) {
        const Finished finished = run(words);
        EXPECT_EQ(finished.status, 2);
        EXPECT_THAT(finished.output, testing::HasSubstr("Did you mean " + meant + "?"));
    }
}

}  // namespace
}  // namespace test
