#include <gmock/gmock.h>

#include <fstream>
#include <set>

#include "rtio/protocols/star/tables.hpp"
#include "tests/support/star_wire.hpp"

namespace test {
namespace {

using namespace rtiod::star;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr const char* opcode_keys =
    "[star.opcodes]\nset = 0x98\ndeep_sleep = 0xA1\nhard_wakeup = 0xA2\nstart_burst = "
    "0xB8\nstart_burst_all = 0x38\n";

/// An `allow` key that lists every command which needs it.
std::string allow_all() {
    std::string keys = "allow = [";
    for (const auto& schema :
         rtiod::parse_site("", star_link() + star_reader("r", 1)).directory.schemas) {
        for (const auto& command : schema.commands) {
            keys += command.guarded ? "\"" + command.name + "\", " : "";
        }
    }
    return keys + "]";
}

struct OpenYard : Yard {
    explicit OpenYard(int readers = 1, const std::string& tables = opcode_keys)
        : Yard{allow_all(), "verify_every_s = 0", readers, tables} {
        sim("seal yard/r1 IADA01052719");
        sim("seals yard/r1 20");
        run(2s);
    }

    std::string last_radio_command() const {
        ByteString data;
        for (const StarRequest& request : requests()) {
            data = request.code == execute_rf ? request.data : data;
        }
        return hex_of(rtiod::Bytes{data}.subspan(2, data.size() - 10));
    }
};

TEST(StarCommands, EveryExampleOfTheManualWorksAndEveryCommandHasOne) {
    World world{star_link(allow_all()) + opcode_keys +
                star_reader("gate", 1, "verify_every_s = 0")};
    world.sim("seal yard/gate IADA01052719");
    world.sim("seal yard/gate IADA01052720");
    world.run(2s);
    std::set<std::string> shown;
    std::ifstream manual{SOURCE_DIR "/docs/star.md"};
    for (std::string line; std::getline(manual, line);) {
        if (line.starts_with("| `yard")) {
            const std::string example = line.substr(3, line.find('`', 3) - 3);
            const World::Answer& answer = world.command(example, 30s);
            EXPECT_THAT(line, HasSubstr("| " + answer.outcome + " |")) << answer.reason;
            const std::string rest = example.substr(example.find(' ') + 1);
            shown.insert(rest.substr(0, rest.find(' ')));
        }
    }
    for (const auto& schema : world.config().directory.schemas) {
        for (const auto& command : schema.commands) {
            EXPECT_THAT(shown, Contains(command.name));
        }
    }
}

TEST(StarCommands, RadioCommandsHaveTheDocumentedBytes) {
    OpenYard yard;
    const std::string id = "48 48 10 10 10 2F";
    for (const auto& [command, bytes] : std::vector<std::pair<std::string, std::string>>{
             {"seal-verify seal=IADA01052719 mask=0x8000",
              "50 " + id + " 00 00 00 15 00 04 00 03 00 00 80 00"},
             {"seal-soft-set seals=IADA01052719", "9A 11 " + id + " FA 2D"},
             {"seal-stop-burst seals=all", "39"},
             {"seal-read-data seal=IADA01052719 address=258 length=4", "63 " + id + " 01 02 00 04"},
             {"seal-write-data seal=IADA01052719 address=3 hex=0203",
              "68 " + id + " 11 00 03 02 03"},
             {"seal-set-status seal=IADA01052719 mask=1 value=0",
              "6B " + id + " 00 00 00 01 00 00 00 00"},
             {"seal-read-param seal=IADA01052719 name=stamp", "64 " + id + " 17"},
             {"seal-write-param seal=all name=clock value=2001-08-13T09:33:00",
              "69 00 00 00 00 00 00 11 01 33 09 93 01"},
             {"seal-read-events seal=IADA01052719 first=2 count=9", "61 11 " + id + " 02 09"},
             {"rf hex=7701", "77 01"}}) {
        EXPECT_THAT(yard.command("yard/r1 " + command).outcome, testing::AnyOf("done", "sent"))
            << command;
        EXPECT_EQ(yard.last_radio_command(), bytes);
    }
}

TEST(StarCommands, EveryParameterIsReadAndTheWritableOnesAreWritten) {
    OpenYard yard;
    ASSERT_EQ(reader_parameters.size(), 22);
    for (const Parameter& parameter : reader_parameters) {
        const auto& written =
            yard.command(fmt::format("yard/r1 write-param name={} value=9", parameter.name));
        const auto& read = yard.command(fmt::format("yard/r1 read-param name={}", parameter.name));
        EXPECT_EQ(read.outcome, "done");
        if (parameter.writable) {
            EXPECT_THAT(read.result, HasSubstr("\"value\":9}")) << parameter.name;
        } else {
            EXPECT_THAT(written.reason, HasSubstr("read-only"));
        }
    }
    EXPECT_THAT(yard.command("yard/r1 write-param name=dep1 value=256").reason,
                HasSubstr("0 to 255"));
}

TEST(StarCommands, WhatCanDoHarmNeedsAllowAndAnUnknownOpcodeItsKey) {
    Yard strict;
    strict.run(2s);
    for (const char* command :
         {"seal-soft-set seals=IADA01052719", "rf hex=10", "set-address address=2",
          "set-baud baud=2400", "write-param name=radd value=2", "save command=rf hex=AA"}) {
        EXPECT_THAT(strict.command(std::string{"yard/r1 "} + command).reason, HasSubstr("`allow`"))
            << command;
    }
    OpenYard yard{1, ""};
    EXPECT_THAT(yard.command("yard/r1 seal-set seals=IADA01052719").reason,
                HasSubstr("`set` under [star.opcodes]"));
    EXPECT_THAT(yard.command("yard/r1 seal-start-burst seals=all").reason,
                HasSubstr("`start_burst_all`"));
    EXPECT_THAT(yard.command("yard/r1 seal-reset-data seals=all").reason, HasSubstr("no seal ID"));
    EXPECT_EQ(yard.count(execute_rf), 0);
}

TEST(StarCommands, ErrorsBecomeFailedWithTheirMeaning) {
    OpenYard yard;
    yard.sim("break yard/IADA01052719");
    EXPECT_EQ(yard.command("yard/r1 seal-soft-set seals=IADA01052719").outcome, "failed");
    EXPECT_THAT(yard.command("yard/r1 seal-soft-set seals=ZZZZ00000001").result,
                HasSubstr(R"("unanswered":["ZZZZ00000001"])"));
    yard.sim("radio-error yard/r1 3");
    const auto& answer = yard.command("yard/r1 verify");
    EXPECT_EQ(answer.outcome, "failed");
    EXPECT_THAT(answer.reason, HasSubstr("03h: its radio modem has a fault"));
}

TEST(StarCommands, AListOfMoreThanEightSealsIsSplit) {
    OpenYard yard;
    std::string list = "IADA01052719";
    for (int number = 1; number <= 19; ++number) {
        list += fmt::format(",SIMA{:08}", number);
    }
    EXPECT_EQ(yard.command("yard/r1 seal-set seals=" + list).outcome, "done");
    EXPECT_THAT(yard.opcodes(), ElementsAre(0x98, 0x98, 0x98));
    EXPECT_EQ(yard.reports.size(), 20);
}

TEST(StarCommands, TwoKilobytesOfDataAndAllEventsArriveWhole) {
    OpenYard yard;
    std::string hex;
    for (int byte = 0; byte < 2048; ++byte) {
        hex += fmt::format("{:02X}", byte * 7 % 251);
    }
    EXPECT_EQ(yard.command("yard/r1 seal-write-data seal=IADA01052719 hex=" + hex).outcome, "done");
    EXPECT_THAT(yard.command("yard/r1 seal-read-data seal=IADA01052719 length=2048").result,
                HasSubstr('"' + hex + '"'));

    yard.command("yard/r1 seal-set seals=IADA01052719");
    for (int round = 0; round < 26; ++round) {
        yard.sim("open yard/IADA01052719");
        yard.sim("close yard/IADA01052719");
    }
    yard.command("yard/r1 seal-suspended-set seals=IADA01052719");
    yard.sim("tamper yard/IADA01052719");
    const auto& events = yard.command("yard/r1 seal-read-events seal=IADA01052719");
    EXPECT_EQ(events.outcome, "done");
    EXPECT_THAT(
        events.result,
        testing::ContainsRegex(
            R"("number":1,"code":1,"event":"set","time":"2001-08-13T09:33:00Z","stamp":[0-9]+,"reader_id":4097)"));
    EXPECT_THAT(events.result, HasSubstr(R"("number":55,"code":2,"event":"wire_tampered")"));
}

TEST(StarCommands, AChangeToASealIsNeverRepeatedAfterALostReply) {
    OpenYard yard;
    const auto& answer = yard.queue("yard/r1 seal-reset-data seals=IADA01052719");
    yard.await(execute_rf);
    yard.sim("drop yard");
    yard.run(1min);
    EXPECT_EQ(answer.outcome, "unconfirmed");
    EXPECT_EQ(yard.count(execute_rf), 1);
}

TEST(StarCommands, TheLinkGoesOnAfterAChangeOfRateOrAddressEvenUnconfirmed) {
    for (const auto& [command, code] :
         {std::pair{"set-baud baud=38400", set_rate}, {"set-address address=9", set_address}}) {
        for (const std::string fault : {"drop yard 0", "drop yard", "deafen yard"}) {
            OpenYard yard;
            yard.run(300ms);
            yard.sim(fault);
            const auto& answer = yard.command(std::string{"yard/r1 "} + command);
            ASSERT_EQ(yard.requests().back().code, code);
            EXPECT_THAT(answer.result, HasSubstr(fault.ends_with('0') ? "site_file" : ""));
            yard.run(10s);
            EXPECT_EQ(yard.command("yard/r1 status").outcome, "done") << command << ", " << fault;
            EXPECT_EQ(yard.changes("yard/r1/online").size(), 1);
            EXPECT_TRUE(yard.logged("in the site file"));
        }
    }
}

TEST(StarCommands, AChangeThatWouldStrandOrClashIsRejected) {
    OpenYard yard{2};
    EXPECT_THAT(yard.command("yard/r1 set-baud baud=2400").reason, HasSubstr("stranded"));
    EXPECT_THAT(yard.command("yard/r1 set-address address=2").reason, HasSubstr("belongs to r2"));
}

TEST(StarCommands, SavedCommandsStartTogetherAndTheirSealsArePublished) {
    OpenYard yard{2};
    yard.sim("seal yard/r2 ZZZZ00000001");
    EXPECT_EQ(yard.command("yard execute-saved").outcome, "rejected");
    yard.command("yard/r1 save command=verify nr=255");
    yard.command("yard/r2 save command=verify phase=100");
    EXPECT_EQ(yard.command("yard execute-saved").outcome, "sent");
    EXPECT_EQ(hex_of(yard.requests().back().data), "00 00 10 01 00 00 10 02");
    yard.run(15s);
    EXPECT_EQ(yard.count(execute_rf), 0);
    EXPECT_EQ(yard.show("yard/seals/ZZZZ00000001/reader"), "r2");
    EXPECT_GE(yard.seals_present(), 20);
}

TEST(StarCommands, AFloodOfRadioCommandsTakesTurnsWithVerifyAndEachEnds) {
    Yard yard;
    for (int n = 0; n < 120; ++n) {
        yard.queue("yard/r1 seal-verify seal=IADA01052719");
        yard.run(1s);
    }
    EXPECT_GE(yard.counter("verifies"), 9);
    yard.sim("unplug yard");
    EXPECT_THAT(yard.answers,
                testing::Each(testing::Field(&World::Answer::outcome, testing::Ne("pending"))));
    EXPECT_EQ(yard.queue("yard wakeup").outcome, "rejected");
}

}  // namespace
}  // namespace test
