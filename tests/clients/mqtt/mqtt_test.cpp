#include <gmock/gmock.h>

#include <filesystem>
#include <list>
#include <regex>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/tcp_peer.hpp"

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

TEST_F(Mqtt, ATopicThatTheBrokerHangsUpOnIsPassedOverAndCountedAndFlatOnesPass) {
    start_broker();
    const std::string front = std::to_string(free_port());
    const Process strict{
        {"python3", SOURCE_DIR "/tests/clients/mqtt/shallow_broker.py", front, port}};
    ASSERT_TRUE(strict.says("ready"));
    Rig rig{one_sensor() + panel_link("", "@/fire")};
    rig.start("fire");
    const Process centre{subscriber({"-t", "rtio/#"})};
    Words words = bridge(rig, "a");
    std::ranges::replace(words, "127.0.0.1:" + port, "127.0.0.1:" + front);
    std::optional<Process> publisher{std::in_place, words};
    ASSERT_TRUE(centre.says("online true"));
    rig.sim->type("alarm fire/1/detection/2/17/1");
    ASSERT_TRUE(centre.says(R"(events {"point":"fire/1/detection/2/17/1/alarm","value":true)"));
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(centre.says(R"(events {"point":"north/pm1/tamper","value":true)"));
    EXPECT_TRUE(retains("rtio/a/north/pm1/tamper", R"("value":true)"));
    EXPECT_TRUE(publisher->says("--flat-topics")) << publisher->output();
    EXPECT_TRUE(eventually([&] {
        return std::regex_search(centre.output(), std::regex{R"(counts .*"refused":[1-9])"});
    }));
    EXPECT_TRUE(retains("rtio/a/online", "true"));

    publisher->stop();
    words.emplace_back("--flat-topics");
    publisher.emplace(words);
    EXPECT_TRUE(retains("rtio/a/fire.1.detection.2.17.1.alarm", R"("value":true)"));
    EXPECT_TRUE(centre.says("rtio/a/north/pm1/tamper (null)"));
}

TEST_F(Mqtt, AnEventThatIsTooLargeLeavesANoticeAndHoldsUpNoOther) {
    start_broker("allow_anonymous true\nmax_packet_size 500");
    Rig rig{one_sensor() + "[[label]]\npath = \"north/pm1/tamper\"\ntext = \"" +
            std::string(600, 'x') + "\"\n"};
    rig.start();
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    const Process centre{subscriber({"-t", "rtio/a/events", "-t", "rtio/a/online"})};
    const Process publisher{bridge(rig, "a")};
    ASSERT_TRUE(centre.says("online true")) << publisher.output();
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(centre.says(R"({"lost":1})"));
    rig.sim->type("alarm north/pm1/cable_a/1");
    EXPECT_TRUE(centre.says("cable_a/1"));
    EXPECT_THAT(publisher.output(), HasSubstr("too large"));
}

// Linux alone would go on for two minutes, with ever longer pauses.
TEST_F(Mqtt, GivesUpADialWhoseSynsAreDroppedAndDialsAnew) {
    Rig rig{one_sensor()};
    rig.start();
    std::optional<Process> publisher;
    {
        const Fd hole = listen_on("127.0.0.1", std::stoi(port));
        const Loss loss{hole, Loss::Of::everything};
        publisher.emplace(bridge(rig, "a"));
        ASSERT_TRUE(publisher->says("it does not answer"));
        EXPECT_GT(loss.count(), 0);
    }
    start_broker();
    EXPECT_TRUE(retains("rtio/a/online", "true"));
}

TEST_F(Mqtt, SaysThatTwoSitesHaveOneName) {
    start_broker();
    Rig one{one_sensor()};
    Rig other{one_sensor()};
    const Process first{bridge(one, "a")};
    const Process second{bridge(other, "a")};
    EXPECT_TRUE(first.says("another site is named a")) << first.output();
}

TEST_F(Mqtt, SaysThatTheBrokerForbidsRetainedMessagesAndStillDeliversAlarms) {
    start_broker("allow_anonymous true\nretain_available false");
    const Process centre{subscriber({"-t", "rtio/#"})};
    Rig rig{one_sensor()};
    rig.start();
    const Process publisher{bridge(rig, "a")};
    EXPECT_TRUE(publisher.says("forbids retained messages")) << publisher.output();
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(centre.says(R"(events {"point":"north/pm1/tamper","value":true)"));
}

TEST_F(Mqtt, SaysThatAnAclDropsAllAndKeepsTheAlarmsUntilItIsMended) {
    write_text(dir / "acl", "topic read rtio/#\n");
    start_broker("allow_anonymous true\nacl_file " + dir / "acl");
    const Process centre{subscriber({"-t", "rtio/a/events"})};
    Rig rig{one_sensor()};
    rig.start();
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    const Process publisher{bridge(rig, "a")};
    ASSERT_TRUE(publisher.says("Not authorized; let this user write to rtio/a/#"))
        << publisher.output();
    rig.sim->type("alarm north/pm1/tamper 1");
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    write_text(dir / "acl", "topic readwrite rtio/#\n");
    kill(broker->pid(), SIGHUP);
    EXPECT_TRUE(centre.says(R"({"point":"north/pm1/tamper","value":true)"));
    EXPECT_EQ(publisher.output().find("Not authorized"),
              publisher.output().rfind("Not authorized"));
}

TEST_F(Mqtt, ASubscriberCanTellThatTheBrokersQueueHasDroppedSome) {
    start_broker("allow_anonymous true\nmax_queued_messages 100");
    const Words lasting = subscriber({"-t", "rtio/a/events", "-c", "-i", "centre"});
    Rig rig{one_sensor()};
    rig.start();
    ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "none"));
    ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    const Process publisher{bridge(rig, "a")};
    ASSERT_TRUE(retains("rtio/a/online", "true"));
    Words subscribe_only = lasting;
    subscribe_only.emplace_back("-E");
    ASSERT_EQ(run(subscribe_only).status, 0);
    rig.sim->type("alarm north/pm1/cable_a/1-216");
    ASSERT_TRUE(retains("rtio/a/counts", R"({"n":216,)"));
    const Process centre{lasting};
    ASSERT_TRUE(centre.says(R"("n":100})"));
    rig.sim->type("alarm north/pm1/tamper");
    ASSERT_TRUE(centre.says(R"("n":217})"));
    EXPECT_THAT(centre.output(), Not(HasSubstr(R"("n":216})")));
}

struct MqttRestarted : Mqtt {
    void SetUp() override {
        start_broker();
        centre.emplace(subscriber({"-t", "rtio/#"}));
        rig.start();
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
        ASSERT_TRUE(rig.becomes("north/old/tamper", "false"));
        publisher.emplace(bridge(rig, "a"));
        ASSERT_TRUE(centre->says("online true"));
    }
    void pulse() {
        rig.sim->type("alarm north/pm1/tamper 1");
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "true"));
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    }

    const std::string old = ipp_device("old", 2, "m330");
    Rig rig{one_sensor() + old, "events = 64"};
    std::optional<Process> centre;
    std::optional<Process> publisher;
    const std::string alarm = R"(events {"point":"north/pm1/tamper","value":true)";
};

TEST_F(MqttRestarted, DeliversAnAlarmThatCameAndWentMeanwhileAndRepeatsNone) {
    publisher->stop(SIGKILL);
    pulse();
    publisher.emplace(bridge(rig, "a"));
    ASSERT_TRUE(centre->says(alarm));
    ASSERT_TRUE(retains("rtio/a/online", "true"));
    EXPECT_EQ(publisher->stop(), 0);
    publisher.emplace(bridge(rig, "a"));
    rig.sim->type("alarm north/pm1/cable_a/1");
    ASSERT_TRUE(centre->says(R"("n":3})"));
    EXPECT_EQ(centre->output().find(alarm), centre->output().rfind(alarm));
    EXPECT_THAT(centre->output(), Not(HasSubstr("lost")));
}

TEST_F(MqttRestarted, CountsWhatTheRingNoLongerHolds) {
    publisher->stop();
    for (int command = 0; command < 50; ++command) {
        rig.client.send("north", "none");
    }
    publisher.emplace(bridge(rig, "a"));
    EXPECT_TRUE(centre->says(R"(events {"lost":)"));
}

TEST_F(MqttRestarted, OwnsUpToARingThatIsGoneAndClearsThePointsThatAre) {
    publisher->stop();
    pulse();
    rig.service->stop();
    std::string site = read_text(rig.site_file);
    write_text(rig.site_file, site.erase(site.find(old)));
    rig.start_service();
    publisher.emplace(bridge(rig, "a"));
    EXPECT_TRUE(centre->says(R"(events {"lost":1,"at_least":true})"));
    EXPECT_TRUE(centre->says("rtio/a/north/old/tamper (null)"));
    EXPECT_THAT(centre->output(), Not(HasSubstr("pm1/tamper (null)")));
}

TEST_F(Mqtt, ClearsWhatAnEarlierReleaseHasLeftAtTheBroker) {
    start_broker();
    for (const auto& [topic, payload] :
         {std::pair{"rtio/a/west/up", R"({"point":"west/up"})"}, {"rtio/a/notes/1", "not ours"}}) {
        run({"mosquitto_pub", "-h", "127.0.0.1", "-p", port, "-r", "-t", topic, "-m", payload});
    }
    const Process centre{subscriber({"-t", "rtio/#"})};
    Rig rig{one_sensor()};
    rig.start();
    const Process publisher{bridge(rig, "a")};
    EXPECT_TRUE(centre.says("rtio/a/west/up (null)"));
    EXPECT_TRUE(retains("rtio/a/notes/1", "not ours"));
}

TEST_F(Mqtt, SurvivesEachLimitNearTheSizeOfAMessage) {
    Rig rig{one_sensor() + "[[label]]\npath = \"north/up\"\ntext = \"" + std::string(100, 'x') +
            "\"\n"};
    rig.start();
    const std::size_t size = run(rig.ctl({"--json", "get", "north/up"})).output.size();
    for (std::size_t limit = size + 38; limit <= size + 50; limit += 2) {
        std::filesystem::remove(dir / "mosquitto.db");
        start_broker(fmt::format("allow_anonymous true\nmax_packet_size {}", limit));
        Process publisher{bridge(rig, std::to_string(limit % 10))};
        EXPECT_TRUE(Process{subscriber({"-t", "rtio/+/online"})}.says("true"))
            << publisher.output();
        EXPECT_EQ(publisher.stop(), 0) << limit;
        broker->stop();
    }
}

TEST_F(Mqtt, IsNotOnlineAfterItsRestartWhileTheBrokerHoldsAValueThatItCannotReplace) {
    write_text(dir / "acl", "topic readwrite rtio/#\n");
    start_broker("allow_anonymous true\nacl_file " + dir / "acl");
    Rig rig{one_sensor()};
    rig.start();
    std::optional<Process> publisher{std::in_place, bridge(rig, "a")};
    ASSERT_TRUE(retains("rtio/a/north/pm1/tamper", R"("value":false)"));
    publisher->stop();
    write_text(dir / "acl", "topic readwrite rtio/#\ntopic deny rtio/a/north/pm1/tamper\n");
    kill(broker->pid(), SIGHUP);
    ASSERT_TRUE(broker->says("Reloading"));
    publisher.emplace(bridge(rig, "a"));
    ASSERT_TRUE(retains("rtio/a/counts", R"("refused":1)"));
    EXPECT_TRUE(retains("rtio/a/online", "false"));
}

TEST_F(MqttRestarted, OwnsUpToARunThatAReloadHasEndedUnseen) {
    rig.service->stop();
    ASSERT_TRUE(centre->says(R"({"service":"down"})"));
    publisher->stop();
    rig.start_service();
    ASSERT_TRUE(rig.client.reload().ok());
    publisher.emplace(bridge(rig, "a"));
    EXPECT_TRUE(centre->says(R"(events {"lost":1,"at_least":true})"));
}

}  // namespace
}  // namespace test
