#include <fcntl.h>
#include <gmock/gmock.h>
#include <termios.h>

#include <thread>

#include <filesystem>

#include "base/socket.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/starcom_wire.hpp"

namespace test {
namespace {

namespace fs = std::filesystem;
using rtio::base::Fd;

std::string site_on(const std::string& port, const std::string& keys = "") {
    return ipp_link(keys, port) + ipp_device("pm1", 1, "pm2");
}

std::ptrdiff_t count_descriptors(const Process& process) {
    return std::distance(fs::directory_iterator{fmt::format("/proc/{}/fd", process.pid())}, {});
}

void comes_and_goes(Rig& rig) {
    rig.start_service();
    ASSERT_TRUE(rig.becomes("north/up", "false"));
    const auto descriptors = count_descriptors(*rig.service);
    rig.start_sim();
    for (int round = 0; round < 2; ++round) {
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false"));
        rig.sim->type("unplug north");
        ASSERT_TRUE(rig.becomes("north/pm1/tamper", "false stale"));
        EXPECT_TRUE(eventually([&] { return count_descriptors(*rig.service) <= descriptors; }));
        rig.sim->type("plug north");
    }
    EXPECT_TRUE(rig.becomes("north/up", "true"));
}

TEST(Ports, ATtyThatIsMissingOrPulledIsReopenedByItself) {
    Rig rig{site_on("@/north")};
    comes_and_goes(rig);
}

TEST(Ports, AFloodIsReadToItsEndAtALimitedPace) {
    const Fd master{posix_openpt(O_RDWR | O_NOCTTY)};
    unlockpt(master.get());
    Rig rig{site_on(ptsname(master.get()))};
    rig.start_service();
    ASSERT_TRUE(eventually([&] { return rig.counter("opens") == 1; }));
    // What five ticks allow. Its end is signalled once, however many reads it takes.
    const std::string flood(std::size_t{5} * 128 * 1024, 'x');
    const auto start = std::chrono::steady_clock::now();
    ASSERT_EQ(write(master.get(), flood.data(), flood.size()), flood.size());
    EXPECT_TRUE(eventually([&] { return rig.counter("bytes_in") == flood.size(); }));
    EXPECT_GE(std::chrono::steady_clock::now() - start, 300ms);
}

TEST(Ports, WhatAConnectionHoldsIsReadBeforeANewOneTakesItsPlace) {
    const auto port = static_cast<std::uint16_t>(free_port());
    Rig rig{
        fmt::format("[[starcom]]\nname = \"s100\"\nmode = \"server\"\nlisten = \"127.0.0.1\"\n"
                    "hosts = [\"127.0.0.1\"]\ntcp_port = {}\n",
                    port)};
    rig.start_service();
    const sockaddr_storage service = rtio::base::resolve_ipv4_first({"127.0.0.1", port})[0];
    const auto dial = [&service] {
        Fd host{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
        return connect(host.get(), reinterpret_cast<const sockaddr*>(&service), sizeof service) == 0
                   ? std::move(host)
                   : Fd{};
    };
    Fd host;
    ASSERT_TRUE(eventually([&] { return static_cast<bool>(host = dial()); }));
    for (unsigned input = 1; input <= 3; ++input) {
        ASSERT_TRUE(eventually([&] { return rig.counter("opens") == input; }));
        // So that it is accepting again.
        std::this_thread::sleep_for(250ms);
        ByteString bytes;
        for (unsigned other = 0; other < 100 * (input - 1); ++other) {
            add_input(bytes, 1000 + other, false);
        }
        add_input(bytes, input, true);
        kill(rig.service->pid(), SIGSTOP);
        std::this_thread::sleep_for(20ms);
        ASSERT_EQ(write(host.get(), bytes.data(), bytes.size()), bytes.size());
        host = dial();
        kill(rig.service->pid(), SIGCONT);
        ASSERT_TRUE(eventually([&] { return rig.counter("opens") == input + 1; }));
        EXPECT_TRUE(rig.becomes(fmt::format("s100/in/{}", input), "true stale"));
    }
}

TEST(Ports, ASerialServerThatIsMissingOrHangsUpIsDialledAgain) {
    Rig rig{site_on(fmt::format("tcp://localhost:{}", free_port()))};
    comes_and_goes(rig);
}

TEST(Ports, TheOtherProtocolsComeBackTooOnATtyAndOnADeadSession) {
    for (const bool tcp : {false, true}) {
        const auto port = [tcp](const char* name) {
            return tcp ? fmt::format("tcp://127.0.0.1:{}", free_port()) : fmt::format("@/{}", name);
        };
        Rig rig{star_link("", port("yard")) + star_readers(1) +
                panel_link("silence_s = 3", port("fire"))};
        rig.start("yard");
        ASSERT_TRUE(rig.becomes("fire/up", "true"));
        rig.sim->type(tcp ? "cut yard\ncut fire" : "unplug yard\nunplug fire");
        ASSERT_TRUE(rig.becomes("yard/up", "false") && rig.becomes("fire/up", "false"));
        EXPECT_TRUE(!tcp || eventually([&] {
            return rig.counter("opens", 0) > 1 && rig.counter("opens", 1) > 1;
        }));
        rig.sim->type("mend yard\nmend fire\nplug yard\nplug fire");
        EXPECT_TRUE(rig.becomes("yard/up", "true") && rig.becomes("fire/up", "true"));
    }
}

TEST(Ports, ASessionThatStaysSilentIsReplaced) {
    Rig rig{site_on(fmt::format("tcp://127.0.0.1:{}", free_port()))};
    rig.start();
    rig.sim->type("cut north");
    EXPECT_TRUE(eventually([&] { return rig.counter("opens") > 1; }));
    EXPECT_EQ(rig.show("north/up"), "false");
    rig.sim->type("mend north");
    EXPECT_TRUE(rig.becomes("north/up", "true"));
}

TEST(Ports, ATtyLeftInCookedModePassesEveryByte) {
    Rig rig{ipp_link("", "@/north") + ipp_device("rom", 0x11, "rom16") +
            ipp_device("aim", 0x0A, "aim2") + ipp_device("a", 0x0D, "m330") +
            ipp_device("b", 0x13, "m330") + ipp_device("c", 0x03, "m330")};
    rig.start_sim();
    const Fd tty{open((rig.dir / "north").c_str(), O_RDWR | O_NOCTTY)};
    termios mode{};
    tcgetattr(tty.get(), &mode);
    mode.c_iflag = IXON | IXOFF | ICRNL | ISTRIP | PARMRK;
    mode.c_oflag = OPOST | ONLCR | OCRNL;
    mode.c_lflag = ICANON | ECHO | ISIG;
    tcsetattr(tty.get(), TCSANOW, &mode);
    rig.start_service();
    for (const char* device : {"rom", "aim", "a", "b", "c"}) {
        EXPECT_TRUE(rig.becomes(fmt::format("north/{}/tamper", device), "false")) << device;
    }
    tcgetattr(tty.get(), &mode);
    EXPECT_EQ(cfgetospeed(&mode), B57600);
}

TEST(Ports, ASecondServiceSaysThatThePortIsInUseAndSendsNothing) {
    Rig rig{site_on("@/north")};
    rig.start();
    Rig intruder{site_on(rig.dir / "north")};
    intruder.start_service();
    EXPECT_TRUE(intruder.service->says("in use"));
    EXPECT_TRUE(intruder.becomes("north/up", "false"));
    EXPECT_EQ(intruder.counter("bytes_out"), 0);
    rig.service->stop(SIGKILL);
    EXPECT_TRUE(intruder.becomes("north/up", "true"));
}

TEST(Ports, ADriverWithoutRs485ModeIsNamed) {
    Rig rig{site_on("@/north", "rs485 = true")};
    rig.start();
    EXPECT_TRUE(rig.service->says("no RS-485 mode"));
}

TEST(Ports, AFileThatIsNoTtyIsNamedAndLeftAlone) {
    Rig rig{site_on("@/north")};
    write_text(rig.dir / "north", "precious");
    rig.start_service();
    EXPECT_TRUE(rig.service->says("not a serial port"));
    EXPECT_EQ(run({sim_program, "--config", rig.site_file}).status, 1);
    EXPECT_EQ(read_text(rig.dir / "north"), "precious");
}

TEST(Ports, OneThatStopsDrainingHoldsUpNoOtherLinkAndSendsNoBurstLater) {
    Rig rig{site_on("@/north") + "[[ipp]]\nname = \"south\"\nport = \"@/south\"\n" +
            ipp_devices(1)};
    rig.start();
    const Fd tty{open((rig.dir / "north").c_str(), O_RDWR | O_NOCTTY)};
    ASSERT_EQ(tcflow(tty.get(), TCOOFF), 0);
    ASSERT_TRUE(rig.becomes("north/up", "false"));
    EXPECT_TRUE(rig.service->says("stopped taking bytes"));
    rig.sim->type("alarm south/d1/tamper");
    EXPECT_TRUE(rig.becomes("south/d1/tamper", "true"));

    const std::uint64_t overruns = rig.counter("overruns");
    ASSERT_EQ(tcflow(tty.get(), TCOON), 0);
    EXPECT_TRUE(rig.becomes("north/pm1/tamper", "false"));
    EXPECT_LE(rig.counter("overruns"), overruns + 1) << "each old request would draw a stray reply";
}

}  // namespace
}  // namespace test
