#include <gmock/gmock.h>

#include "rtio/protocols/ipp/codec.hpp"
#include "tests/support/ipp_wire.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using namespace rtiod::ipp;
using rtiod::ByteOrder;
using testing::ElementsAre;

constexpr std::string_view info_reply =
    "FF FF FF FF FE FE 0B 00 16 00 06 01 00 00 11 22 33 44 55 4E 6F 72 74 68 00 FB CF";
constexpr std::string_view poll_reply =
    "FF FF FF FF FE FE 0B 00 43 01 00 01 00 01 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 "
    "00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 "
    "00 00 80 02 04 00 00 00 FE 2A";

/// The function of each frame found, and -1 for each piece of damage.
std::vector<int> decode(const ByteString& stream, std::size_t cut = 0) {
    return scan(Decoder{{candidates()}}, stream, cut, &Frame::function);
}

TEST(IppCodec, EncodesTheWorkedRequests) {
    EXPECT_EQ(hex_of(encode({broadcast, master, flush})), "FF FF FF FF FE FF FE 00 08 00 03 FD F7");
    EXPECT_EQ(hex_of(encode({11, master, get_info})), "FF FF FF FF FE 0B FE 00 08 00 06 FE E8");
    EXPECT_EQ(hex_of(encode({11, master, 0x0100})), "FF FF FF FF FE 0B FE 00 08 01 00 FE ED");
    EXPECT_EQ(hex_of(encode({2, master, 0x0200, bytes_of("02 01")})),
              "FF FF FF FF FE 02 FE 00 0A 02 00 02 01 FE F0");
    EXPECT_EQ(hex_of(encode({11, master, set_clock, encode_clock({2026, 1, 31, 8, 15, 59})})),
              "FF FF FF FF FE 0B FE 00 0F 00 09 01 31 26 07 08 15 59 FE 09");
    EXPECT_EQ(
        hex_of(encode({11, master, get_info, {}, {ByteOrder::little, ChecksumFrom::delimiter}})),
        "FF FF FF FF FE 0B FE 08 00 06 00 EA FD");
    // 0B + FE + 08 + 06, the delimiter FE and four times FF make 0611.
    EXPECT_EQ(hex_of(encode({11, master, get_info, {}, {ByteOrder::big, ChecksumFrom::header}})),
              "FF FF FF FF FE 0B FE 00 08 00 06 F9 EE");
}

TEST(IppCodec, TheWorkedRepliesBecomeTheirPoints) {
    World world{ipp_link() + ipp_device("pm", 11, "pm2")};
    world.sim("cut north");
    for (const std::string_view reply : {info_reply, poll_reply}) {
        ASSERT_TRUE(await_request(world, 11));
        world.receive(reply);
    }
    EXPECT_EQ(world.show("north/pm/type"), "pm2");
    EXPECT_EQ(world.show("north/pm/mac"), "00:11:22:33:44:55");
    EXPECT_EQ(world.show("north/pm/tag"), "North");
    EXPECT_EQ(world.show("north/pm/cable_a"), "1,17");
    EXPECT_EQ(world.show("north/pm/cable_b"), "216");
    EXPECT_EQ(world.show("north/pm/aux"), "2");
    EXPECT_EQ(world.show("north/pm/tamper"), "true");
    EXPECT_EQ(world.show("north/pm/cable_a_fault"), "false");
}

/// The points that are set after one reply with this data. The simulator has no part in it.
std::string points_set_by(const std::string& type, std::uint16_t function, const ByteString& data) {
    World world{ipp_link() + ipp_device("d", 1, type)};
    world.run(3s);
    world.sim("cut north");
    await_request(world, 1);
    world.receive(hex_of(encode({master, 1, function, data})));
    std::string set;
    for (const auto& reading :
         read_all(world.image(), rtio::detail::Selection{{"north/d"}}, true)) {
        const std::string name = reading.point.substr(8);
        if (reading.value.is_set() && name != "online") {
            set += name + "=" + world.show(reading.point) + " ";
        }
    }
    return set;
}

TEST(IppCodec, EachTypesBitsLieWhereTheVendorsTablesPutThem) {
    ByteString track(40);
    track[17] = 0x80;
    track[18] = 0x01;
    track[36] = 0xFA;
    track[37] = 0x01;
    EXPECT_EQ(points_set_by("mtp2", 0x0500, track),
              "cable_a=144 cable_b=1 cable_b_fault=true software_trap=true service=true ");
    ByteString point(59);
    point[54] = 0xF8;
    point[55] = 0x09;
    point[56] = 0x01;
    EXPECT_EQ(points_set_by("pm2", 0x0100, point),
              "aux=4 cable_a_fault=true software_trap=true service=true ");
    EXPECT_EQ(points_set_by("m330", 0x0600, {0x15, 0xFF, 0xFF}),
              "alarm=true path_alarm=true service=true ");
    EXPECT_EQ(points_set_by("m330", 0x0600, {0x0A, 0, 0}), "tamper=true aux_alarm=true ");
    EXPECT_EQ(points_set_by("aim2", 0x0400, {0x81, 0x02, 1, 0, 0}),
              "inputs=1,8 line_faults=2 tamper=true ");
    EXPECT_EQ(points_set_by("rom8", 0x0300, {0x40, 1, 0, 0}), "relays=7 tamper=true ");
    EXPECT_EQ(points_set_by("rom16", 0x0200, {0x02, 0x01, 1, 0, 0}), "relays=1,10 tamper=true ");
    EXPECT_EQ(points_set_by("m330", 0x0600, {0x1F, 0}), "") << "a reply of the wrong length";
}

TEST(IppCodec, FindsTheSameFramesWhereverAReadCutsThem) {
    const ByteString stream = bytes_of(
        fmt::format("00 FF {} {} FF 00 {} 00", info_reply, poll_reply, info_reply.substr(6)));
    for (std::size_t cut = 0; cut <= stream.size(); ++cut) {
        ASSERT_THAT(decode(stream, cut), ElementsAre(0x0006, 0x0100, 0x0006)) << cut;
    }
}

TEST(IppCodec, TakesNoFrameWithOneBitFlipped) {
    const ByteString good = bytes_of(poll_reply);
    for (std::size_t bit = 16; bit < good.size() * 8; ++bit) {
        ByteString bad = good;
        bad[bit / 8] ^= 1U << bit % 8;
        ASSERT_THAT(decode(bad), testing::Each(-1)) << bit;
    }
}

TEST(IppCodec, FindsAFrameThatACutOneRanInto) {
    const auto found = decode(bytes_of(fmt::format("{} {}", poll_reply.substr(0, 60), poll_reply)));
    EXPECT_EQ(found.front(), -1);
    EXPECT_EQ(found.back(), 0x0100);
}

}  // namespace
}  // namespace test
