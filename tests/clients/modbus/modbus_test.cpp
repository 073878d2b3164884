#include <gmock/gmock.h>
#include <netinet/in.h>

#include <list>
#include <regex>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using rtio::base::Fd;
using testing::AllOf;
using testing::HasSubstr;

constexpr std::string_view usual_map = R"(
discrete_input = [
    {address = 0, point = "north/pm1/tamper"},
    {address = 1, point = "north/pm1/cable_a/17-20"},
    {address = 10, point = "north/pm1/tamper", fallback = true},
    {address = 100, point = "north/pm1/cable_a"},
]
input_register = [{address = 0, point = "north/pm1/cable_a/2-20", fallback = 0xDEAD}]
coil = [{address = 0, point = "north/rom/relays"}, {address = 16, point = "north/rom/tamper"}]
)";

struct Modbus : testing::Test {
    void start(Words more = {}) {
        more.insert(more.begin(), {modbus_program, "--dir", rig.dir / "run", "--listen",
                                   fmt::format("127.0.0.1:{}", port), "--map", map});
        server.emplace(more);
        ASSERT_TRUE(server->says("listening")) << server->output();
    }

    void start_all(const Words& more = {}) {
        write_text(map, usual_map);
        rig.start();
        ASSERT_TRUE(rig.becomes("north/rom/tamper", "false"));
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
        start(more);
    }

    /// The values that mbpoll prints, or its complaint.
    std::string poll(const std::string& arguments) const {
        return run({"bash", "-c",
                    fmt::format("mbpoll -1 -0 -o 10 -p {} 127.0.0.1 {} 2>&1 | sed -n "
                                "'s/^\\[.*\\s//p; s/.*failed: //p; /^Written/p' | xargs",
                                port, arguments)})
            .output;
    }
    bool polls(const std::string& arguments, const std::string& answer) const {
        return eventually([&] { return poll(arguments) == answer + "\n"; });
    }

    Fd connect() const {
        Fd master{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
        const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
        EXPECT_EQ(
            ::connect(master.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            0);
        return master;
    }

    /// From the function code on, both ways.
    static std::vector<std::uint8_t> exchange(const Fd& master, std::vector<std::uint8_t> bytes) {
        bytes.insert(bytes.begin(),
                     {0x12, 0x34, 0, 0, 0, static_cast<std::uint8_t>(bytes.size() + 1), 1});
        send(master.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
        bytes.resize(300);
        bytes.resize(std::max(recv(master.get(), bytes.data(), bytes.size(), 0), 7L));
        return {bytes.begin() + 7, bytes.end()};
    }

    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + ipp_device("rom", 2, "rom16") +
            zone("gate", {"north/pm1/cable_b"}, "allow = [\"silence\"]")};
    std::string map = rig.dir / "map.toml";
    int port = free_port();
    std::optional<Process> server;
    const std::string not_good = "Target device failed to respond";
};

TEST_F(Modbus, ServesPointsAndRangesAndNeverAStaleValue) {
    start_all();
    rig.sim->type("alarm north/pm1/cable_a/17-18");
    EXPECT_TRUE(polls("-t1 -r0 -c5", "0 1 1 0 0"));
    EXPECT_EQ(poll("-t1 -r115 -c3"), "0 1 1\n");
    EXPECT_EQ(poll("-t3:hex -r0 -c2"), "0x8000 0x0001\n");
    EXPECT_EQ(poll("-t1 -r10"), "0\n");
    EXPECT_EQ(poll("-t1 -r4 -c2"), "Illegal data address\n");

    rig.sim->type("offline north/pm1");
    EXPECT_TRUE(polls("-t1 -r0 -c5", not_good));
    EXPECT_EQ(poll("-t1 -r10"), "1\n");
    EXPECT_EQ(poll("-t3:hex -r1"), "0xDEAD\n");
    EXPECT_EQ(poll("-t0 -r0"), "0\n");
    rig.service->stop(SIGKILL);
    EXPECT_TRUE(polls("-t0 -r0", not_good));
    rig.start_service();
    EXPECT_TRUE(polls("-t0 -r0", "0"));
}

TEST_F(Modbus, ADetectorThatNeverSpokeIsQuietAfterAWholeReport) {
    write_text(rig.site_file, read_text(rig.site_file) + panel_link("", rig.dir / "fire"));
    write_text(map, R"(discrete_input = [{address = 0, point = "fire/1/detection/2/17/1/alarm"}])");
    rig.start("fire");
    start();
    EXPECT_TRUE(polls("-t1 -r0", "0"));
    EXPECT_EQ(run(rig.ctl({"get", "fire/1/detection/2/17/1/alarm"})).status, 0);
    rig.sim->type("unplug fire");
    EXPECT_TRUE(polls("-t1 -r0", not_good));
}

TEST_F(Modbus, MovesARelayOnlyIfAllowedAndAnswersWithTheOutcome) {
    start_all();
    EXPECT_EQ(poll("-t0 -r2 1"), "Illegal function\n");
    server->stop();
    start({"--allow-writes"});
    EXPECT_EQ(poll("-t0 -r14 1 1 1"), "Illegal data address\n");
    EXPECT_EQ(rig.show("north/rom/relays_wanted"), "none");

    EXPECT_EQ(poll("-t0 -r2 1"), "Written 1 references.\n");
    EXPECT_EQ(rig.show("north/rom/relays"), "3");
    EXPECT_EQ(poll("-t0 -r2 0 1 0 1"), "Written 4 references.\n");
    EXPECT_EQ(rig.show("north/rom/relays"), "4,6");
    rig.sim->type("offline north/rom");
    ASSERT_TRUE(rig.becomes("north/rom/online", "false"));
    EXPECT_EQ(poll("-t0 -r9 1"), "Slave device or server failure\n");
}

TEST_F(Modbus, DropsAWriteThatItsMasterLeftBehind) {
    start_all({"--allow-writes"});
    const std::array<std::uint8_t, 24> two_writes{0, 1, 0, 0, 0, 6, 1, 5, 0, 0, 0xFF, 0,
                                                  0, 2, 0, 0, 0, 6, 1, 5, 0, 1, 0xFF, 0};
    const Fd master = connect();
    send(master.get(), two_writes.data(), two_writes.size(), 0);
    shutdown(master.get(), SHUT_WR);
    std::array<char, 24> answers{};
    EXPECT_EQ(recv(master.get(), answers.data(), answers.size(), MSG_WAITALL), 12);
    EXPECT_EQ(rig.show("north/rom/relays_wanted"), "1");
}

TEST_F(Modbus, AnswersEveryMasterWhileOthersStallOrTalkNonsense) {
    using Bytes = std::vector<std::uint8_t>;
    start_all({"--allow-writes"});
    std::list<Fd> masters;
    for (int n = 0; n < 32; ++n) {
        EXPECT_EQ(exchange(masters.emplace_back(connect()), {2, 0, 0, 0, 5}), (Bytes{2, 1, 0}));
    }
    // More than there are places for, each stopping in mid-request.
    std::list<Fd> stalled;
    for (int n = 0; n < 80; ++n) {
        send(stalled.emplace_back(connect()).get(), "\0\1\0", 3, 0);
    }
    for (const Fd& master : masters) {
        EXPECT_EQ(exchange(master, {0x2B, 0x0E, 1, 0}), (Bytes{0xAB, 1}));
        EXPECT_EQ(exchange(master, {2, 0, 0, 0, 0}), (Bytes{0x82, 3}));
        EXPECT_EQ(exchange(master, {5, 0, 0, 0, 1}), (Bytes{0x85, 3}));
        EXPECT_EQ(exchange(master, {15, 0, 0, 0, 9, 1, 0xFF}), (Bytes{0x8F, 3}));
        EXPECT_EQ(exchange(master, {1, 0xFF, 0xFF, 0, 2}), (Bytes{0x81, 2}));
        EXPECT_EQ(exchange(master, {4, 0, 1, 0, 1}), (Bytes{4, 2, 0, 0}));
    }
    EXPECT_EQ(rig.show("north/rom/relays_wanted"), "none");
    EXPECT_EQ(server->stop(), 0);
}

TEST_F(Modbus, StartsBeforeTheServiceAndOnAMapThatItPrinted) {
    write_text(map, usual_map);
    start({"--allow-writes"});
    EXPECT_EQ(poll("-t0 -r3 1"), "Gateway path unavailable\n");
    EXPECT_EQ(poll("-t1 -r101"), not_good + "\n");
    EXPECT_EQ(poll("-t1 -r10"), "1\n");
    rig.start();
    EXPECT_TRUE(polls("-t1 -r101", "0"));
    server->stop();

    const std::string printed =
        run({modbus_program, "--dir", rig.dir / "run", "--print-map"}).output;
    EXPECT_THAT(
        printed,
        AllOf(
            HasSubstr("[[discrete_input]]\naddress = 0\npoint = \"zone/gate\"\nfallback = true\n"),
            HasSubstr("point = \"north/pm1/cable_a/1-216\"\n"),
            HasSubstr("[[coil]]\naddress = 0\npoint = \"north/rom/relays/1-16\"\n")));
    // As Notepad saves it.
    std::string utf16 = "\xFF\xFE";
    for (const char c : printed) {
        utf16 += c == '\n' ? std::string{'\r', 0, '\n', 0} : std::string{c, 0};
    }
    write_text(map, utf16);
    start();
    EXPECT_TRUE(polls("-t1 -r0 -c4", "0 1 1 1"));
}

TEST_F(Modbus, NamesTheLineAndTheCauseOfAWrongMap) {
    rig.start_service();
    const std::vector<std::pair<std::string, std::string>> cases{
        {"point = 'north/pm9/tamper'", "map.toml:3: coil.point: no point matches north/pm9/tamper"},
        {"point = 'north/pm1'", "more than one point"},
        {"point = 'north/pm1/tag'", "is text"},
        {"pont = 'north/up'", "map.toml:3: coil.pont: unknown key"},
        {"point = 'north/up'\nfallback = 2", "map.toml:4: coil.fallback"},
        {"point = 'north/rom/relays'\n[[coil]]\naddress = 15\npoint = 'north/up'",
         "it takes the addresses 0 to 15, and line 6 has 15"},
        {"point = 'north/up'\n[[coil]]\naddress = 65535\npoint = 'north/rom/relays/1-2'",
         "65535 is the last"},
    };
    for (const auto& [text, complaint] : cases) {
        write_text(map, "[[coil]]\naddress = 0\n" + text);
        const Finished finished = run({modbus_program, "--dir", rig.dir / "run", "--listen",
                                       std::to_string(port), "--map", map});
        EXPECT_EQ(finished.status, 2);
        EXPECT_THAT(finished.output, HasSubstr(complaint));
    }
    for (const char* address : {"127.0.0.1:0", "127.0.0.1:65536", "127.0.0.1:", "::1"}) {
        EXPECT_THAT(run({modbus_program, "--listen", address, "--map", map}).output,
                    HasSubstr("is no address"));
    }
}

TEST_F(Modbus, ACoilWhoseCommandItsZoneDoesNotAllowFailsTheCheck) {
    write_text(rig.site_file,
               std::regex_replace(read_text(rig.site_file), std::regex{"allow = .*"}, ""));
    write_text(map, R"(coil = [{address = 0, point = "zone/gate", command = "silence"}])");
    rig.start();
    const Finished check = run({modbus_program, "--dir", rig.dir / "run", "--map", map, "--check"});
    EXPECT_EQ(check.status, 2);
    EXPECT_THAT(
        check.output,
        HasSubstr(
            R"(map.toml:1: coil.point: zone/gate does not take silence; add it to the zone's `allow`)"));
}

TEST_F(Modbus, ACoilActsOnAZoneOnlyWhenItsMasterChangesItFromZeroToOne) {
    write_text(map, R"(
coil = [{address = 0, point = "zone/gate", command = "ack"}, {address = 1, point = "zone/gate", command = "silence"}]
input_register = [{address = 0, point = "alarms/gate/state"}, {address = 1, point = "alarms/gate/count"}]
discrete_input = [{address = 0, point = "alarms/gate/silenced"}]
)");
    rig.start();
    rtio::Watch commands = rig.client.watch_all({"north/rom/relays_wanted"}, {.commands = true});
    start({"--allow-writes"});
    rig.sim->type("alarm north/pm1/cable_b/1");
    const std::string written = "Written 2 references.\n";
    ASSERT_TRUE(polls("-t 3 -r 0 -c 3", "1 0 1"));
    EXPECT_EQ(poll("-t 0 -r 0 1 1"), written);
    EXPECT_EQ(rig.show("alarms/gate/state"), "unacknowledged")
        << "the PLC may have held it since before we started";
    EXPECT_EQ(poll("-t 0 -r 0 0 0"), written);
    EXPECT_EQ(poll("-t 0 -r 0 1 1"), written);
    EXPECT_EQ(poll("-t 3 -r 0 -c 1") + poll("-t 1 -r 0") + poll("-t 0 -r 0 -c 2"), "2\n1\n1 1\n");

    ASSERT_TRUE(rig.client.reload().ok());
    rig.sim->type("alarm north/pm1/cable_b/2");
    ASSERT_TRUE(polls("-t 3 -r 0 -c 3", "1 0 2"));
    EXPECT_EQ(poll("-t 0 -r 0 1 1"), written);
    EXPECT_EQ(rig.show("alarms/gate/state") + " " + rig.show("alarms/gate/silenced"),
              "unacknowledged false");
    EXPECT_EQ(commands.next(30s).value().by(), "Modbus master 127.0.0.1");
}

TEST_F(Modbus, InTheStartingMapABlindZoneHidesNoOther) {
    write_text(rig.site_file, read_text(rig.site_file) + zone("door", {"north/rom/tamper"}) +
                                  zone("quiet", {"!north/up"}));
    rig.start();
    write_text(map, run({modbus_program, "--dir", rig.dir / "run", "--print-map"}).output);
    start();
    ASSERT_TRUE(polls("-t1 -r0 -c6", "0 1 0 1 0 1"));
    rig.sim->type("offline north/pm1");
    rig.sim->type("alarm north/rom/tamper");
    EXPECT_TRUE(polls("-t1 -r0 -c6", "1 0 1 1 0 1"));
    EXPECT_EQ(poll("-t4 -r0 -c6"), "1 0 1 1 0 1\n");
    rig.service->stop(SIGKILL);
    EXPECT_TRUE(polls("-t1 -r0 -c6", "1 0 1 0 1 0"));
}

TEST(ModbusMap, HasEveryZoneOfALargeSiteAndSaysWhatItLeavesOut) {
    std::string site;
    for (int bus = 1; bus <= 20; ++bus) {
        site += fmt::format("[[ipp]]\nname = \"b{0}\"\nport = \"@/b{0}\"\n", bus);
        for (int device = 1; device <= 16; ++device) {
            site += ipp_device(fmt::format("d{}", device), device, "pm2");
        }
    }
    for (int number = 1; number <= 400; ++number) {
        site += zone(fmt::format("z{}", number), {"b1/d1/tamper"});
    }
    Rig rig{site};
    rig.start_service();
    const Finished printed = run({modbus_program, "--dir", rig.dir / "run", "--print-map"});
    EXPECT_EQ(printed.status, 0);
    EXPECT_TRUE(printed.output.find("address = 798\npoint = \"zone/z400\"") != std::string::npos);
    EXPECT_TRUE(printed.output.find("\"b20/d16/tamper\"") != std::string::npos);
    EXPECT_THAT(
        run({"sh", "-c",
             fmt::format("{} --dir {} --print-map >/dev/null", modbus_program, rig.dir / "run")})
            .output,
        testing::ContainsRegex("[0-9]+ points, from b.* to b20/d16/.*, are left out"));
}

TEST_F(Modbus, ServesRegistersOnFunction03AndEveryUnit) {
    start_all();
    rig.sim->type("alarm north/pm1/cable_a/17-18");
    for (const std::string unit : {"0", "1", "255"}) {
        EXPECT_TRUE(polls("-t4:hex -r0 -c2 -a" + unit, "0x8000 0x0001")) << unit;
    }
    EXPECT_EQ(poll("-t4 -r0 5"), "Illegal function\n");
}

TEST_F(Modbus, AnOptionReadsHolesAsZeroButNotWhatMayBeAPoint) {
    write_text(map, usual_map);
    start({"--holes-read-zero", "--allow-writes"});
    EXPECT_EQ(poll("-t1 -r101"), not_good + "\n") << "no service has said how wide cable_a is";
    rig.start();
    rig.sim->type("alarm north/pm1/tamper");
    EXPECT_TRUE(polls("-t1 -r8 -c4", "0 0 1 0"));
    EXPECT_EQ(poll("-t0 -r30 1"), "Illegal data address\n");
    rig.sim->type("offline north/pm1");
    EXPECT_TRUE(polls("-t1 -r0 -c12", not_good));
}

TEST_F(Modbus, AnAddressThatMayComeLaterIsNoReasonToStayDown) {
    write_text(map, usual_map);
    // A label of over 63 letters fails in the resolver, with no question to any server.
    for (const auto& [address, cause] :
         {std::pair{std::string(70, 'a') + ":1502", "cannot look up"},
          {"192.0.2.1:1502", "does not have that address"}}) {
        const Finished finished =
            run({modbus_program, "--dir", rig.dir / "run", "--listen", address, "--map", map});
        EXPECT_EQ(finished.status, 1);
        EXPECT_THAT(finished.output, HasSubstr(cause));
    }
    EXPECT_THAT(read_text(BUILD_DIR "/rt-config/rtio-modbus.service"),
                HasSubstr("\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n"));
}

TEST_F(Modbus, AWrongEntryThatShowsOnlyAfterTheStartCostsNoOther) {
    write_text(map, R"(discrete_input = [{address = 0, point = "zone/gate"},
                                         {address = 1, point = "north/gone/cable_a"}])");
    start({"--holes-read-zero"});
    rig.start();
    EXPECT_TRUE(polls("-t1 -r0", "0"));
    EXPECT_EQ(poll("-t1 -r17"), not_good + "\n");
    EXPECT_THAT(server->output(), HasSubstr("no point matches north/gone/cable_a"));
}

}  // namespace
}  // namespace test
