#include <gmock/gmock.h>

#include <list>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

std::string one_sensor() {
    return ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2");
}

struct Mqtt : testing::Test {
    /// It keeps its subscribers' sessions over a restart, as one that carries alarms should.
    void start_broker(const std::string& more = "allow_anonymous true") {
        write_text(dir / "conf", fmt::format("user root\npersistence true\npersistence_location "
                                             "{}/\nlistener {} 127.0.0.1\n{}\n",
                                             dir.path(), port, more));
        broker.emplace(Words{"/usr/sbin/mosquitto", "-c", dir / "conf"});
        ASSERT_TRUE(broker->says(" running")) << broker->output();
    }

    Words bridge(const Rig& rig, const std::string& site, Words more = {}) const {
        more.insert(more.begin(), {mqtt_program, "--dir", rig.dir / "run", "--broker",
                                   "127.0.0.1:" + port, "--site", site});
        return more;
    }

    Words subscriber(Words more) const {
        more.insert(more.begin(),
                    {"mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-v", "-q", "1"});
        return more;
    }

    bool retains(const std::string& topic, const std::string& text) const {
        return eventually([&] {
            return run(subscriber({"-t", topic, "-C", "1", "-W", "1"})).output.find(text) !=
                   std::string::npos;
        });
    }

    TempDir dir;
    std::string port = std::to_string(free_port());
    std::optional<Process> broker;
};

TEST_F(Mqtt, OneSubscriberSeesTheAlarmsOfThreeSitesAndEachKindOfDeath) {
    start_broker();
    const Process centre{subscriber({"-t", "rtio/#"})};
    std::list<Rig> rigs;
    std::list<Process> bridges;
    for (const std::string site : {"a", "b", "c"}) {
        Rig& rig = rigs.emplace_back(one_sensor());
        // The first is there before its service.
        site == "a" ? void() : rig.start();
        bridges.emplace_back(bridge(rig, site));
        site == "a" ? rig.start() : void();
        ASSERT_TRUE(centre.says("rtio/" + site + "/online true")) << bridges.back().output();
        ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "none"));
        rig.sim->type("alarm north/pm1/cable_a/17-18");
    }
    for (const std::string site : {"a", "b", "c"}) {
        EXPECT_TRUE(centre.says(
            "rtio/" + site +
            R"(/events {"point":"north/pm1/cable_a/18","value":true,"quality":"good")"));
        EXPECT_TRUE(retains("rtio/" + site + "/north/pm1/cable_a",
                            R"({"point":"north/pm1/cable_a","value":[17,18],"quality":"good")"));
    }
    EXPECT_THAT(centre.output(), Not(HasSubstr("[17]")));

    rigs.front().service->stop(SIGKILL);
    EXPECT_TRUE(retains("rtio/a/online", "false"));
    EXPECT_TRUE(retains("rtio/a/north/pm1/tamper", R"("quality":"stale")"));
    std::next(bridges.begin())->stop(SIGKILL);
    EXPECT_TRUE(centre.says("rtio/b/online false"));
    EXPECT_TRUE(retains("rtio/c/online", "true"));
    EXPECT_EQ(bridges.back().stop(), 0);
    EXPECT_TRUE(retains("rtio/c/online", "false"));
    EXPECT_TRUE(retains("rtio/c/north/pm1/tamper", R"("quality":"stale")"));
    rigs.front().start_service();
    EXPECT_TRUE(retains("rtio/a/north/pm1/tamper", R"("quality":"good")"));
    EXPECT_TRUE(retains("rtio/a/online", "true"));
}

TEST_F(Mqtt, AReloadRepeatsNoEventAndTakesNothingOffline) {
    start_broker();
    const Process centre{subscriber({"-t", "rtio/#"})};
    Rig rig{one_sensor()};
    rig.start();
    const Process publisher{bridge(rig, "a")};
    ASSERT_TRUE(centre.says("rtio/a/online true"));
    const std::size_t start = centre.output().size();
    const auto event = [](int cell) {
        return fmt::format(R"(/events {{"point":"north/pm1/cable_a/{}","value":true)", cell);
    };
    ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "none"));
    for (int cell = 1; cell <= 3; ++cell) {
        rig.sim->type(fmt::format("alarm north/pm1/cable_a/{}", cell));
        ASSERT_TRUE(rig.client.reload().ok());
        ASSERT_TRUE(centre.says(event(cell)));
    }
    ASSERT_TRUE(centre.says(fmt::format("rtio/a/run \"{}\"", rig.client.status().run)));
    const std::string heard = centre.output().substr(start);
    for (int cell = 1; cell <= 3; ++cell) {
        EXPECT_EQ(heard.find(event(cell)), heard.rfind(event(cell)));
    }
    EXPECT_THAT(heard, AllOf(HasSubstr(R"({"service":"up","reloaded":true})"),
                             Not(HasSubstr("online false")), Not(HasSubstr("stale"))));
}

TEST_F(Mqtt, AnAlarmThatCameAndWentInAnOutageIsDeliveredAndWhatDidNotFitIsCounted) {
    start_broker();
    const Words lasting =
        subscriber({"-t", "rtio/a/events", "-t", "rtio/a/north/pm1/tamper", "-c", "-i", "centre"});
    std::optional<Process> centre{std::in_place, lasting};
    Rig rig{one_sensor()};
    rig.start();
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    const Process publisher{bridge(rig, "a", {"--queue", "50"})};
    ASSERT_TRUE(centre->says("north/pm1/tamper"));
    ASSERT_TRUE(retains("rtio/a/online", "true"));
    centre.reset();
    broker->stop();
    ASSERT_TRUE(publisher.says("trying again"));

    rig.sim->type("alarm north/pm1/tamper 1");
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    rig.sim->type("alarm north/pm1/cable_b/1-216");
    ASSERT_TRUE(rig.becomes("north/pm1/cable_b", "1-216"));
    start_broker();
    centre.emplace(lasting);
    // Of 100 places for alarms, the tamper's two events and two states took four.
    ASSERT_TRUE(centre->says(R"({"lost":120})")) << centre->output();
    EXPECT_THAT(
        centre->output(),
        AllOf(
            ContainsRegex(
                R"(events \{"point":"north/pm1/tamper","value":true.*events \{"point":"north/pm1/tamper","value":false)"),
            HasSubstr(R"(tamper {"point":"north/pm1/tamper","value":true)"),
            HasSubstr("cable_b/96\""), Not(HasSubstr("cable_b/97\""))));
    EXPECT_TRUE(retains("rtio/a/north/pm1/cable_b", ",215,216]"));
    EXPECT_TRUE(retains("rtio/a/online", "true"));
}

TEST_F(Mqtt, KeepsTelemetryCurrent) {
    start_broker();
    Rig rig{star_link("", "@/yard") + star_readers(1) + "[[star.seal]]\nid = \"IADA01052719\"\n"};
    rig.start("yard");
    const Process publisher{bridge(rig, "a")};
    EXPECT_TRUE(retains("rtio/a/yard/seals/IADA01052719/rssi", R"("quality":"good")"));
    rig.sim->type("unplug yard");
    EXPECT_TRUE(retains("rtio/a/yard/seals/IADA01052719/rssi", R"("quality":"stale")"));
}

TEST_F(Mqtt, ClearsTheTopicsOfARecordThatIsGone) {
    start_broker();
    Rig rig{panel_link("", "@/fire")};
    rig.start("fire");
    ASSERT_TRUE(rig.becomes("fire/alarm", "false"));
    const Process centre{subscriber({"-t", "rtio/a/fire/1/#"})};
    const Process publisher{bridge(rig, "a")};
    rig.sim->type("alarm fire/1/detection/2/17/1");
    ASSERT_TRUE(centre.says("17/1/alarm {"));
    ASSERT_TRUE(rig.client.send("fire/1/detection/2/17/1", "forget").ok());
    EXPECT_TRUE(centre.says("17/1/alarm (null)"));
}

TEST_F(Mqtt, LogsInOverTlsAndTrustsNoOtherCertificate) {
    for (const std::string name : {"ours", "other"}) {
        ASSERT_EQ(
            run({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                 "-nodes", "-subj", "/CN=" + name, "-addext", "subjectAltName=IP:127.0.0.1",
                 "-keyout", dir / (name + ".key"), "-out", dir / name})
                .status,
            0);
    }
    run({"mosquitto_passwd", "-c", "-b", dir / "users", "site", "se cret"});
    write_text(dir / "right", "\xEF\xBB\xBFse cret\r\n");
    write_text(dir / "wrong", "secret\n");
    start_broker(fmt::format("certfile {0}/ours\nkeyfile {0}/ours.key\npassword_file {0}/users",
                             dir.path()));
    Rig rig{one_sensor()};
    rig.start_service();
    const auto login = [&](const std::string& authority, const std::string& password) {
        return bridge(
            rig, "a",
            {"--ca-file", dir / authority, "--user", "site", "--password-file", dir / password});
    };
    EXPECT_TRUE(Process{login("other", "right")}.says("certificate verify failed"));
    EXPECT_TRUE(Process{login("ours", "wrong")}.says("not authorised"));
    const Process publisher{login("ours", "right")};
    EXPECT_TRUE(Process{subscriber({"-t", "rtio/a/online", "--cafile", dir / "ours", "-u", "site",
                                    "-P", "se cret"})}
                    .says("true"));
    EXPECT_EQ(run(login("right", "right")).status, 2);
    EXPECT_EQ(run(login("ours", "missing")).status, 2);
}

TEST_F(Mqtt, RefusesASiteNameThatWouldChangeATopic) {
    const Rig rig{one_sensor()};
    for (const char* name : {"", "a/b", "+", "a#", "$SYS", "a b", "a\n", "\xFF"}) {
        const Finished finished = run(bridge(rig, name));
        EXPECT_EQ(finished.status, 2) << name;
        EXPECT_THAT(finished.output, HasSubstr("--site"));
    }
}

TEST_F(Mqtt, CarriesAZonesStateAndEachPointsLabel) {
    start_broker();
    Rig rig{one_sensor() + zone("gate", {"north/pm1/tamper"}, "label = \"Main gate\"")};
    rig.start();
    const Process centre{subscriber({"-t", "rtio/a/events", "-t", "rtio/a/online"})};
    const Process site{bridge(rig, "a")};
    ASSERT_TRUE(centre.says("online true"));
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(retains("rtio/a/alarms/gate/state", R"("value":"unacknowledged")"));
    EXPECT_TRUE(retains("rtio/a/zone/gate", R"("label":"Main gate")"));
    EXPECT_TRUE(centre.says(R"("label":"Main gate")"));
}

}  // namespace
}  // namespace test
