#include <gmock/gmock.h>

#include "tests/support/star_wire.hpp"

namespace test {
namespace {

using namespace rtiod::star;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr std::string_view tampered_record = "09 48 48 10 10 10 2F 10 80";

TEST(StarWindows, AReplyStartingAt49msIsTakenAndOneAt51msIsNot) {
    for (const int baud : {2400, 38400}) {
        for (const auto& [turnaround, outcome] : {std::pair{49, "done"}, {51, "unconfirmed"}}) {
            Yard yard{fmt::format("baud = {}", baud), "verify_every_s = 0"};
            yard.run(1500ms);
            yard.sim(fmt::format("turnaround yard {}", turnaround));
            EXPECT_EQ(yard.command("yard/r1 status").outcome, outcome) << baud;
            EXPECT_EQ(yard.counter("missed_replies"), turnaround > 50 ? 1 : 0);
        }
    }
}

TEST(StarWindows, FullPacketsAreNeverCutOffAndEachIsAcknowledgedInTime) {
    for (const int baud : {2400, 38400}) {
        Yard yard{fmt::format("baud = {}", baud)};
        yard.sim("turnaround yard 49");
        yard.sim("seals yard/r1 30");
        yard.run(2min);
        EXPECT_EQ(yard.seals_present(), 30);
        EXPECT_EQ(yard.counter("missed_replies") + yard.counter("frame_errors") +
                      yard.counter("missed_acks"),
                  0);
        EXPECT_EQ(yard.collisions, 0);
        EXPECT_GT(yard.count(ack_ok), 30);
        EXPECT_THAT(yard.ack_delays(), testing::Each(0ms));

        yard.sim("corrupt yard 30%");
        yard.sim("truncate yard 10%");
        yard.run(5min);
        EXPECT_GT(yard.count(ack_failed), 10);
        EXPECT_EQ(yard.counter("missed_acks"), 0);
        EXPECT_EQ(yard.collisions, 0);
    }
}

TEST(StarWindows, OurOwnMissIsCountedApart) {
    Yard yard;
    yard.run(2s);
    yard.write_delay = 60ms;
    yard.run(5s);
    EXPECT_EQ(yard.counter("missed_acks"), 1);
    EXPECT_EQ(yard.counter("missed_replies"), 0);
}

TEST(StarLink, FindsEachDialect) {
    for (const rtiod::Crc& crc : crcs) {
        for (const auto& [order, rest] :
             {std::pair{"big", "channel_first"}, {"little", "channel_last no-address"}}) {
            Yard yard{"", "", 2};
            yard.sim(fmt::format("dialect yard {} {} {}", crc.name, order, rest));
            yard.sim("seals yard/r2 10");
            yard.run(40s);
            EXPECT_EQ(yard.show("yard/dialect"),
                      fmt::format(R"(crc = "{}", crc_order = "{}", packet_header = "{}")", crc.name,
                                  order, std::string{rest}.substr(0, std::string{rest}.find(' '))));
            EXPECT_EQ(yard.seals_present(), 10);
            EXPECT_THAT(yard.changes("yard/r1/online"), ElementsAre("yard/r1/online true"));
        }
    }
}

TEST(StarLink, OnRs232EveryFrameGoesToFfff) {
    World world{star_link() + star_reader("gate", 0xFFFF)};
    world.sim("param yard/gate radd 7");
    world.sim("seals yard/gate 1");
    world.run(10s);
    EXPECT_EQ(world.show("yard/seals/SIMA00000001/reader"), "gate");
    for (const World::Sent& sent : world.sent) {
        EXPECT_TRUE(sent.bytes.size() == 1 || (sent.bytes[3] == 0xFF && sent.bytes[4] == 0xFF));
    }
}

TEST(StarLink, PollsEachOf32ReadersOnceASecondWhileOthersAreOnTheAir) {
    Yard yard{"baud = 38400", "", 32};
    yard.run(20s);
    yard.sent.clear();
    yard.run(60s);
    for (int address = 1; address <= 32; ++address) {
        EXPECT_GE(yard.count(get_status, address), 55);
        EXPECT_GE(yard.count(execute_rf, address), 5);
    }
}

TEST(StarLink, WakesASleepingReaderAndWaitsBeforeAsking) {
    Yard yard{"", "verify_every_s = 0"};
    yard.run(2s);
    ASSERT_EQ(yard.command("yard/r1 sleep seconds=60").outcome, "done");
    yard.sent.clear();
    yard.run(30s);
    EXPECT_THAT(yard.sent, IsEmpty());
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
    yard.run(31s);
    EXPECT_THAT(yard.sent[0].bytes, ElementsAre(0xE0));
    EXPECT_GE(yard.sent[1].time - yard.sent[0].time, 51ms);
    EXPECT_EQ(yard.counter("no_response"), 0);
    EXPECT_EQ(yard.show("yard/tampered"), "false");
}

TEST(StarLink, NeverSendsIntoAFrameThatIsArriving) {
    Yard yard{"baud = 2400", "verify_every_s = 0"};
    yard.run(3s);
    yard.await(get_status);
    yard.run(900ms);
    yard.sim("inject yard " + reply_hex(9, 0x8016, std::string(200, '0')));
    yard.run(2s);
    EXPECT_EQ(yard.collisions, 0);
    EXPECT_EQ(yard.counter("no_response"), 0);
}

TEST(StarLink, EchoAndAFloatingLineReadAsClean) {
    Yard yard;
    yard.sim("echo yard on");
    yard.sim("float yard on");
    yard.sim("seals yard/r1 10");
    yard.run(1min);
    EXPECT_EQ(yard.seals_present(), 10);
    EXPECT_EQ(yard.counter("frame_errors") + yard.counter("no_response"), 0);
    yard.sim("cut yard");
    yard.run(5s);
    EXPECT_EQ(yard.show("yard/up"), "false");
}

TEST(StarLink, AJammedLineGoesDown) {
    Yard yard;
    yard.run(10s);
    yard.sim("noise yard 20000");
    yard.run(15s);
    EXPECT_EQ(yard.show("yard/up"), "false");
    EXPECT_EQ(yard.show("yard/tampered"), "false stale");
    yard.run(20s);
    EXPECT_EQ(yard.show("yard/tampered"), "false");
}

TEST(StarLink, ALateReplyIsNotTakenForTheNext) {
    Yard yard{"", "verify_every_s = 0"};
    yard.run(1500ms);
    yard.sim("delay yard 100");
    const auto& first = yard.queue("yard/r1 read-param name=thw1");
    EXPECT_EQ(yard.command("yard/r1 read-param name=thp1").result,
              R"({"name":"thp1","value":3256})");
    EXPECT_EQ(first.outcome, "unconfirmed");
    EXPECT_EQ(yard.counter("overruns"), 1);
}

TEST(StarPackets, ADamagedOneIsAnsweredWith94hAndItsRepeatIsUsed) {
    Yard yard{"", "mask = 0x8000"};
    const std::string good = packet_hex(1, 1, tampered_record);
    std::string bad = good;
    bad[40] ^= 1;
    yard.answer_results({bad});
    EXPECT_EQ(yard.requests().back().code, ack_failed);
    EXPECT_EQ(yard.seals_present(), 0);
    yard.receive(good);
    EXPECT_EQ(yard.show("yard/seals/IADA01052719/tampered"), "true");
}

TEST(StarPackets, ARepeatIsTakenOnceAndARecordMaySpanTwo) {
    Yard yard{"", "mask = 0x8000"};
    yard.answer_results({packet_hex(2, 1, "09 02 03 02")});
    yard.receive(packet_hex(2, 1, "09 02 03 02"));
    yard.receive(packet_hex(2, 2, "03 02 03 10 03"));
    EXPECT_EQ(yard.count(ack_ok), 3);
    EXPECT_EQ(yard.show("yard/seals/x020302030203/status"), "3");
}

TEST(StarPackets, WhatIsImpossibleEndsTheSessionAndPublishesNothing) {
    const std::string record{tampered_record};
    for (const std::string& packet : {packet_hex(1, 2, record), packet_hex(0, 0, record),
                                      packet_hex(3, 2, record), reply_hex(1, 0xC015, "40 80 01")}) {
        Yard yard{"packet_header = \"channel_first\"", "mask = 0x8000"};
        yard.answer_results({packet});
        EXPECT_EQ(yard.counter("session_errors"), 1) << packet;
        EXPECT_THAT(yard.changes("yard/seals"), IsEmpty());
        EXPECT_EQ(yard.show("yard/tampered"), "unknown");
    }
}

TEST(StarPackets, AnImpossibleLengthCostsNoTamperBeforeIt) {
    for (const char* rest : {" 05 01 02 03 04", " 40 01"}) {
        Yard yard{"packet_header = \"channel_first\"", "mask = 0x8000"};
        yard.answer_results({packet_hex(1, 1, std::string{tampered_record} + rest)});
        EXPECT_EQ(yard.counter("session_errors"), 1) << rest;
        EXPECT_EQ(yard.counter("verifies"), 0);
        EXPECT_EQ(yard.show("yard/tampered"), "true");
    }
}

TEST(StarPackets, ARecordThatCannotBeReadSaysNothingOfItsSealsTamper) {
    for (const char* record : {"0A 48 48 10 10 10 2F 10 80 00", "09 48 48 10 10 10 2F 63 80"}) {
        Yard yard{"packet_header = \"channel_first\"", "mask = 0x8000"};
        yard.answer_results({packet_hex(1, 1, record)});
        EXPECT_EQ(yard.counter("session_errors"), 1) << record;
        EXPECT_EQ(yard.show("yard/seals/IADA01052719/tampered"), "unknown");
    }
}

TEST(StarSiteFile, WarnsOfALineThatCannotCarryItsLoad) {
    EXPECT_THAT(Yard("", "expected_seals = 50", 4).config().warnings, IsEmpty());
    EXPECT_THAT(Yard("baud = 2400", "", 32).config().warnings,
                ElementsAre(HasSubstr("cannot carry its load")));
}

TEST(StarSiteFile, NamesWhatIsWrong) {
    for (const auto& [text, problem] : std::vector<std::pair<std::string, std::string>>{
             {star_link("baud = 57600"), "2400, 4800, 9600, 19200, 38400"},
             {star_link() + star_reader("a", 1, "mask = 0x4000"), "no tamper would be seen"},
             {star_link() + star_reader("a", 0xFFFF) + star_reader("b", 1), "only reader"},
             {star_link() + star_reader("tampered", 1), "reserved"},
             {star_link() + "[[star.seal]]\nid = \"12\"", "as printed"},
             {star_link() + "[star.opcodes]\nset = 0xAA", "seal-reset-data"}}) {
        EXPECT_THAT([&text = text] { rtiod::parse_site("s", text); },
                    testing::ThrowsMessage<rtiod::ConfigError>(HasSubstr(problem)));
    }
}

}  // namespace
}  // namespace test
