#include <gmock/gmock.h>

#include "tests/support/ipp_wire.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::HasSubstr;

struct IppCommands : testing::Test {
    World world{ipp_link("allow = [\"reboot\"]") + ipp_devices(8)};
    void SetUp() override { world.run(4s); }
    void TearDown() override { EXPECT_EQ(broken_floor(world), ""); }
};

TEST_F(IppCommands, EachSystemFunctionEndsInItsOutcome) {
    EXPECT_EQ(world.command("north/d1 ping").outcome, "done");
    EXPECT_EQ(world.command("north/d1 set-tag tag=Gate\"7").result, R"({"tag":"Gate\u00227"})");
    EXPECT_EQ(world.show("north/d1/tag"), "Gate\"7");
    EXPECT_EQ(world.command("north/d2 info").result,
              R"({"type":"mtp2","poll_function":1280,"mac":"02:00:00:00:00:02","tag":"d2"})");
    EXPECT_EQ(world.command("north/d1 set-clock time=2031-12-24T18:30:00").outcome, "done");
    EXPECT_THAT(world.command("north/d1 get-clock").result, HasSubstr("2031-12-24T18:30:0"));
    EXPECT_EQ(world.command("north set-clock").outcome, "sent");
    EXPECT_THAT(world.command("north/d3 get-clock").result, HasSubstr("2026-01-31T08:00:0"));
    EXPECT_EQ(world.command("north/d1 flush").outcome, "sent");
    EXPECT_EQ(world.command("north/d1 reboot").outcome, "sent");
    world.run(10s);
    EXPECT_THAT(world.reports, testing::Contains("north/d1 reboots").Times(1));
    EXPECT_EQ(world.show("north/d1/online"), "true");
}

TEST_F(IppCommands, ADeviceWithoutAClockFails) {
    world.sim("clock north/d1 off");
    EXPECT_EQ(world.command("north/d1 get-clock").outcome, "failed");
    EXPECT_EQ(world.command("north/d1 set-clock").reason, "the device has no clock");
}

TEST_F(IppCommands, ABadCommandIsRejectedWithItsReasonAndNeverSent) {
    const std::size_t before = world.sent.size();
    for (const auto& [command, reason] : std::vector<std::pair<std::string, std::string>>{
             {"south ping", "no link or device south"},
             {"north ping", "has no command ping"},
             {"north/d1 set-tag", "needs tag="},
             {"north/d1 set-tag tag=" + std::string(65, 'x'), "at most 64"},
             {"north/d1 set-tag tag=a tag=b", "given twice"},
             {"north/d1 ping loud=1", "no argument loud"},
             {"north/d1 set-clock time=2026-02-30T00:00:00", "a time like"},
             {"north/d1/tamper set value=true", "not writable"},
             {"north/d5/relays set value=true", "name one"},
             {"north/d5/relays/9 set value=true", "no point"},
             {"north/d5/relays/1 set value=1", "true or false"}}) {
        const World::Answer& answer = world.queue(command);
        EXPECT_EQ(answer.outcome, "rejected") << command;
        EXPECT_THAT(answer.reason, HasSubstr(reason));
    }
    EXPECT_THAT(world.queue_raw(std::string(30, 'x')).reason, HasSubstr("malformed"));
    world.run(2s);
    for (std::size_t i = before; i < world.sent.size(); ++i) {
        EXPECT_TRUE(ipp_requests(world)[i].is_poll());
    }
}

TEST(IppAllow, RebootIsRejectedUnlessTheLinkAllowsIt) {
    World world{ipp_link() + ipp_devices(1)};
    world.run(3s);
    EXPECT_THAT(world.command("north/d1 reboot").reason, HasSubstr("`allow`"));
    EXPECT_EQ(world.command("north reboot").outcome, "rejected");
}

TEST_F(IppCommands, OneWhoseDeadlinePassesFirstNeverReachesTheWire) {
    world.run(10ms);
    EXPECT_EQ(world.command("north/d1 ping", 20ms).outcome, "rejected");
    const World::Answer& stalled = world.queue("north/d1 ping", 1s);
    world.stall(2s);
    world.run(3s);
    EXPECT_EQ(stalled.outcome, "rejected");
    EXPECT_THAT(ipp_requests(world),
                testing::Each(testing::Field(&IppRequest::function, testing::Ne(0))));
}

TEST_F(IppCommands, ALateReplyConfirmsNeitherItsCommandNorTheNext) {
    World quiet{ipp_link() + ipp_devices(1)};
    quiet.run(3400ms);
    quiet.sim("delay north 150");
    const World::Answer& first = quiet.queue("north/d1 set-tag tag=one");
    const World::Answer& second = quiet.command("north/d1 set-tag tag=two");
    EXPECT_EQ(first.outcome, "unconfirmed");
    EXPECT_EQ(second.result, R"({"tag":"two"})");
}

TEST_F(IppCommands, AFloodNeverStarvesThePolls) {
    for (const auto& [command, longest] : {std::pair{"north/d1 ping", 1375ms},
                                           {"north/d1 flush", 3000ms},
                                           {"north flush", 2125ms}}) {
        world.sent.clear();
        for (int n = 0; n < 600; ++n) {
            world.queue(command, 1s);
            world.run(50ms);
        }
        EXPECT_LE(longest_gap_between_polls(world, 1), longest) << command;
        EXPECT_LE(longest_gap_between_polls(world, 8), longest) << command;
        world.run(3s);
    }
    EXPECT_THAT(world.answers,
                testing::Each(testing::Field(&World::Answer::outcome, testing::Ne("pending"))));
}

TEST_F(IppCommands, EachCommandAndOutcomeIsAnEventWithItsSender) {
    world.events.clear();
    world.command("north/d1 set-clock time=2030-01-01T00:00:00");
    ASSERT_EQ(world.events.size(), 2);
    EXPECT_EQ(world.events[0].audit.text, "north/d1 set-clock time=2030-01-01T00:00:00");
    EXPECT_EQ(world.events[1].audit.command_seq, world.events[0].position.seq);
    EXPECT_EQ(world.events[1].audit.outcome, rtio::Outcome::done);
    EXPECT_EQ(world.events[1].audit.uid, 1000);
    EXPECT_EQ(world.events[1].audit.pid, 4242);
}

TEST_F(IppCommands, LosingThePortEndsEveryCommand) {
    const World::Answer& first = world.queue("north/d1 ping");
    const World::Answer& second = world.queue("north/d2 ping");
    ASSERT_TRUE(world.run_until([&] { return ipp_requests(world).back().function == 0; }));
    world.sim("unplug north");
    EXPECT_EQ(first.outcome, "unconfirmed");
    EXPECT_EQ(second.outcome, "rejected");
    EXPECT_EQ(world.queue("north flush").outcome, "rejected");
}

}  // namespace
}  // namespace test
