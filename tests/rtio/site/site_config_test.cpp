#include <gmock/gmock.h>

#include "rtio/site/site_config.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;

std::string error_of(const std::string& text) {
    try {
        rtiod::parse_site("site.toml", text);
        return "accepted";
    } catch (const rtiod::ConfigError& error) {
        return error.what();
    }
}

auto says(const std::string& place, const std::string& text) {
    return AllOf(StartsWith("site.toml:" + place), HasSubstr(text));
}

TEST(SiteFile, AnErrorNamesFileLineKeyAndTheValidChoices) {
    const std::string link = ipp_link();
    EXPECT_THAT(error_of(ipp_link("discovr = true")),
                says("4: ipp.discovr: unknown key", "discover"));
    EXPECT_THAT(error_of("# nothing"), says("1", "the file is empty"));
    EXPECT_THAT(error_of("[servce]"), says("1: servce: unknown key", "service, ipp"));
    EXPECT_THAT(error_of(link + ipp_device("a", 1, "pm3")),
                says("8: ipp.device.type", "pm2, mtp2, m330, aim2, rom8, rom16"));
    EXPECT_THAT(error_of(link + ipp_device("a", 250, "pm2")),
                says("7: ipp.device.address", "0 to 239"));
    EXPECT_THAT(error_of(link + ipp_device("a", 1, "rom8", "heartbeat_relay = 9")),
                says("9", "1 to 8"));
    EXPECT_THAT(error_of(link + ipp_device("a", 1, "pm2", "on_stop = \"hold\"")),
                says("9", "rom8"));
    EXPECT_THAT(error_of(ipp_link("allow = [\"rebot\"]")), says("4: ipp.allow", "reboot"));
    EXPECT_THAT(error_of(ipp_link("discover = \"yes\"")), says("4: ipp.discover", "true or false"));
    EXPECT_THAT(error_of(ipp_link("", "tcp://box")), says("3: ipp.port", "tcp://HOST:PORT"));
    EXPECT_THAT(error_of("[[ipp]]\nname = \"a\""), says("1: ipp.port", "missing"));
    EXPECT_THAT(error_of("[ipp]\nname = \"a\""), says("1: ipp", "[[ipp]]"));
    EXPECT_THAT(error_of("[service]\nread_group = \"no-such\""), says("2", "no group"));
    EXPECT_THAT(error_of("[service]\ncpu = three"), says("2: cpu", ""));
}

TEST(SiteFile, RefusesAnythingUsedTwice) {
    const std::string one = ipp_link() + ipp_device("a", 1, "pm2");
    EXPECT_THAT(error_of(one + ipp_device("a", 2, "pm2")), says("11: ipp.device.name", "line 6"));
    EXPECT_THAT(error_of(one + ipp_device("b", 1, "pm2")),
                says("12: ipp.device.address", "line 7"));
    EXPECT_THAT(error_of(one + ipp_link("", "/dev/ttyS2")), says("11: ipp.name", "line 2"));
    EXPECT_THAT(error_of(one + "[[ipp]]\nname = \"b\"\nport = \"/dev/../dev/ttyS1\""),
                says("12: ipp.port", "line 3"));
}

TEST(SiteFile, RefusesASeventeenthDevice) {
    EXPECT_EQ(error_of(ipp_link() + ipp_devices(16)), "accepted");
    EXPECT_THAT(error_of(ipp_link() + ipp_devices(17)), says("86: ipp.device", "at most 16"));
}

TEST(SiteFile, RefusesNamesThatWouldSpoilAPath) {
    for (const char* name : {"", "1st", "a/b", "a b", "up", "dialect", "seals", "stats", "in",
                             "a23456789012345678901234567890123"}) {
        EXPECT_THAT(error_of(ipp_link() + ipp_device(name, 1, "pm2")),
                    says("6: ipp.device.name", ""));
    }
    EXPECT_THAT(error_of("[[ipp]]\nname = \"zone\""), says("2: ipp.name", "zone"));
}

TEST(SiteFile, ReadsTheSameHoweverItWasSaved) {
    const std::string clean = ipp_link() + ipp_device("a", 1, "pm2");
    const auto meaning = [](const std::string& text) {
        return encode(rtiod::parse_site("site.toml", text).directory);
    };
    std::string crlf;
    std::string utf16_le;
    std::string utf16_be;
    for (const char c : clean) {
        crlf += c == '\n' ? "\r\n" : std::string{c};
        utf16_le += {c, '\0'};
        utf16_be += {'\0', c};
    }
    for (const std::string& saved :
         {"\xEF\xBB\xBF" + clean, crlf, "\xFF\xFE" + utf16_le, utf16_le, "\xFE\xFF" + utf16_be,
          "# S\xFC"
          "dzaun\n" +
              clean,
          ipp_link() + ipp_device("a", 1, "PM2")}) {
        EXPECT_EQ(meaning(saved), meaning(clean));
    }
}

TEST(SiteFile, NamesWhatIsAmbiguous) {
    EXPECT_THAT(error_of("[[ipp]]\nname = \u201Cnorth\u201D"), says("2", "curly quotes"));
    EXPECT_THAT(error_of("[[ipp]]\nname\u00A0= \"north\""), says("2", "non-breaking space"));
    EXPECT_THAT(error_of(ipp_link("label = \"S\xFC"
                                  "d\"")),
                says("4: label", "UTF-8"));
}

TEST(SiteFile, StatesItsLimits) {
    EXPECT_THAT(error_of("a = " + std::string(20, '[') + std::string(20, ']')),
                says("1", "nested"));
    EXPECT_THAT(error_of(std::string(20'000, '#')), says("1", "longer than the limit"));
    std::string links;
    for (int n = 0; n <= 1024; ++n) {
        links += fmt::format("[[ipp]]\nname = \"l{0}\"\nport = \"/p{0}\"\n", n);
    }
    EXPECT_THAT(error_of(links), says("3074", "at most 1024 links"));
    EXPECT_THAT([] { rtiod::load_site("/dev/zero"); },
                testing::ThrowsMessage<rtiod::ConfigError>(HasSubstr("limit of 8 MiB")));
}

}  // namespace
}  // namespace test
