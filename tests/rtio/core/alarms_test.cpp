#include "rtio/core/alarms/alarms.hpp"

#include <gmock/gmock.h>

#include <random>

#include "shm/memory_image.hpp"

namespace test {
namespace {

using namespace rtiod;
using testing::Contains;
using testing::HasSubstr;

enum : unsigned { burning, code };

struct LogOnly : Io {
    void send(LinkId /*link*/, Bytes /*bytes*/) override {}
    void suspect(LinkId /*link*/) override {}
    void set_baud(LinkId /*link*/, std::uint32_t /*baud*/) override {}
    std::uint64_t unacknowledged(LinkId /*link*/) override { return 0; }
    void log(std::string_view line) override { lines.emplace_back(line); }
    Recalled recall(const std::string& /*name*/) override { return {}; }
    void store(LinkId /*link*/, std::uint32_t /*cell*/, std::uint32_t /*value*/) override {}
    void reply(const Ticket& /*ticket*/, Outcome /*outcome*/, std::string_view /*reason*/,
               std::string_view /*result*/) override {}
    Duration utc_offset(rtiod::WallTime /*time*/) const override { return {}; }

    std::vector<std::string> lines;
};

MemberSpec detectors(bool announced, std::uint32_t limit) {
    return {.noun = "detector",
            .folder = "all",
            .schema = {"detector", {alarm(flag_field("burning")), number_field("code", 1)}},
            .key = {{0, 9999}},
            .limit = limit,
            .announced = announced ? all_fields : 0,
            .witnesses = announced ? std::vector<std::string>{"hall"}
                                   : std::vector<std::string>{"hall/east", "hall/west"},
            .summaries = {{"fire", burning}}};
}

shm::Directory directory_of(const MemberSpec& members) {
    DirectoryBuilder builder;
    builder.begin_link({"hall"});
    builder.add_record("hall", link_schema("hall", {}, {}));
    builder.add_record("hall/east", {"wing", {flag_field("online")}});
    builder.add_record("hall/west", {"wing", {flag_field("online")}});
    describe_members(builder, "hall", members);
    return builder.directory();
}

std::string show(Truth truth) {
    if (!shm::has_value(truth.quality)) {
        return "unknown";
    }
    return std::string{truth.value ? "true" : "false"} + (truth.is_good() ? "" : " stale");
}

/// The table of one link, with no protocol in front of it.
struct Hall {
    explicit Hall(bool announced, std::uint32_t limit = 100, std::uint64_t budget = 1'000'000)
        : members{detectors(announced, limit)}, entries{budget, budget} {
        alarms.set_time(now);
    }

    void tell(int detector, bool on, WitnessId witness = 0) {
        alarms.report(std::to_string(detector)).by(witness).seen().set_flag(burning, on);
    }
    void work() {
        while (alarms.deadline() != never) {
            alarms.set_time(now = std::max(now, alarms.deadline()));
            alarms.work();
        }
    }
    void roll_call(const std::vector<int>& in_alarm) {
        alarms.begin_roll_call();
        for (const int detector : in_alarm) {
            tell(detector, true);
        }
        alarms.end_roll_call(false);
        work();
    }

    Truth truth(const std::string& path) {
        alarms.flush();
        const shm::PointPath point = points.paths().find_point(path).value();
        const auto record = points.find(point.record);
        if (!record) {
            return {};
        }
        const RecordView view = points.read(*record);
        return {view.flag(point.field), view.quality(point.field)};
    }
    Truth truth(int detector) { return truth(fmt::format("hall/all/{}/burning", detector)); }
    std::string summary() { return show(truth("hall/fire")); }

    MemberSpec members;
    Budget entries;
    Time now = Time{} + 1h;
    LogOnly io;
    shm::MemoryImage memory{shm::ImagePlan{directory_of(members), 65536}, 1};
    Points points{memory.image()};
    Alarms alarms{points, Alarms::Link{0, {io, memory.image(), 0}, members, {"out/7"}, entries},
                  nullptr};
};

TEST(AlarmTable, ACopyOfItsBytesHasEveryAlarmDoubtAndDebtUnderItsName) {
    auto hall = std::make_unique<Hall>(true, 2);
    hall->tell(1, true);
    hall->alarms.report("2").doubt(burning, why_port_closed);
    hall->tell(3, true);
    hall->alarms.set_owed_to_output(0, 1);
    const std::span<const std::byte> bytes = hall->alarms.table().bytes();
    const std::vector<std::byte> stored{bytes.begin(), bytes.end()};
    hall.reset();

    const AlarmTable copy{stored};
    const auto row = [&](std::string_view name) { return copy[copy.find(name).value()]; };
    EXPECT_TRUE(row("all/1").is_raised(burning));
    EXPECT_EQ(row("all/2").doubted, field_bit(burning));
    EXPECT_TRUE(row("all/3").is_raised(burning)) << "it found no room in the image";
    EXPECT_EQ(row("out/7").owed, 1);
    EXPECT_FALSE(copy.find("all/4"));
    EXPECT_EQ(copy.head().witnesses[0].tallies[0].alarms, 2);
}

TEST(AlarmTable, ItsSizeDoesNotChange) {
    Hall hall{true, 2};
    const std::span<const std::byte> before = hall.alarms.table().bytes();
    for (int detector = 0; detector < 1000; ++detector) {
        hall.tell(detector, true);
    }
    EXPECT_EQ(hall.alarms.table().bytes().data(), before.data());
    EXPECT_EQ(hall.alarms.table().bytes().size(), before.size());
}

TEST(AlarmTable, WhatIsHeardWhileARollCallIsBeingConcludedIsNotUndoneByIt) {
    Hall hall{true};
    for (int detector = 0; detector < 100; ++detector) {
        hall.tell(detector, true);
    }
    hall.alarms.lose(0, why_port_closed);
    hall.alarms.begin_roll_call();
    hall.alarms.end_roll_call(false);
    hall.alarms.work();
    ASSERT_NE(hall.alarms.deadline(), never) << "one slice must not do it all";
    hall.tell(98, true);
    hall.tell(99, false);
    hall.work();
    EXPECT_EQ(show(hall.truth(97)), "true stale");
    EXPECT_EQ(show(hall.truth(98)), "true");
    EXPECT_EQ(show(hall.truth(99)), "false");
}

TEST(AlarmTable, AnOutageWhileARollCallIsBeingConcludedLeavesNothingGood) {
    Hall hall{true};
    for (int detector = 0; detector < 100; ++detector) {
        hall.alarms.report(std::to_string(detector)).set_flag(burning, false).set_number(code, 7);
    }
    hall.alarms.lose(0, why_port_closed);
    hall.alarms.begin_roll_call();
    hall.alarms.end_roll_call(false);
    hall.alarms.work();
    ASSERT_EQ(show(hall.truth(0)), "false");
    hall.alarms.lose(0, why_port_closed);
    hall.work();
    for (int detector = 0; detector < 100; ++detector) {
        ASSERT_EQ(show(hall.truth(detector)), "false stale") << detector;
    }
    EXPECT_EQ(hall.summary(), "false stale");
}

TEST(AlarmTable, AnAlarmWithoutRoomGoesWithItsMemberIntoTheSlotThatComesFree) {
    Hall hall{true, 1};
    hall.roll_call({});
    hall.tell(1, false);
    hall.tell(2, true);
    EXPECT_EQ(show(hall.truth("hall/overflow")), "true");
    EXPECT_THAT(hall.io.lines,
                Contains("hall: no room for more than 1 detectors; raise max_detectors"));
    hall.alarms.forget(hall.alarms.members().find("1").value());
    hall.alarms.report("2").set_number(code, 5);
    EXPECT_EQ(show(hall.truth(2)), "true");
    EXPECT_EQ(hall.summary(), "true");
    hall.tell(2, false);
    EXPECT_EQ(hall.summary(), "false");
}

TEST(AlarmTable, AlarmsBeyondEvenTheSpareRowsStandUntilAPersonForgetsThem) {
    Hall hall{true, 1};
    hall.roll_call({});
    for (const bool on : {true, false}) {
        for (int detector = 0; detector < 300; ++detector) {
            hall.tell(detector, on);
        }
    }
    EXPECT_EQ(hall.summary(), "true");
    hall.roll_call({});
    EXPECT_EQ(hall.summary(), "true stale");
    hall.alarms.forget_overflow();
    EXPECT_EQ(hall.summary(), "false");
    EXPECT_EQ(show(hall.truth("hall/overflow")), "false");
}

TEST(AlarmTable, AnAlarmWithoutRoomOrBudgetCountsAtOnceAndMakesItsEventLater) {
    Hall hall{true, 1, 100};
    hall.roll_call({});
    hall.tell(1, false);
    hall.entries.spend(hall.now, 100);
    hall.alarms.flush();
    const auto passages = [&] {
        int count = 0;
        shm::Entry entry;
        for (std::uint64_t seq = 1; hall.memory.image().events().read(seq, entry); ++seq) {
            count += entry.kind == shm::EntryKind::appear && shm::as_text(entry.payload()) == "2";
        }
        return count;
    };
    hall.tell(2, true);
    EXPECT_EQ(hall.summary(), "true");
    hall.tell(2, false);
    EXPECT_EQ(hall.summary(), "false");
    EXPECT_EQ(passages(), 0);
    EXPECT_THAT(hall.io.lines, Contains(HasSubstr("unpublished"))) << "its end makes no event";
    hall.work();
    EXPECT_EQ(passages(), 1);
}

TEST(AlarmTable, ABacklogHidesQuietButNoAlarmAndForgetsNothing) {
    for (const bool announced : {true, false}) {
        Hall hall{announced};
        announced ? hall.roll_call({}) : (hall.alarms.regain(0), hall.alarms.regain(1));
        hall.tell(1, false);
        hall.tell(2, true);
        hall.alarms.set_behind(true);
        hall.tell(3, false);
        hall.tell(4, true);
        EXPECT_EQ(show(hall.truth(1)), "false stale");
        EXPECT_EQ(show(hall.truth(3)), "false stale");
        EXPECT_EQ(show(hall.truth(4)), "true");
        hall.tell(4, false);
        hall.alarms.set_behind(false);
        hall.work();
        for (const int detector : {1, 2, 3, 4}) {
            EXPECT_EQ(show(hall.truth(detector)), detector == 2 ? "true" : "false") << detector;
        }
        hall.tell(2, false);
        EXPECT_EQ(hall.summary(), "false");
    }
}

/// Anything may happen in any order, and beside the table stands a model that scans.
class Story {
public:
    Story(bool announced, unsigned seed) : announced_{announced}, random_{seed} {}

    void step() {
        const WitnessId witness = announced_ ? 0 : pick(2);
        const int number = pick(crowd);
        Alarms& alarms = hall_.alarms;
        const int choice = pick(20);
        if (choice < 8) {
            tell(number, pick(8) == 0, witness);
        } else if (choice == 8) {
            alarms.lose(witness, why_port_closed);
            sighted_.at(witness) = false;
            for (Detector& detector : detectors_) {
                detector.unwatched = detector.unwatched || detector.witness == witness;
            }
        } else if (choice < 12) {
            regain(witness);
        } else if (choice == 12) {
            alarms.set_behind(pick(3) == 0);
        } else if (const auto record = alarms.members().find(std::to_string(number));
                   choice == 13 && record) {
            alarms.forget(*record);
            detectors_.at(number) = {};
        } else if (alarms.deadline() != never) {
            alarms.work();
        }
    }

    void check() {
        bool any_alarm = false;
        bool all_quiet = !hall_.alarms.is_behind() && sighted_[0] && (announced_ || sighted_[1]);
        for (int number = 0; number < crowd; ++number) {
            const Detector& detector = detectors_.at(number);
            const Truth truth = hall_.truth(number);
            ASSERT_EQ(shm::has_value(truth.quality), detector.on.has_value()) << number;
            ASSERT_EQ(truth.value, detector.on.value_or(false)) << number;
            ASSERT_FALSE(truth.is_good() && detector.unwatched) << number;
            ASSERT_FALSE(truth.is_good() && !truth.value && hall_.alarms.is_behind()) << number;
            any_alarm = any_alarm || truth.is_alarm();
            all_quiet = all_quiet && (!detector.on || (truth.is_good() && !truth.value));
        }
        const Truth summary = hall_.truth("hall/fire");
        ASSERT_EQ(summary.is_alarm(), any_alarm);
        ASSERT_TRUE(show(summary) != "false" || all_quiet);
        ASSERT_TRUE(show(summary) == "false" || !all_quiet || hall_.alarms.deadline() != never);
    }

    /// So that "always stale" cannot pass.
    void mend() {
        hall_.alarms.set_behind(false);
        regain(0);
        regain(announced_ ? 0 : 1);
        for (int number = 0; number < crowd; ++number) {
            if (detectors_.at(number).unwatched || detectors_.at(number).on == true) {
                tell(number, false, 0);
            }
        }
        hall_.work();
        ASSERT_EQ(hall_.summary(), "false");
    }

private:
    static constexpr int crowd = 24;
    struct Detector {
        std::optional<bool> on;
        WitnessId witness = no_witness;
        bool unwatched = false;  ///< It may have changed unheard.
    };

    int pick(int among) { return static_cast<int>(random_() % among); }

    void tell(int number, bool on, WitnessId witness) {
        // A code that is not zero makes it abnormal without an alarm.
        hall_.alarms.report(std::to_string(number))
            .by(witness)
            .set_flag(burning, on)
            .set_number(code, pick(2));
        detectors_.at(number) = {on, witness};
    }

    void regain(WitnessId witness) {
        if (announced_) {
            hall_.alarms.begin_roll_call();
            hall_.alarms.end_roll_call(pick(2) == 0);
        } else {
            hall_.alarms.regain(witness);
        }
        sighted_.at(witness) = true;
        for (Detector& detector : detectors_) {
            detector.unwatched = detector.unwatched && !(announced_ && detector.on == false);
        }
    }

    bool announced_;
    std::mt19937 random_;
    Hall hall_{announced_};
    std::array<Detector, crowd> detectors_;
    std::array<bool, 2> sighted_{};
};

TEST(AlarmTable, ItsCountsAgreeWithAScanWhateverHappensBetweenItsSlices) {
    for (unsigned seed = 0; seed < 60; ++seed) {
        Story story{seed % 2 == 0, seed};
        for (int step = 0; step < 400; ++step) {
            story.step();
            ASSERT_NO_FATAL_FAILURE(story.check()) << "seed " << seed << ", step " << step;
        }
        ASSERT_NO_FATAL_FAILURE(story.mend()) << "seed " << seed;
        ASSERT_NO_FATAL_FAILURE(story.check()) << "seed " << seed;
    }
}

}  // namespace
}  // namespace test
