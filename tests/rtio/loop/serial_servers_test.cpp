// The service and its tools behind a real ser2net, and behind the simulator's telnet server.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <termios.h>

#include <set>

#include "clients/rtioctl/capture_format.hpp"
#include "rtio/protocols/panel/codec.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

namespace panel = rtiod::panel;
using rtio::base::Fd;
using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

// As ser2net's configuration names its modes.
constexpr const char* raw = "tcp";
constexpr const char* telnet = "telnet,tcp";
constexpr const char* rfc2217 = "telnet(rfc2217),tcp";

class Ser2net {
public:
    Ser2net(const char* mode, const std::string& tty, const char* settings = "9600n81") {
        write_text(dir_ / "ser2net.yaml",
                   fmt::format("connection: &line\n"
                               "  accepter: {},127.0.0.1,{}\n"
                               "  connector: serialdev(nouucplock),{},{},local\n"
                               "  options:\n"
                               "    kickolduser: true\n",
                               mode, port_, tty, settings));
        process_.emplace(Words{"/usr/sbin/ser2net", "-n", "-c", dir_ / "ser2net.yaml"});
        // A trial connection would open the line, and take what is on it.
        const std::string listening = fmt::format(":{:04X} 00000000:0000 0A", port_);
        if (!eventually(
                [&] { return read_text("/proc/net/tcp").find(listening) != std::string::npos; })) {
            throw std::runtime_error{"ser2net did not start: " + process_->output()};
        }
    }

    std::string port(const char* scheme) const {
        return fmt::format("{}://127.0.0.1:{}", scheme, port_);
    }

private:
    TempDir dir_;
    int port_ = free_port();
    std::optional<Process> process_;
};

/// Simulated equipment on the pty `@/line`.
struct Equipment : Rig {
    explicit Equipment(const std::string& links) : Rig{links} { start_sim(); }

    std::string tty = dir / "line";
};

/// A line whose far end is the test itself.
struct Pty {
    Pty() {
        unlockpt(master.get());
        slave = Fd{open(name.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC)};
    }

    /// All that has come so far.
    const std::string& heard() {
        std::array<char, 4096> chunk{};
        all.append(chunk.data(), std::max(read(master.get(), chunk.data(), chunk.size()), 0L));
        return all;
    }
    termios mode() const {
        termios now{};
        tcgetattr(master.get(), &now);
        return now;
    }

    Fd master{posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)};
    std::string name = ptsname(master.get());
    Fd slave;
    std::string all;
};

std::string captured(const Rig& rig, capture_format::Kind kind) {
    constexpr std::size_t file_head = 24;
    constexpr std::size_t packet_head = 16;
    run(rig.ctl({"capture", "fire", "--history", "--seconds", "0.1", "-w", rig.dir / "pcap"}));
    const std::string file = read_text(rig.dir / "pcap");
    std::string bytes;
    for (std::size_t at = file_head; at + packet_head <= file.size();) {
        std::uint32_t size = 0;
        file.copy(reinterpret_cast<char*>(&size), sizeof size, at + 8);
        const std::string packet = file.substr(at + packet_head, size);
        if (packet.at(offsetof(capture_format::Head, kind)) == static_cast<char>(kind)) {
            bytes += packet.substr(sizeof(capture_format::Head));
        }
        at += packet_head + size;
    }
    return bytes;
}

std::string panel_frame(panel::FrameType type, std::uint16_t serial) {
    const auto bytes = panel::encode({type == panel::FrameType::ack, type, 2, serial});
    return {bytes.begin(), bytes.end()};
}

TEST(SerialServers, OneLeftInTelnetModeHidesNoAlarm) {
    Equipment equipment{panel_link("", "@/line")};
    const Ser2net server{telnet, equipment.tty};
    Rig rig{panel_link("", server.port("tcp"))};
    rig.start_service();
    ASSERT_TRUE(rig.becomes("fire/alarm", "false"));
    equipment.sim->type("alarm fire/1/detection/1/255/1");
    ASSERT_TRUE(rig.becomes("fire/alarm", "true"));
    EXPECT_EQ(rig.show("fire/1/detection/1/255/1/alarm"), "true");
    EXPECT_TRUE(rig.service->says("is in telnet mode, which rtio speaks, and keeps its own rate"));
}

struct Pairing {
    const char* name;
    const char* mode;
    const char* scheme;

    friend void PrintTo(const Pairing& pairing, std::ostream* out) { *out << pairing.name; }
};

struct EachMode : testing::TestWithParam<Pairing> {};

INSTANTIATE_TEST_SUITE_P(SerialServers, EachMode,
                         testing::Values(Pairing{"Raw", raw, "tcp"},
                                         Pairing{"Telnet", telnet, "telnet"},
                                         Pairing{"TelnetUnannounced", telnet, "tcp"},
                                         Pairing{"Rfc2217", rfc2217, "telnet"},
                                         Pairing{"Rfc2217Unannounced", rfc2217, "tcp"}),
                         testing::PrintToStringParamName());

TEST_P(EachMode, EveryByteValuePassesBothWaysAndIsCapturedAsOnTheLine) {
    Pty line;
    const Ser2net server{GetParam().mode, line.name};
    Rig rig{
        panel_link("crc = \"modbus\"\ncrc_from = \"direction\"\ns_frame_bit = 1\n"
                   "unprompted = false",
                   server.port(GetParam().scheme))};
    rig.start_service();
    ASSERT_TRUE(eventually([&] { return (line.mode().c_lflag & ICANON) == 0; }));
    ASSERT_TRUE(GetParam().mode == raw || rig.service->says("telnet mode"));

    // A poll's number comes back in its acknowledgement.
    std::vector<std::uint16_t> serials{0x0D00, 0x0D0A, 0xFFFA, 0xFFF0, 0xFFFD};
    for (unsigned value = 0; value < 256; ++value) {
        serials.push_back(value * 0x0101);
    }
    std::string said;
    const auto say = [&](const std::string& frame) {
        ASSERT_EQ(write(line.master.get(), frame.data(), frame.size()), frame.size());
        said += frame;
    };
    panel::Decoder decoder{{{panel::Dialect{}}}};
    std::size_t decoded = 0;
    panel::Frame answer;
    const auto has_answered = [&] {
        const std::string heard = line.heard();
        rtiod::Bytes rest =
            rtio::shm::as_bytes(heard).subspan(std::exchange(decoded, heard.size()));
        return decoder.next(rest, answer) == rtiod::Found::frame;
    };
    for (const std::uint16_t serial : serials) {
        // A request for a report may take its place.
        do {
            say(panel_frame(panel::FrameType::poll, serial));
            ASSERT_TRUE(eventually(has_answered)) << serial;
            if (answer.type == panel::FrameType::information) {
                const auto ack = panel::encode({false, panel::FrameType::ack, 2, answer.serial});
                say({ack.begin(), ack.end()});
            }
        } while (answer.type != panel::FrameType::ack);
        ASSERT_EQ(answer.serial, serial);
    }
    EXPECT_EQ(std::set(said.begin(), said.end()).size(), 256);
    EXPECT_EQ(std::set(line.all.begin(), line.all.end()).size(), 256);
    EXPECT_EQ(captured(rig, capture_format::Kind::received), said);
    EXPECT_TRUE(
        eventually([&] { return captured(rig, capture_format::Kind::sent) == line.heard(); }));
    EXPECT_EQ(rig.counter("opens"), 1);
}

TEST_P(EachMode, AnIppLineThatFloatsIsPolled) {
    Equipment equipment{ipp_link("", "@/line") + ipp_devices(1)};
    equipment.sim->type("float north on");
    const Ser2net server{GetParam().mode, equipment.tty, "57600n81"};
    Rig rig{ipp_link("extra_delay_ms = 50", server.port(GetParam().scheme)) + ipp_devices(1)};
    rig.start_service();
    ASSERT_TRUE(rig.becomes("north/d1/tamper", "false"));
    equipment.sim->type("alarm north/d1/tamper");
    EXPECT_TRUE(rig.becomes("north/d1/tamper", "true"));
    EXPECT_EQ(rig.service->output().find("telnet mode") == std::string::npos,
              GetParam().mode == raw);
}

TEST(SerialServers, WithRfc2217TheLineGetsTheLinksRateAndFraming) {
    Pty line;
    const Ser2net server{rfc2217, line.name, "2400n82,rtscts"};
    Rig rig{panel_link("baud = 19200", server.port("telnet"))};
    rig.start_service();
    ASSERT_TRUE(rig.service->says("has set the line to 19200 baud, 8N1"));
    const termios mode = line.mode();
    EXPECT_EQ(cfgetospeed(&mode), B19200);
    EXPECT_EQ(mode.c_cflag & (CSTOPB | CRTSCTS), 0);
}

TEST(SerialServers, OnlyOneWithRfc2217FollowsAReadersChangeOfRate) {
    for (const char* mode : {raw, telnet, rfc2217}) {
        Equipment equipment{star_link("", "@/line") + star_readers(1)};
        const Ser2net server{mode, equipment.tty};
        Rig rig{star_link("allow = [\"set-baud\"]\nextra_delay_ms = 200", server.port("tcp")) +
                star_readers(1, "verify_every_s = 0")};
        rig.start_service();
        ASSERT_TRUE(rig.becomes("yard/up", "true"));
        const rtio::Reply reply = rig.client.send("yard/r1", "set-baud", {{"baud", "38400"}});
        if (mode != rfc2217) {
            EXPECT_THAT(reply.reason, HasSubstr("strand the reader"));
            continue;
        }
        ASSERT_TRUE(rig.service->says("has set the line to 38400 baud")) << reply.reason;
        equipment.sim->type("rate yard 38400");
        ASSERT_TRUE(equipment.sim->says("> rate"));
        const std::uint64_t replies = rig.counter("replies");
        EXPECT_TRUE(eventually([&] { return rig.counter("replies") > replies + 1; }));
    }
}

TEST(SerialServers, ARawOneThatTheSiteFileCallsTelnetIsNamedAndHidesNoAlarm) {
    Equipment equipment{panel_link("", "@/line")};
    const Ser2net server{raw, equipment.tty};
    Rig rig{panel_link("", server.port("telnet"))};
    EXPECT_THAT(
        run(rig.ctl({"doctor", "--config", rig.site_file})).output,
        ContainsRegex("FAIL +port:fire [^\n]*does not answer in telnet\n +-> if it is in raw"));
    rig.start_service();
    EXPECT_TRUE(rig.service->says("does not answer in telnet"));
    equipment.sim->type("alarm fire/1/detection/1/255/1");
    EXPECT_TRUE(rig.becomes("fire/1/detection/1/255/1/alarm", "true"));
}

TEST_P(EachMode, DoctorNamesTheModeAndSendsNothingToTheLine) {
    Pty line;
    const Ser2net server{GetParam().mode, line.name};
    const Rig rig{panel_link("", server.port(GetParam().scheme))};
    const char* verdict = GetParam().mode == raw      ? "it accepts a connection"
                          : GetParam().mode == telnet ? "telnet mode.*keeps its own rate"
                                                      : "telnet mode.*takes the link's rate";
    EXPECT_THAT(run(rig.ctl({"doctor", "--config", rig.site_file})).output,
                ContainsRegex(fmt::format("ok +port:fire [^\n]*{}", verdict)));
    EXPECT_EQ(line.heard(), "");
}

TEST(SerialServers, TheProbeFindsTheRateThroughRfc2217) {
    Equipment equipment{star_link("baud = 19200", "@/line") + star_readers(1)};
    equipment.sim->type("rate yard 19200");
    const Ser2net server{rfc2217, equipment.tty, "2400n81"};
    const Finished probe = run(
        {rtiod_program, "--probe", server.port("telnet"), "--protocol", "star", "--addresses", "1"},
        [&] { setenv("RTIO_DIR", equipment.dir.path().c_str(), 1); });
    ASSERT_EQ(probe.status, 0) << probe.output;
    EXPECT_THAT(probe.output, AllOf(HasSubstr(fmt::format("port = \"{}\"", server.port("telnet"))),
                                    HasSubstr("baud = 19200\n"), HasSubstr("extra_delay_ms")));
}

TEST(SerialServers, TheSimulatorPlaysOneAndItIsDialledAgain) {
    const int port = free_port();
    Rig rig{panel_link("baud = 4800", fmt::format("telnet://127.0.0.1:{}", port))};
    EXPECT_EQ(run({rtiod_program, "--config", rig.site_file, "--check"}).status, 0);
    rig.start("fire");
    EXPECT_TRUE(rig.service->says("has set the line to 4800 baud"));
    rig.sim->type("unplug fire");
    ASSERT_TRUE(rig.becomes("fire/up", "false"));
    rig.sim->type("plug fire\nalarm fire/1/detection/1/255/1");
    EXPECT_TRUE(rig.becomes("fire/1/detection/1/255/1/alarm", "true"));

    const Finished probe = run({rtiod_program, "--probe", fmt::format("tcp://127.0.0.1:{}", port)},
                               [&] { setenv("RTIO_DIR", (rig.dir / "run").c_str(), 1); });
    EXPECT_THAT(probe.output, HasSubstr("the running service may be using it"));
}

TEST(SerialServers, ARehearsalTakesATelnetPort) {
    Rig rig{panel_link("", fmt::format("telnet://127.0.0.1:{}", free_port()))};
    const Process sim{{sim_program, "--config", rig.site_file, "--rehearse", rig.dir / "run"}};
    ASSERT_TRUE(sim.says("ready"));
    rig.service.emplace(
        Words{rtiod_program, "--config", rig.site_file, "--rehearse", rig.dir / "run"});
    ASSERT_TRUE(eventually([&] { return rig.client.status().alive; }));
    EXPECT_TRUE(rig.becomes("fire/up", "true"));
    EXPECT_THAT(rig.service->output(), Not(HasSubstr("telnet")));
}

}  // namespace
}  // namespace test
