#include <fmt/ranges.h>
#include <gmock/gmock.h>

#include "rtio/io/telnet/client.hpp"
#include "rtio/site/site_config.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using namespace std::chrono_literals;
using rtiod::Bytes;
using rtiod::Telnet;
using rtiod::telnet::Client;
using testing::HasSubstr;

/// Hex, with a space after each byte.
using Hex = std::string;

// What ser2net 4.3 opens with: WILL and DO SUPPRESS-GO-AHEAD, WILL and DONT ECHO, DO and WILL
// BINARY.
constexpr const char* greeting = "FF FB 03 FF FD 03 FF FB 01 FF FE 01 FF FD 00 FF FB 00 ";
constexpr const char* do_com_port = "FF FD 2C ";
constexpr const char* dont_com_port = "FF FE 2C ";
constexpr const char* our_requests = "FF FB 00 FF FD 00 FF FB 03 FF FD 03 FF FB 2C ";
constexpr const char* plain_8n1 =
    "FF FA 2C 02 08 FF F0 FF FA 2C 03 01 FF F0 FF FA 2C 04 01 FF F0 FF FA 2C 05 01 FF F0 ";
constexpr const char* set_9600 = "FF FA 2C 01 00 00 25 80 FF F0 ";
constexpr const char* is_9600 = "FF FA 2C 65 00 00 25 80 FF F0 ";

std::vector<std::uint8_t> bytes_of(const Hex& hex) {
    std::vector<std::uint8_t> bytes;
    for (std::size_t at = 0; at < hex.size(); at += 3) {
        bytes.push_back(std::stoi(hex.substr(at, 2), nullptr, 16));
    }
    return bytes;
}

Hex hex_of(Bytes bytes) {
    return fmt::format("{:02X}{}", fmt::join(bytes, " "), bytes.empty() ? "" : " ");
}

Hex times(std::size_t count, const Hex& hex) {
    return fmt::format("{}", fmt::join(std::vector(count, hex), ""));
}

struct Connection {
    explicit Connection(Telnet telnet, std::uint32_t baud = 9600)
        : client{{.telnet = telnet}, baud, now} {}

    /// Returns the line's bytes.
    Hex hear(const Hex& hex) {
        const auto bytes = bytes_of(hex);
        Hex heard;
        for (Bytes rest = bytes; !rest.empty();) {
            const Bytes part = rest.first(std::min(rest.size(), client.room()));
            const std::size_t before = CountAllocations::total();
            const Bytes line = [&] {
                const CountAllocations counting{true};
                return client.receive(part);
            }();
            EXPECT_EQ(CountAllocations::total(), before);
            heard += hex_of(line);
            rest = rest.subspan(part.size());
        }
        return heard;
    }
    Hex written() {
        Hex hex = hex_of(client.output());
        client.on_written(client.output().size());
        return hex;
    }
    /// Returns what is written for these bytes alone.
    Hex say(const Hex& line) {
        written();
        client.send(bytes_of(line));
        return written();
    }
    void wait(rtiod::Duration duration) {
        for (const rtiod::Time end = now + duration; now < end;) {
            client.on_tick(now += 100ms);
        }
    }
    std::string standing() const {
        return client.is_settled() ? std::string{client.standing().text().view()} : "unsettled";
    }

    rtiod::Time now{};
    Client client;
};

/// With the stream cut into three reads at every pair of offsets.
void expect_at_every_split(Telnet telnet, const Hex& stream, const Hex& line, const Hex& written) {
    for (std::size_t first = 0; first <= stream.size(); first += 3) {
        for (std::size_t second = first; second <= stream.size(); second += 3) {
            Connection connection{telnet};
            Hex heard = connection.hear(stream.substr(0, first));
            heard += connection.hear(stream.substr(first, second - first));
            heard += connection.hear(stream.substr(second));
            ASSERT_EQ(heard, line) << "cut at " << first / 3 << " and " << second / 3;
            ASSERT_EQ(connection.written(), written) << stream;
        }
    }
}

TEST(Telnet, AGreetingIsAnsweredAndOnlyTheLinesBytesRemain) {
    expect_at_every_split(
        Telnet::if_greeted,
        Hex{greeting} + do_com_port + "7E FF FF FF FA 2C 6B FF FF FF F0 0D 00 FF F1 FF FF FB 01 ",
        "7E FF 0D 00 FF FB 01 ",
        Hex{"FF FD 03 FF FB 03 FF FB 00 FF FD 00 FF FB 2C FF FE 01 "} + plain_8n1 + set_9600);
}

TEST(Telnet, AServerThatIsKnownToSpeakItIsAskedFirst) {
    expect_at_every_split(Telnet::expected, Hex{greeting} + dont_com_port + "FF FF 00 ", "FF 00 ",
                          Hex{our_requests} + "FF FE 01 ");
}

TEST(Telnet, RawTrafficIsNeverTakenForAGreetingWhereverItBegins) {
    // An idle line, IPP requests to the addresses 1, 0, 3 and 44, which read as DONT, and a reply
    // whose cells read as refusals.
    const Hex traffic =
        "00 FF 00 FF FF FF FF FF FE 01 FE 00 08 FF FF FF FF FE 00 FE 00 08 FF FF FF FF FE 03 FE "
        "FF FF FF FF FE 2C FE FF FF FF FF FE FE 01 00 43 FF FC 01 00 FF FE 00 FF FF FC 03 FF FB "
        "F0 FF FE 01 FF FE 03 7E ";
    for (std::size_t from = 0; from < traffic.size(); from += 3) {
        const Hex rest = traffic.substr(from);
        for (std::size_t cut = 0; cut <= rest.size(); cut += 3) {
            Connection connection{Telnet::if_greeted};
            Hex heard = connection.hear(rest.substr(0, cut));
            connection.wait(100ms);
            ASSERT_EQ(heard + connection.hear(rest.substr(cut)), rest);
            ASSERT_EQ(connection.written(), "");
            ASSERT_EQ(connection.say("FF 0D "), "FF 0D ");
        }
    }
}

TEST(Telnet, AHeaderThatIsCutOffIsNoGreetingHoweverLongTheSilence) {
    Connection connection{Telnet::if_greeted};
    EXPECT_EQ(connection.hear("FF FE 01 "), "");
    connection.wait(60s);
    EXPECT_EQ(connection.written(), "");
    EXPECT_EQ(connection.hear("FE "), "FF FE 01 FE ");
}

TEST(Telnet, AGreetingCountsOnlyAtTheStartAndNeverOnALinkWithoutTelnet) {
    expect_at_every_split(Telnet::if_greeted, Hex{"00 "} + greeting, Hex{"00 "} + greeting, "");
    expect_at_every_split(Telnet::off, greeting, greeting, "");
}

TEST(Telnet, OneRequestAndThenSilenceIsAGreeting) {
    Connection connection{Telnet::if_greeted};
    connection.wait(10s);
    connection.hear(do_com_port);
    connection.wait(200ms);
    EXPECT_EQ(connection.written(), "");
    connection.wait(200ms);
    EXPECT_EQ(connection.written(),
              Hex{"FF FB 2C "} + plain_8n1 + set_9600 + "FF FB 00 FF FD 00 FF FB 03 FF FD 03 ");
}

TEST(Telnet, OneRequestIsAGreetingEvenIfTheLineSpeaksNext) {
    const Hex written =
        Hex{"FF FB 2C "} + plain_8n1 + set_9600 + "FF FB 00 FF FD 00 FF FB 03 FF FD 03 ";
    expect_at_every_split(Telnet::if_greeted, Hex{do_com_port} + "7E FF FF 01 ", "7E FF 01 ",
                          written);
    expect_at_every_split(Telnet::if_greeted, Hex{do_com_port} + "FF FF 7E ", "FF 7E ", written);
    expect_at_every_split(Telnet::if_greeted, Hex{do_com_port} + "FF FA 2C 6B 10 FF F0 7E ", "7E ",
                          written);
}

TEST(Telnet, RawTrafficThatOpensLikeARequestIsRawFromItsFirstUnpairedFF) {
    expect_at_every_split(Telnet::if_greeted, "FF FB 03 00 FF 01 FF FF ", "00 FF 01 FF FF ",
                          "FF FD 03 FF FB 00 FF FD 00 FF FB 03 FF FB 2C ");
}

TEST(Telnet, TheEchoOfATwoWireLineIsNoAnswer) {
    expect_at_every_split(Telnet::expected, Hex{our_requests} + "FF FF F0 ", "FF FF F0 ",
                          our_requests);
    Connection connection{Telnet::expected};
    connection.hear(connection.written());
    EXPECT_THAT(connection.standing(), HasSubstr("does not answer in telnet"));
    EXPECT_EQ(connection.say("FF "), "FF ");
}

TEST(Telnet, AServerThatNeverAnswersIsRawFromItsFirstUnpairedFF) {
    Connection connection{Telnet::expected};
    EXPECT_EQ(connection.hear("0D 00 "), "0D 00 ");
    EXPECT_EQ(connection.standing(), "unsettled");
    connection.wait(2s);
    EXPECT_THAT(connection.standing(), HasSubstr("does not answer in telnet; if it is in raw"));
    EXPECT_FALSE(connection.client.standing().is_sound());
    EXPECT_EQ(connection.hear("7E FF 01 FF FF "), "7E FF 01 FF FF ");
    EXPECT_EQ(connection.say("FF "), "FF ");
}

TEST(Telnet, AServerThatHasAnsweredStaysTelnetAfterAnUnpairedFF) {
    Connection connection{Telnet::if_greeted};
    EXPECT_EQ(connection.hear(Hex{greeting} + "FF 01 FF FF "), "FF 01 FF ");
    EXPECT_EQ(connection.say("FF "), "FF FF ");
}

TEST(Telnet, InBinaryModeOnlyFFIsChanged) {
    Connection connection{Telnet::expected};
    EXPECT_EQ(connection.say("0D 00 FF "), "0D 00 FF FF ") << "the offer has gone ahead";
    connection.hear(greeting);
    for (unsigned value = 0; value < 255; ++value) {
        const Hex line = fmt::format("0D {:02X} ", value);
        EXPECT_EQ(connection.say(line), line);
        EXPECT_EQ(connection.hear(line), line);
    }
}

TEST(Telnet, EachDirectionThatIsRefusedBinaryHasNulAfterCr) {
    expect_at_every_split(Telnet::expected, "FF FC 00 0D 00 00 0D 0A 0D 0D 00 0D FF F1 00 ",
                          "0D 00 0D 0A 0D 0D 0D ", our_requests);
    Connection theirs{Telnet::expected};
    theirs.hear("FF FC 00 FF FD 00 ");
    EXPECT_EQ(theirs.say("0D 00 "), "0D 00 ");

    Connection ours{Telnet::expected};
    EXPECT_EQ(ours.hear("FF FB 00 FF FE 00 0D 00 "), "0D 00 ");
    EXPECT_EQ(ours.say("0D 00 0D "), "0D 00 00 0D 00 ");
    ours.wait(2s);
    EXPECT_THAT(ours.standing(), HasSubstr("has not agreed to binary"));
}

TEST(Telnet, OnlyARequestForAChangeIsAnswered) {
    Connection connection{Telnet::expected};
    connection.hear(Hex{greeting} + dont_com_port);
    connection.written();
    for (const auto& [request, answer] : {std::pair{"FF FB 00 FF FD 00 FF FD 03 ", ""},
                                          {"FF FC 01 FF FE 01 FF FE 2C FF FC 18 ", ""},
                                          {"FF FD 18 FF FB FF ", "FF FC 18 FF FE FF "},
                                          {"FF FC 00 FF FC 00 ", "FF FE 00 "},
                                          {"FF FB 00 FF FB 00 ", "FF FD 00 "}}) {
        connection.hear(request);
        EXPECT_EQ(connection.written(), answer) << request;
    }
}

TEST(Telnet, AServerThatAsksAgainAfterEachAnswerIsLeftWithoutOne) {
    for (const char* request : {"FF FB 01 ", "FF FE 2C FF FD 2C "}) {
        Connection connection{Telnet::expected};
        int rounds = 0;
        for (; rounds < 1000 && !connection.written().empty(); ++rounds) {
            connection.hear(request);
        }
        EXPECT_LT(rounds, 100);
        EXPECT_EQ(connection.hear("7E "), "7E ");
    }
}

TEST(Telnet, ASubnegotiationWithoutAnEndDoesNotSwallowTheLine) {
    Connection connection{Telnet::if_greeted};
    connection.hear(greeting);
    EXPECT_EQ(connection.hear("FF FA 2C " + times(256, "41 ") + "7E "), "7E ");
    EXPECT_EQ(connection.hear("FF FA 2C 64 FF FB 00 7E "), "7E ");
    connection.hear("FF FA 2C FF ");
    EXPECT_EQ(connection.hear(times(256, "01 ")), "FF " + times(256, "01 "));
}

TEST(Telnet, TheRateIsSetOnceTheServerAgreesAndAgainWhenItChanges) {
    Connection connection{Telnet::expected, 1200};
    connection.client.set_baud(9600, connection.now);
    EXPECT_EQ(connection.written(), our_requests);
    connection.hear(Hex{greeting} + do_com_port);
    EXPECT_EQ(connection.written(), Hex{"FF FE 01 "} + plain_8n1 + set_9600);
    EXPECT_EQ(connection.standing(), "unsettled");
    connection.hear(is_9600);
    EXPECT_THAT(connection.standing(), HasSubstr("has set the line to 9600 baud, 8N1"));

    connection.client.set_baud(0x01FF0D, connection.now);
    EXPECT_EQ(connection.written(), Hex{plain_8n1} + "FF FA 2C 01 00 01 FF FF 0D FF F0 ");
    connection.hear("FF FA 2C 65 00 01 FF FF 0D FF F0 ");
    EXPECT_THAT(connection.standing(), HasSubstr("has set the line to 130829 baud"));
}

TEST(Telnet, ASettingThatTheServerDoesNotTakeIsNamed) {
    for (const auto& [answer, text] :
         {std::pair<Hex, const char*>{"", "has not confirmed 9600 baud"},
          {"FF FA 2C 65 00 00 09 60 FF F0 ", "at 2400 baud and not 9600"},
          {Hex{"FF FA 2C 66 07 FF F0 "} + is_9600, "has refused 8N1"}}) {
        Connection connection{Telnet::if_greeted};
        connection.hear(Hex{greeting} + do_com_port + answer);
        connection.wait(2s);
        EXPECT_THAT(connection.standing(), HasSubstr(text));
        EXPECT_FALSE(connection.client.standing().is_sound());
    }
}

TEST(Telnet, WithoutARateNothingIsSet) {
    Connection connection{Telnet::expected, 0};
    connection.hear(Hex{greeting} + do_com_port);
    EXPECT_EQ(connection.written(), Hex{our_requests} + "FF FE 01 ");
    EXPECT_THAT(connection.standing(), HasSubstr("takes the link's rate"));
}

TEST(Telnet, OutputThatDoesNotFitIsReported) {
    Connection connection{Telnet::expected};
    const auto most = bytes_of(times(Client::most_sent, "FF "));
    connection.client.send(most);
    EXPECT_FALSE(connection.client.has_overflowed());
    connection.client.send(most);
    EXPECT_TRUE(connection.client.has_overflowed());
}

TEST(Telnet, TheSiteFileSaysWhichLinksMaySpeakIt) {
    const rtiod::SiteConfig site =
        rtiod::parse_site("site.toml", ipp_link("", "TELNET://127.0.0.1:4001") + ipp_devices(1) +
                                           panel_link("", "tcp://127.0.0.1:4002") + starcom_link());
    std::map<std::string, Telnet> telnet;
    for (const auto& link : site.links) {
        telnet[link->name] = std::get<rtiod::DialSpec>(link->port).telnet;
    }
    EXPECT_EQ(telnet["north"], Telnet::expected);
    EXPECT_EQ(telnet["fire"], Telnet::if_greeted);
    EXPECT_EQ(telnet.at("s100"), Telnet::off);
    EXPECT_EQ(site.directory.links[0].port, "telnet://127.0.0.1:4001");
}

TEST(Telnet, TwoLinksCannotShareAServerUnderTwoSchemes) {
    const std::string site = star_link("", "tcp://127.0.0.1:4001") + star_readers(1) +
                             panel_link("", "telnet://127.0.0.1:4001");
    EXPECT_THAT([&] { rtiod::parse_site("site.toml", site); },
                testing::ThrowsMessage<rtiod::ConfigError>(HasSubstr("tcp://127.0.0.1:4001")));
}

}  // namespace
}  // namespace test
