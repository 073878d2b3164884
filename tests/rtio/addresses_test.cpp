// Ports and hosts as people write them, in the site file and after the clients' flags.
#include <gmock/gmock.h>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/tcp_peer.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

/// Read as octal it would be 127.0.0.8.
constexpr const char* padded = "127.000.000.010";

bool is_listened_on(const std::string& host, int port) {
    const sockaddr_storage address =
        rtio::base::resolve({host, static_cast<std::uint16_t>(port)})[0];
    const Fd caller{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    return connect(caller.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

std::string starcom_with(const std::string& hosts, int port = 4003, const std::string& keys = "") {
    return fmt::format("[[starcom]]\nname = \"s100\"\nhosts = [{}]\ntcp_port = {}\n{}\n", hosts,
                       port, keys);
}

Finished check(const std::string& links) {
    const Rig rig{links};
    return run({rtiod_program, "--check", "--config", rig.site_file});
}

TEST(PaddedAddress, IsDialledAsDecimal) {
    const int port = free_port();
    for (const std::string& link :
         {panel_link("", fmt::format("tcp://{}:{}", padded, port)),
          starcom_with(fmt::format("\"{}\"", padded), port),
          starcom_with("\"127.000.000.009\"", port, "dual = true\nretries = 0")}) {
        const Fd meant = listen_on("127.0.0.10", port);
        Rig rig{link};
        rig.start_service();
        ASSERT_TRUE(answer(meant)) << link;
        EXPECT_EQ(check(link).status, 0);
    }
}

TEST(PaddedAddress, IsListenedOnAsDecimal) {
    const int port = free_port();
    Rig rig{starcom_with("\"127.000.000.001\"", port,
                         fmt::format("mode = \"server\"\nlisten = \"{}\"", padded))};
    rig.start_service();
    EXPECT_TRUE(eventually([&] { return is_listened_on("127.0.0.10", port); }));
    EXPECT_TRUE(eventually([&] { return rig.counter("opens") == 1; }));
}

TEST(PaddedAddress, IsDecimalToEveryClient) {
    Rig rig{ipp_link("", "@/north") + ipp_devices(1)};
    rig.start_service();
    write_text(rig.dir / "map", "[[discrete_input]]\naddress = 0\npoint = \"north/up\"\n");
    const auto start = [&](Words words, int port) {
        words.insert(words.end(), {fmt::format("{}:{}", padded, port), "--dir", rig.dir / "run"});
        return Process{words};
    };
    for (const Words& server : {Words{metrics_program, "--listen"},
                                Words{modbus_program, "--map", rig.dir / "map", "--listen"}}) {
        const int port = free_port();
        const Process client = start(server, port);
        EXPECT_TRUE(eventually([&] { return is_listened_on("127.0.0.10", port); })) << server[0];
    }
    const int port = free_port();
    const Fd broker = listen_on("127.0.0.10", port);
    const Process bridge = start({mqtt_program, "--site", "yard", "--broker"}, port);
    EXPECT_TRUE(answer(broker));
}

TEST(MistakenPort, FailsTheCheckWithTheLikelyCure) {
    for (const auto& [port, cure] : {std::pair{"COM3", "/dev/ttyS2"},
                                     {R"(\\\\.\\com12)", "--list-ports"},
                                     {"ttyUSB0", "/dev/ttyUSB0"},
                                     {"dev/ttyS1", "/dev/ttyS1"},
                                     {"127.0.0.1:4001", "tcp://127.0.0.1:4001"},
                                     {"localhost:4001", "tcp://localhost:4001"},
                                     {"tcp:/localhost:4001", "tcp://localhost:4001"},
                                     {"127.0.0.1", "tcp://127.0.0.1:PORT"},
                                     {"tcp://127.0.0.300:4001", "0 to 255"},
                                     {"tcp://0177.0.0.1:4001", "0 to 255"},
                                     {"tcp://127.0.1:4001", "four numbers"},
                                     {"tcp://a,b:4001", "one name"}}) {
        const Finished refused = check(ipp_link("", port));
        EXPECT_EQ(refused.status, 2) << port;
        EXPECT_THAT(refused.output, AllOf(HasSubstr("site.toml:7: ipp.port: "), HasSubstr(cure)));
    }
    const Finished refused = check(starcom_with(R"("127.0.0.1", "127.0.0.300")"));
    EXPECT_EQ(refused.status, 2);
    EXPECT_THAT(refused.output, HasSubstr("site.toml:7: starcom.hosts: \"127.0.0.300\""));
}

TEST(MistakenPort, IsNotSeenInOneThatIsMerelyUnusual) {
    for (const char* port : {"north.tty", "./COM3", "ptys/a:1", "ttynorth", "tcp://4th-floor:4001",
                             "/dev/serial/by-path/pci-0000:00:14.0-usb-0:1", "tcp://[::1]:4001",
                             "tcp://10.0.0.1.example:4001"}) {
        EXPECT_EQ(check(panel_link("", port)).output, "ok: 1 link\n") << port;
    }
}

TEST(MistakenPort, IsLoggedAndCostsNoOtherLinkOrHost) {
    const int port = free_port();
    const Fd alternate = listen_on("127.0.0.2", port);
    const std::string good = ipp_link("", "@/north") + ipp_devices(1);
    const std::string all =
        good + panel_link("", "COM3") + starcom_with(R"("127.0.0.300", "127.0.0.2")", port);
    ASSERT_EQ(check(all).status, 2);
    Rig rig{all};
    rig.start_service();
    Rig equipment{ipp_link("", rig.dir / "north") + ipp_devices(1)};
    equipment.start_sim();
    EXPECT_TRUE(rig.becomes("north/up", "true"));
    EXPECT_TRUE(rig.becomes("fire/up", "false"));
    EXPECT_TRUE(answer(alternate));
    EXPECT_THAT(rig.service->output(),
                AllOf(HasSubstr("panel.port: \"COM3\""), HasSubstr("hosts: \"127.0.0.300\"")));
}

TEST(MistakenPort, IsNamedByTheProbe) {
    const Finished probe = run({rtiod_program, "--probe", "127.0.0.1:4001"});
    EXPECT_EQ(probe.status, 2);
    EXPECT_THAT(probe.output, HasSubstr("tcp://127.0.0.1:4001"));
}

}  // namespace
}  // namespace test
