#include <gmock/gmock.h>

#include "rtio/protocols/star/radio.hpp"
#include "tests/support/star_wire.hpp"

namespace test {
namespace {

using namespace rtiod::star;
using rtiod::ByteOrder;
using testing::ElementsAre;

constexpr std::string_view status_reply = "02 00 0A 00 01 80 16 44 80 00 00 D5 31 03";
constexpr std::string_view not_ready = "02 00 09 00 01 A0 15 40 80 05 C7 BF 03";
constexpr std::string_view one_packet =
    "02 00 24 00 01 C0 15 40 80 01 01 01 19 48 48 10 10 10 2F 10 80 33 09 93 01 05 02 14 80 00 00 "
    "00 "
    "00 02 03 12 34 B1 8A 03";
constexpr std::string_view first_of_three =
    "02 00 0F 00 01 C0 15 40 C0 02 03 01 19 48 48 10 99 D3 03";

TEST(Crc, GivesTheCataloguesCheckValues) {
    using namespace rtiod;
    for (const auto& [crc, check] : {std::pair{crc_xmodem, 0x31C3},
                                     {crc_ibm_3740, 0x29B1},
                                     {crc_spi_fujitsu, 0xE5CC},
                                     {crc_kermit, 0x2189},
                                     {crc_mcrf4xx, 0x6F91},
                                     {crc_ibm_sdlc, 0x906E},
                                     {crc_modbus, 0x4B37},
                                     {crc_arc, 0xBB3D}}) {
        EXPECT_EQ(crc.of({shm::as_bytes("1234"), shm::as_bytes("56789")}), check) << crc.name;
    }
}

TEST(StarCodec, EncodesTheWorkedRequests) {
    EXPECT_EQ(hex_of(encode({1, get_status})), "02 00 06 00 01 00 16 88 42 03");
    EXPECT_EQ(hex_of(encode({1, get_results, bytes_of("01")})), "02 00 07 00 01 00 15 01 52 52 03");
    EXPECT_EQ(hex_of(encode({1, ack_ok})), "02 00 06 00 01 00 92 59 4E 03");
    EXPECT_EQ(hex_of(encode({1, get_status, {}, {2, ByteOrder::little}})),
              "02 00 06 00 01 00 16 F3 14 03");
    const auto verify = Transmission::verify(opcode_verify, {.nr = 20, .rr = 3, .mask = 0xD360});
    EXPECT_EQ(hex_of(encode({1, command_word(execute_rf), verify.encode({2001, 8, 13, 9, 33})})),
              "02 00 1D 00 01 03 20 01 15 10 00 00 00 15 00 14 00 03 00 00 D3 60 33 09 93 01 00 00 "
              "00 00 86 91 03");
    EXPECT_EQ(Transmission::verify(opcode_addressed_verify, {}, 1).encode({})[1], 0x1B);
}

TEST(StarCodec, TheWorkedRepliesBecomeTheirPoints) {
    Yard yard{"", "mask = 0xD360"};
    yard.await(get_status);
    yard.sim("cut yard");
    yard.receive(status_reply);
    EXPECT_EQ(yard.show("yard/r1/rs485"), "true");
    EXPECT_EQ(yard.show("yard/r1/battery_fault"), "true");
    EXPECT_EQ(yard.show("yard/r1/power_fault"), "false");
    EXPECT_EQ(yard.show("yard/r1/channel_1_in_use"), "true");
    EXPECT_EQ(yard.show("yard/r1/channel_2_in_use"), "false");

    yard.sim("mend yard");
    yard.answer_results({not_ready, one_packet});
    const std::string seal = "yard/seals/IADA01052719/";
    EXPECT_EQ(yard.show(seal + "tampered"), "true");
    EXPECT_EQ(yard.show(seal + "open"), "false");
    EXPECT_EQ(yard.show(seal + "events"), "5");
    EXPECT_EQ(yard.show(seal + "version"), std::to_string(0x0214));
    EXPECT_EQ(yard.show(seal + "stamp"), std::to_string(0x1234));
    EXPECT_EQ(yard.show(seal + "org"), std::to_string(0x0203));
    EXPECT_EQ(yard.show(seal + "clock"), "2001-08-13T09:33:00Z");
    EXPECT_EQ(hex_of(yard.sent.back().bytes), "02 00 06 00 01 00 92 59 4E 03");
}

TEST(StarCodec, TheWorkedFirstPacketTellsTheHeaderOrder) {
    Yard yard{"", "channel = 2"};
    yard.answer_results({first_of_three});
    EXPECT_THAT(yard.show("yard/dialect"), testing::HasSubstr("channel_first"));
    EXPECT_EQ(yard.requests().back().code, ack_ok);
}

TEST(StarCodec, FindsTheSameFramesWhereverAReadCutsThem) {
    const ByteString stream =
        bytes_of(fmt::format("FF {} 00 {} {} E0 FF", status_reply, one_packet, not_ready));
    for (std::size_t cut = 0; cut <= stream.size(); ++cut) {
        ASSERT_THAT(scan(Decoder{{candidates()}}, stream, cut, &Frame::word),
                    ElementsAre(0x8016, 0xC015, 0xA015))
            << cut;
    }
}

TEST(StarCodec, NamesSealsAsTheyArePrinted) {
    EXPECT_EQ(seal_name(0x48481010102F).view(), "IADA01052719");
    EXPECT_EQ(parse_seal_name("IADA01052719"), 0x48481010102F);
    EXPECT_EQ(seal_name(0x020302030203).view(), "x020302030203");
    EXPECT_EQ(seal_name(0x48481FFFFFFF).view(), "x48481FFFFFFF") << "its number has nine digits";
    for (const char* bad : {"", "IADA0105271", "1ADA01052719", "IADA-1052719", "x02030203020G"}) {
        EXPECT_FALSE(parse_seal_name(bad)) << bad;
    }
}

TEST(StarCodec, EveryMonthSurvivesASealsClock) {
    for (unsigned month = 1; month <= 12; ++month) {
        const rtiod::CivilTime time{2031, month, 28, 23, 59};
        EXPECT_EQ(decode_time(encode_time(time)), time);
    }
    EXPECT_EQ(time_text(0xFFFFFFFF).view(), "FFFFFFFF");
}

}  // namespace
}  // namespace test
