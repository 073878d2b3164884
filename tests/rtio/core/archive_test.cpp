#include "rtio/core/hand_over/archive.hpp"

#include <gmock/gmock.h>

#include "rtio/core/directory_builder.hpp"
#include "rtio/core/hand_over/predecessor.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using rtiod::Archive;

struct Earlier {
    void carry(Archive& archive) { RTIO_CARRY(archive, number, gone, maybe, list, bytes); }

    int number = 0;
    std::string gone;
    std::optional<Time> maybe;
    std::vector<std::optional<bool>> list;
    rtiod::Buffer<4> bytes;
};

struct Later {
    void carry(Archive& archive) { RTIO_CARRY(archive, list, added, bytes, maybe, number); }

    std::int64_t added = 7;
    int number = 0;
    std::optional<Time> maybe = rtiod::never;
    std::vector<std::optional<bool>> list{true};
    rtiod::Buffer<4> bytes;
};

TEST(Archive, ALaterProgramFindsEachValueByItsName) {
    Earlier saved{-3, "x", std::nullopt, {false, std::nullopt, true}};
    saved.bytes.add(0x0100, 3);
    const auto loaded = rtiod::unpack<Later>(rtiod::pack(saved));
    EXPECT_EQ(loaded.number, -3);
    EXPECT_EQ(loaded.added, 7);
    EXPECT_EQ(loaded.maybe, std::nullopt);
    EXPECT_THAT(loaded.list, testing::ElementsAre(false, std::nullopt, true));
    EXPECT_EQ(hex_of(loaded.bytes), "00 01 00");
}

TEST(Archive, ItsBytesAreAsTheManualSays) {
    Archive archive;
    int n = 0x0102;
    RTIO_CARRY(archive, n);
    EXPECT_EQ(hex_of(rtio::shm::as_bytes(archive.saved())), "01 00 00 00 6E 02 00 00 00 02 01");
}

TEST(Archive, BytesThatStopShortAreAnError) {
    Earlier saved{1, "text"};
    const std::string bytes = rtiod::pack(saved);
    EXPECT_THROW(rtiod::unpack<Earlier>(bytes.substr(0, bytes.size() - 1)), std::runtime_error);
}

TEST(FieldMap, FollowsAPointThatALaterProgramHasMoved) {
    using rtiod::flag_field;
    const rtiod::FieldMap map{
        {"old", {flag_field("a"), flag_field("b"), flag_field("c")}},
        {"new", {flag_field("new"), flag_field("a"), rtiod::bits_field("b", 8), flag_field("c")}}};
    EXPECT_EQ(map[0], 1);
    EXPECT_EQ(map[1], std::nullopt);
    EXPECT_EQ(map.moved(0b111), 0b1010);
}

}  // namespace
}  // namespace test
