// Networks that lose segments, names with several addresses, and servers that turn us away.
#include <gmock/gmock.h>
#include <netinet/in.h>
#include <poll.h>
#include <sched.h>
#include <sys/mount.h>

#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/tcp_peer.hpp"

namespace test {
namespace {

using testing::ContainsRegex;
using testing::ElementsAre;
using testing::HasSubstr;

std::string on_loopback(int port) {
    return fmt::format("tcp://127.0.0.1:{}", port);
}

std::string starcom_on(int port, const std::string& keys) {
    return fmt::format("[[starcom]]\nname = \"s100\"\ntcp_port = {}\n{}\n", port, keys);
}

Words lines_with(std::string_view part, const std::string& text) {
    Words found;
    std::istringstream lines{text};
    for (std::string line; std::getline(lines, line);) {
        if (line.find(part) != std::string::npos) {
            found.push_back(line);
        }
    }
    return found;
}

TEST(Network, AnIdleConnectionOutlivesLostKeepaliveProbes) {
    const int port = free_port();
    const Fd server = listen_on("127.0.0.1", port);
    Rig rig{panel_link("", on_loopback(port))};
    rig.start_service();
    const Fd panel = answer(server);
    {
        const Loss loss{panel, Loss::Of::segments_without_data};
        ASSERT_TRUE(eventually([&] { return loss.count() >= 2; }));
    }
    std::this_thread::sleep_for(4s);
    EXPECT_EQ(rig.counter("opens"), 1);
    EXPECT_NE(rig.show("fire/up"), "false");
}

TEST(Network, RequestsThatAreNotAcknowledgedAreDroppedBeforeSilenceEndsTheConnection) {
    const int port = free_port();
    const Fd server = listen_on("127.0.0.1", port);
    Rig rig{ipp_link("", on_loopback(port)) + ipp_devices(1)};
    rig.start_service();
    const Fd line = answer(server);
    const Loss loss{line, Loss::Of::everything};
    EXPECT_TRUE(answer(server));
    EXPECT_TRUE(rig.service->says("what was sent has not been acknowledged"));
}

TEST(Network, SendingToAVanishedHostDoesNotPutOffTheVerdict) {
    for (const bool we_listen : {false, true}) {
        const int port = free_port();
        const Fd server = we_listen ? Fd{} : listen_on("127.0.0.1", port);
        Rig rig{starcom_on(
            port, fmt::format("hosts = [\"127.0.0.1\"]\nallow = [\"raw\"]\n{}",
                              we_listen ? "mode = \"server\"\nlisten = \"127.0.0.1\"" : ""))};
        rig.start_service();
        Fd host = we_listen ? Fd{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)} : answer(server);
        const sockaddr_in service{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
        ASSERT_TRUE(!we_listen || eventually([&] {
            return connect(host.get(), reinterpret_cast<const sockaddr*>(&service),
                           sizeof service) == 0;
        }));
        ASSERT_TRUE(rig.becomes("s100/up", "true"));
        const Loss loss{host, Loss::Of::everything};
        ASSERT_TRUE(eventually([&] { return loss.count() >= 2; }));
        // The kernel now stops probing, and gives these bytes their own time.
        rig.client.send("s100", "raw", {{"hex", "0100"}});
        EXPECT_TRUE(rig.service->says("the other end has fallen silent")) << we_listen;
    }
}

class TwoAddresses : public testing::Test {
protected:
    void SetUp() override {
        if (run({"unshare", "--mount", "true"}).status != 0) {
            GTEST_SKIP() << "needs a mount namespace of its own";
        }
        try {
            listen_on("::1", 0);
        } catch (const std::runtime_error&) {
            GTEST_SKIP() << "needs IPv6 on loopback";
        }
    }

    /// The service knows the names `primary` and `alternate`, and asks no name server.
    static void start(Rig& rig) {
        const std::string hosts = rig.dir / "hosts";
        const std::string sources = rig.dir / "nsswitch.conf";
        write_text(hosts, "127.0.0.1 primary\n::1 primary\n127.0.0.2 alternate\n::1 alternate\n");
        write_text(sources, "hosts: files\n");
        rig.start_service([&] {
            setenv("RESOLV_MULTI", "on", 1);
            if (unshare(CLONE_NEWNS) != 0 ||
                mount(nullptr, "/", nullptr, MS_REC | MS_PRIVATE, nullptr) != 0 ||
                mount(hosts.c_str(), "/etc/hosts", nullptr, MS_BIND, nullptr) != 0 ||
                mount(sources.c_str(), "/etc/nsswitch.conf", nullptr, MS_BIND, nullptr) != 0) {
                _exit(126);
            }
        });
    }

    const int port = free_port();
};

TEST_F(TwoAddresses, TheAlternateIsReachedWithoutRetries) {
    const Fd alternate = listen_on("127.0.0.2", port);
    Rig rig{starcom_on(port, "hosts = [\"primary\", \"alternate\"]\nretries = 0")};
    start(rig);
    EXPECT_TRUE(answer(alternate));
}

TEST_F(TwoAddresses, ThePrimaryIsReturnedToOnWhicheverItListens) {
    for (const char* address : {"127.0.0.1", "::1"}) {
        const Fd alternate = listen_on("127.0.0.2", port);
        Rig rig{starcom_on(port, "hosts = [\"primary\", \"127.0.0.2\"]\nreturn_to_primary_s = 1")};
        start(rig);
        const Fd serving = answer(alternate);
        ASSERT_TRUE(serving);
        const Fd primary = listen_on(address, port);
        const Fd returned = answer(primary);
        EXPECT_TRUE(returned && rig.service->says("connected to primary")) << address;
    }
}

TEST_F(TwoAddresses, OneThatHangsUpDoesNotCountAgainstItsHost) {
    const Fd wrong = listen_on("127.0.0.1", port);
    const Fd right = listen_on("::1", port);
    const Fd alternate = listen_on("127.0.0.2", port);
    Rig rig{starcom_on(
        port, "hosts = [\"primary\", \"127.0.0.2\"]\nretries = 0\nreturn_to_primary_s = 0")};
    start(rig);
    ASSERT_TRUE(answer(wrong));
    EXPECT_TRUE(answer(right));
}

TEST_F(TwoAddresses, OneWhereNoDeviceAnswersGivesWayToTheOther) {
    const Fd spare = listen_on("127.0.0.1", port);
    const Fd right = listen_on("::1", port);
    Rig rig{panel_link("silence_s = 2", fmt::format("tcp://primary:{}", port))};
    start(rig);
    const Fd silent = answer(spare);
    ASSERT_TRUE(silent);
    const Fd next = answer(right);
    EXPECT_TRUE(next);
    pollfd dialled_again{spare.get(), POLLIN, 0};
    EXPECT_EQ(poll(&dialled_again, 1, 0), 0);
}

/// As ser2net does while another client has the port.
void turn_away(const Fd& server) {
    constexpr std::string_view excuse = "Port already in use\r\n";
    send(answer(server).get(), excuse.data(), excuse.size(), MSG_NOSIGNAL);
}

TEST(Network, ASerialServerThatAnotherClientHoldsCostsOneLineWithTheCause) {
    const int port = free_port();
    const Fd server = listen_on("127.0.0.1", port);
    for (const std::string& link :
         {ipp_link("", on_loopback(port)) + ipp_devices(1),
          star_link("", on_loopback(port)) + star_readers(1), panel_link("", on_loopback(port))}) {
        Rig rig{link};
        rig.start_service();
        for (int call = 0; call < 5; ++call) {
            turn_away(server);
        }
        const Fd freed = answer(server);
        rig.service->stop();
        const std::string log = rig.service->output();
        EXPECT_THAT(lines_with("tcp://", log), ElementsAre(HasSubstr("another client")));
        EXPECT_LT(lines_with(": ", log.substr(log.find("is running"))).size(), 5);
    }
}

TEST(Network, HostsThatHangUpAreEachNamedOnceAndAgainAfterAGoodConnection) {
    const int port = free_port();
    const Fd primary = listen_on("127.0.0.1", port);
    const Fd alternate = listen_on("127.0.0.2", port);
    Rig rig{starcom_link(fmt::format("tcp_port = {}\nretries = 0", port))};
    rig.start_service();
    for (int round = 0; round < 3; ++round) {
        turn_away(primary);
        turn_away(alternate);
    }
    Fd kept = answer(primary);
    const auto count = [&](const char* part) {
        return lines_with(part, rig.service->output()).size();
    };
    ASSERT_TRUE(eventually([&] { return count("connected to 127.0.0.1") == 2; }));
    EXPECT_EQ(count("hangs up"), 2);
    EXPECT_EQ(count("connected to 127.0.0.2"), 1);
    kept = {};
    turn_away(primary);
    EXPECT_TRUE(eventually([&] { return count("hangs up") == 3; }));
}

TEST(Doctor, NamesASerialServerThatAnotherClientHolds) {
    const int port = free_port();
    const Fd server = listen_on("127.0.0.1", port);
    const Rig rig{panel_link("extra_delay_ms = 5000", on_loopback(port))};
    Process doctor{rig.ctl({"doctor", "--config", rig.site_file})};
    turn_away(server);
    doctor.wait();
    EXPECT_THAT(doctor.output(), ContainsRegex("FAIL +port:fire [^\n]*\n[^\n]*another client"));
}

}  // namespace
}  // namespace test
