#include <gmock/gmock.h>

#include <sstream>

#include "rtio/site/summary.hpp"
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
    EXPECT_THAT(error_of("[[ipp]]\nname = \"zone\"\nport = \"/p\""), says("2: ipp.name", "zone"));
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
    EXPECT_THAT(error_of("[[ipp]]\nname = \u201Cnorth\u201D\nport = '/p'"),
                says("2", "curly quotes"));
    EXPECT_THAT(error_of("[[ipp]]\nname\u00A0= \"north\"\nport = '/p'"),
                says("2", "non-breaking space"));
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

TEST(SiteFile, SaysThatTextNeedsQuotes) {
    const std::string device = ipp_link() + "[[ipp.device]]\nname = \"a\"\naddress = 1\n";
    EXPECT_EQ(error_of(device + "type = pm2 # a sensor"),
              R"(site.toml:8: type: text needs quotes; write type = "pm2")");
    EXPECT_THAT(error_of("[[ipp]]\nname = north\nport = /dev/ttyS1"),
                AllOf(says("2", R"(name = "north")"), HasSubstr(R"(port = "/dev/ttyS1")")));
    EXPECT_THAT(error_of("[[starcom]]\nname = \"s\"\nhosts = [192.0.2.1, backup]"),
                says("3", R"(hosts = ["192.0.2.1", "backup"])"));
    for (const char* scalar : {"discover = True", "offline_after = 03", "offline_after = 3s"}) {
        EXPECT_THAT(error_of(ipp_link(scalar)),
                    AllOf(says("4", ""), testing::Not(HasSubstr("quotes"))));
    }
}

TEST(SiteFile, AWrongSourceGetsTheNearestNameOrThoseThatExist) {
    const std::string site = ipp_link() + ipp_device("pm1", 1, "pm2") + ipp_device("pm2", 2, "pm2");
    for (const auto& [source, hint] : std::vector<std::pair<std::string, std::string>>{
             {"north/pm1/tampr", "did you mean north/pm1/tamper?"},
             {"nroth/pm1/tamper", "did you mean north/pm1/tamper?"},
             {"north/PM1/cable_a/3", "did you mean north/pm1/cable_a/3?"},
             {"north/pm3/tamper", "as far as north, which has pm1, pm2, up"},
             {"north/pm1/alarm", "cable_a, cable_b"},
             {"north/pm1/cable_a/217", "the bits 1 to 216"},
             {"west/pm1/tamper", "begins with one of north, zone"}}) {
        EXPECT_THAT(error_of(site + zone("a", {source})), says("17: zone.any", hint));
    }
}

/// The line that each of the complaints names.
std::vector<int> lines_of(const std::string& error) {
    std::vector<int> lines;
    std::istringstream text{error};
    for (std::string line; std::getline(text, line);) {
        lines.push_back(static_cast<int>(std::strtol(&line[line.find(':') + 1], nullptr, 10)));
    }
    std::erase(lines, 0);
    return lines;
}

// Each wrong line alone, each pair, and all at once.
TEST(SiteFile, EveryMistakeIsToldInOneCheckAndNothingThatOnlyFollowsFromOne) {
    const std::vector<std::pair<std::string, std::string>> lines{
        {"[service]", ""},
        {"priority = 70", "priority = 170"},
        {"[[ipp]]", ""},
        {"name = 'north'", "nmae = 'north'"},
        {"port = '/dev/ttyS1'", "port = 'tcp://box'"},
        {"byte_order = 'big'", "byte_order = 'large'"},
        {"[[ipp.device]]", ""},
        {"name = 'pm1'", ""},
        {"address = 0", "address = 300"},
        {"type = 'pm2'", "type = pm2"},
        {"[[ipp.device]]", ""},
        {"name = 'rom'", ""},
        {"address = 2", "address = '2'"},
        {"type = 'rom8'", "type = 'rom9'"},
        {"heartbeat_relay = 8", ""},
        {"[[starcom]]", ""},
        {"name = 's100'", ""},
        {"mode = 'server'", "mode = 'sever'"},
        {"listen = '127.0.0.1'", ""},
        {"hosts = ['127.0.0.1']", ""},
        {"[[starcom.point]]", ""},
        {"number = 1", "number = 1,5"},
        {"source = 'zone/gate'", "source = 'zone/gaet'"},
        {"[[zone]]", ""},
        {"name = 'gate'", ""},
        {"any = ['north/pm1/tamper']", "any = ['north/pm1/tampr']"},
        {"relays = ['north/rom/relays/1']", ""},
        {"hold_s = 5", "hold_s = '5'"},
        {"on_stale = 'hold'", "on_stale = \u201Chold\u201D"},
        {"[[zone]]", ""},
        {"name = 'all'", ""},
        {"any = ['zone/gate']", ""},
        {"disarmed_during = ['Mon 07:00-18:00']", "disarmed_during = ['Mon 7-18']"},
    };
    const auto check = [&](const std::function<bool(int)>& is_wrong) {
        std::string text;
        std::vector<int> wrong;
        for (int number = 1; const auto& [good, bad] : lines) {
            const bool spoils = !bad.empty() && is_wrong(number);
            text += (spoils ? bad : good) + "\n";
            spoils ? wrong.push_back(number++) : void(number++);
        }
        const std::string error = error_of(text);
        EXPECT_EQ(error == "accepted" ? std::vector<int>{} : lines_of(error), wrong) << error;
    };
    for (int first = 0; first <= std::ssize(lines); ++first) {
        for (int second = first; second <= std::ssize(lines); ++second) {
            check([&](int number) { return number == first || number == second; });
        }
    }
    check([](int /*number*/) { return true; });
}

TEST(SiteFile, SaysWhenAMistakeMayHideOthersAndInventsNoName) {
    const std::string rest =
        "\nport = '/p'\n" + ipp_device("pm1", 1, "pm2") + zone("a", {"north/pm1/tampr"});
    for (const char* head :
         {"[[ipp]]\nname = 'north fence'", "[[ipp]]\nname: 'north'", "[[ip]]\nname = 'north'"}) {
        const std::string error = error_of(head + rest);
        EXPECT_EQ(lines_of(error).size(), 1) << error;
        EXPECT_THAT(error, testing::EndsWith("there may be more; mend that, and check again"));
    }
    EXPECT_THAT(error_of("[[ipp]]\nname = 'north'\nlabel = \u201Cx\u201D" + rest),
                HasSubstr("tampr"));
}

TEST(SiteFile, TheSummaryHasZonesAndRelaysAndWarnsOfASensorThatNoZoneUses) {
    const std::string links = ipp_link() + ipp_device("pm1", 1, "pm2") +
                              ipp_device("pm2", 2, "pm2") + ipp_device("rom", 3, "rom8") +
                              panel_link();
    const rtiod::SiteConfig site = rtiod::parse_site(
        "s",
        links + zone("gate", {"north/pm1/tamper"},
                     "relays = ['north/rom/relays/1-2']\ntrouble_relays = 'north/rom/relays/3'"));
    EXPECT_EQ(summary_of(site),
              "ok: 2 links\n1 zone, 3 relays\n  zone gate: 1 source, priority high; relays "
              "north/rom/relays/1-2; trouble relays north/rom/relays/3\n");
    EXPECT_THAT(unused_sensors(site), testing::ElementsAre(HasSubstr("no zone uses north/pm2,"),
                                                           HasSubstr("no zone uses fire,")));
    EXPECT_THAT(unused_sensors(rtiod::parse_site("s", links)), testing::IsEmpty());
}

}  // namespace
}  // namespace test
