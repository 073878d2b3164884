#include "rtio/commission/probe.hpp"

#include <gmock/gmock.h>

#include "tests/support/sites.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using rtiod::in_quotes;
using rtiod::commission::parse_addresses;
using rtiod::commission::probe;
using rtiod::commission::Wire;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

/// The simulator's equipment at the end of a line, on a virtual clock.
class SimulatedWire final : public Wire {
public:
    SimulatedWire(const std::string& site, const std::vector<std::string>& orders)
        : config_{rtiod::parse_site("site.toml", site)},
          equipment_{config_, [this](const std::string& line) { reports.push_back(line); }} {
        for (const std::string& order : orders) {
            equipment_.obey(now_, order);
        }
    }

    bool has_rate() const override { return true; }
    bool set_baud(std::uint32_t baud) override {
        equipment_.line(0).set_baud(baud);
        return true;
    }
    void send(rtiod::Bytes bytes) override {
        sent.emplace_back(now_, ByteString{bytes.begin(), bytes.end()});
        equipment_.from_service(0, now_, bytes);
    }
    ByteString receive(Time deadline) override {
        while (equipment_.deadline(0) <= deadline) {
            now_ = std::max(now_, equipment_.deadline(0));
            if (ByteString bytes = equipment_.to_service(0, now_); !bytes.empty()) {
                return bytes;
            }
        }
        now_ = std::max(now_, deadline);
        return {};
    }
    Time now() const override { return now_; }

    /// The site file that the probe finds.
    std::string probed(const std::string& addresses = "1-32,0xFFFF") {
        const auto found = probe(*this, {.addresses = parse_addresses(addresses), .listen = 3s});
        return found ? fmt::format("[[{}]]\nname = \"it\"\nport = \"/dev/ttyS1\"\n{}", found->kind,
                                   found->keys)
                     : "";
    }

    std::vector<std::pair<Time, ByteString>> sent;
    std::vector<std::string> reports;

private:
    Time now_;
    rtiod::SiteConfig config_;
    sim::Equipment equipment_;
};

/// Read by fixed offsets: IPP's Get Node Information in either byte order, or STAR's Get Status.
bool changes_nothing(const ByteString& request) {
    return (request.size() == 13 && request[4] == 0xFE && request[9] + request[10] == 6 &&
            request[9] * request[10] == 0) ||
           (request.size() == 10 && request[0] == 2 && request[5] == 0 && request[6] == 0x16);
}

TEST(Probe, FindsEachIppDialectAndEveryDeviceAndMovesNoRelay) {
    for (const std::string order : {"big", "little"}) {
        for (const std::string from : {"destination", "delimiter", "header"}) {
            const std::string dialect = fmt::format("dialect north {} {}", order, from);
            SimulatedWire wire{
                ipp_link() + ipp_device("gate", 77, "pm2") + ipp_device("rom", 239, "rom16"),
                {"rate north 57600", "echo north on", dialect}};
            const std::string site = wire.probed();
            EXPECT_THAT(site, HasSubstr(fmt::format("byte_order = \"{}\"\nchecksum_from = \"{}\"\n",
                                                    order, from)));
            EXPECT_THAT(site, HasSubstr("address = 77\ntype = \"pm2\"\nlabel = \"gate\"\n"));
            EXPECT_THAT(wire.reports, IsEmpty());

            World world{site};
            world.run(4s);
            EXPECT_EQ(world.show("it/pm2_77/tamper"), "false");
            EXPECT_EQ(world.show("it/rom16_239/online"), "true");
        }
    }
}

TEST(Probe, FindsStarReadersAtEachRate) {
    for (const int baud : {2400, 4800, 9600, 19200, 38400}) {
        SimulatedWire wire{
            star_link(fmt::format("baud = {}", baud)) + star_reader("a", 7) + star_reader("b", 32),
            {"dialect yard mcrf4xx little", "float yard on"}};
        const std::string site = wire.probed();
        EXPECT_THAT(site, HasSubstr(fmt::format(
                              "baud = {}\ncrc = \"mcrf4xx\"\ncrc_order = \"little\"\n", baud)));
        World world{site};
        world.run(2s);
        EXPECT_EQ(world.show("it/reader_7/online"), "true");
        EXPECT_EQ(world.show("it/reader_32/online"), "true");
    }
}

TEST(Probe, AsksOnlyTheStarAddressesThatItIsGiven) {
    const std::string site = star_link() + star_reader("a", 100) + star_reader("b", 200);
    EXPECT_EQ((SimulatedWire{site, {}}.probed()), "");
    EXPECT_THAT((SimulatedWire{site, {}}.probed("90-110")),
                testing::EndsWith("\n\n[[star.reader]]\nname = \"reader_100\"\naddress = 100\n"));
    EXPECT_THAT((SimulatedWire{star_link() + star_reader("a", 0xFFFF), {}}.probed()),
                HasSubstr("address = 0xFFFF"));
}

TEST(Probe, HearsAPanelAtEachRateAndSendsItNothing) {
    for (const int baud : {1200, 9600, 14400, 115200}) {
        SimulatedWire wire{panel_link(fmt::format("baud = {}\nequipment = \"ats\"", baud)),
                           {"dialect fire kermit start 0"}};
        const std::string site = wire.probed();
        EXPECT_THAT(site, testing::EndsWith(
                              fmt::format("baud = {}\nequipment = \"ats\"\ncrc = "
                                          "\"kermit\"\ncrc_from = \"start\"\ns_frame_bit = 0\n",
                                          baud)));
        EXPECT_THAT(wire.sent, IsEmpty());
        World world{site};
        world.run(3s);
        EXPECT_EQ(world.show("it/up"), "true");
    }
}

TEST(Probe, AllowsForTheDelayThatItMeets) {
    SimulatedWire wire{star_link() + star_readers(1), {"delay yard 60 100%"}};
    World world{wire.probed()};
    world.sim("delay it 60 100%");
    world.run(3s);
    EXPECT_EQ(world.show("it/up"), "true");
}

TEST(Probe, LeavesOpenWhatLongPollsCannotProve) {
    SimulatedWire wire{panel_link(), {"dialect fire arc direction 0 long"}};
    EXPECT_THAT(wire.probed(),
                testing::AllOf(HasSubstr("crc = \"arc\""), Not(HasSubstr("s_frame_bit"))));
}

TEST(Probe, GivesUpOnADeadLineWithinMinutesHavingOnlyAskedHarmlessThings) {
    SimulatedWire wire{ipp_link(), {}};
    EXPECT_EQ(wire.probed(), "");
    EXPECT_LT(wire.now() - Time{}, 430s);
    EXPECT_EQ(wire.sent.size(), 240 * 6 + 33 * 12 * 5);
    Time last_ipp = rtiod::long_ago;
    for (const auto& [time, request] : wire.sent) {
        ASSERT_TRUE(changes_nothing(request)) << hex_of(request);
        if (request[0] == 0xFF) {
            ASSERT_GE(time - std::exchange(last_ipp, time), 125ms);
        }
    }
}

TEST(Probe, GivesWayToAnotherController) {
    SimulatedWire wire{ipp_link() + ipp_devices(1),
                       {"inject north FF FF FF FF FE 0B FE 00 08 01 00 FE ED"}};
    EXPECT_THAT([&] { probe(wire, {.protocol = "ipp"}); },
                testing::ThrowsMessage<std::runtime_error>(HasSubstr("another controller")));
    EXPECT_THAT(wire.sent, IsEmpty());
}

TEST(Probe, ReadsAddressListsAndEscapesTags) {
    EXPECT_THAT(parse_addresses("3-5,0x10,ffff,4"), ElementsAre(3, 4, 5, 16, 0xFFFF));
    for (const char* wrong : {"", "0", "5-3", "1,", "65536", "1-x", "-1"}) {
        EXPECT_THROW(parse_addresses(wrong), rtiod::ConfigError) << wrong;
    }
    EXPECT_EQ(in_quotes("a\"\x1b[2J\xE9"), R"("a\u0022\u001B[2J\u00E9")");
}

}  // namespace
}  // namespace test
