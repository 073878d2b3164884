#include "base/address.hpp"

#include <gtest/gtest.h>

namespace test {
namespace {

using rtio::base::Address;

std::string parsed(std::string_view text, const Address& defaults = {}) {
    const auto address = Address::parse(text, defaults);
    return address ? address->text() : "wrong";
}

TEST(Address, TakesEachFormOfTheSiteFileAndOfTheFlags) {
    EXPECT_EQ(parsed("box:4001"), "box:4001");
    EXPECT_EQ(parsed("box:04001"), "box:4001");
    EXPECT_EQ(parsed("[::1]:4001"), "[::1]:4001");
    EXPECT_EQ(parsed("::1:4001"), "[::1]:4001");
}

TEST(Address, APartMayBeLeftOutOnlyWhereItHasADefault) {
    const Address usual{"127.0.0.1", 1502};
    EXPECT_EQ(parsed("502", usual), "127.0.0.1:502");
    EXPECT_EQ(parsed(":502", usual), "127.0.0.1:502");
    EXPECT_EQ(parsed("box", usual), "box:1502");
    EXPECT_EQ(parsed("[::1]", usual), "[::1]:1502");
    for (const char* text : {"502", ":502", "box", "[::1]"}) {
        EXPECT_EQ(parsed(text), "wrong") << text;
    }
}

TEST(Address, AWrongPortNeverFallsBackToTheDefault) {
    for (const char* text : {"", "box:", "box:0", "box:65536", "box:-1", "box:1x", "box: 1"}) {
        EXPECT_EQ(parsed(text, {"127.0.0.1", 1502}), "wrong") << text;
    }
}

TEST(Address, TellsAHostFromAUrlOrAList) {
    for (const char* host : {"box", "127.0.0.1", "::1", "fe80::1%later0"}) {
        EXPECT_TRUE(Address{host}.has_possible_host()) << host;
    }
    for (const char* host : {"mqtt://box", "a,b", "a b", ":", "box:1"}) {
        EXPECT_FALSE(Address{host}.has_possible_host()) << host;
    }
}

TEST(Address, PaddingIsDecimal) {
    EXPECT_EQ(rtio::base::unpadded("127.000.009.010"), "127.0.9.10");
    for (const char* host : {"007.example", "0177.0.0.1", "127.010", "::0001"}) {
        EXPECT_EQ(rtio::base::unpadded(host), host);
    }
}

TEST(Address, ANumberThatIsOctalOrOutOfRangeIsNoHost) {
    for (const char* host : {"127.000.009.010", "0", "127.1", "007.example", "0x7f000001"}) {
        EXPECT_TRUE(Address{host}.has_possible_host()) << host;
    }
    for (const char* host : {"127.0.0.300", "127.0.0.1.1", "127..0.1", "0177.0.0.1", "127.010",
                             "0x7f.0.0.010", "::ffff:127.0.0.010"}) {
        EXPECT_FALSE(Address{host}.has_possible_host()) << host;
    }
}

}  // namespace
}  // namespace test
