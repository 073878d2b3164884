// The calls that allocate nothing must say what the others say.
#include <gmock/gmock.h>

#include "tests/support/allocations.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using Type = rtio::PointInfo::Type;

rtio::Value value_of(const rtio::ValueView& view) {
    if (view.quality == rtio::Quality::unknown) {
        return {};
    }
    rtio::Bits bits;
    for (unsigned bit = 1; bit <= 8 * view.bytes.size(); ++bit) {
        if (view.has_bit(bit)) {
            bits.push_back(bit);
        }
    }
    return view.type == Type::flag     ? rtio::Value{view.is_set()}
           : view.type == Type::number ? rtio::Value{view.number()}
           : view.type == Type::bits
               ? rtio::Value{bits}
               : rtio::Value{std::string(view.bytes.begin(), view.bytes.end())};
}

struct Views : testing::Test {
    Rig rig{ipp_link("", "@/north") + ipp_device("pm1", 1, "pm2") + panel_link("", "@/fire") +
            zone("gate", {"north/pm1/cable_a"})};

    void SetUp() override {
        rig.start();
        ASSERT_TRUE(rig.becomes("north/pm1/cable_a", "none"));
        ASSERT_TRUE(rig.becomes("fire/alarm", "false"));
    }

    /// Calls `check` after each change.
    void live_through_a_night(const std::function<void()>& check) {
        const auto after = [&](const char* order, const char* point, const char* shown) {
            rig.sim->type(order);
            ASSERT_TRUE(rig.becomes(point, shown)) << order;
            check();
        };
        after("alarm north/pm1/cable_a_fault", "north/pm1/cable_a", "none stale");
        after("clear north/pm1/cable_a_fault", "north/pm1/cable_a", "none");
        after("alarm north/pm1/cable_a/64-66", "north/pm1/cable_a", "64-66");
        after("alarm fire/1/detection/2/17/1", "fire/alarm", "true");
        ASSERT_TRUE(rig.client.reload().ok());
        check();
        after("cut north", "north/pm1/tamper", "false stale");
        rig.service->stop(SIGKILL);
        ASSERT_TRUE(rig.becomes("fire/alarm", "true stale"));
        check();
        rig.start_service();
        after("mend north", "north/pm1/tamper", "false");
    }
};

TEST_F(Views, APointsViewIsItsReading) {
    std::vector<rtio::Point> points;
    for (const char* path : {"north/pm1/cable_a", "north/pm1/cable_a/65", "north/pm1/cable_a/1",
                             "north/pm1/tamper", "north/pm1/type", "north/up", "zone/gate",
                             "alarms/gate/count", "fire/alarm", "fire/1/detection/2/17/1/alarm"}) {
        points.push_back(rig.client.point(path));
    }
    live_through_a_night([&] {
        for (rtio::Point& point : points) {
            // The point may change between the two.
            EXPECT_TRUE(eventually([&] {
                const rtio::ValueView view = point.view();
                const rtio::Reading reading = point.read();
                return view.quality == reading.quality && value_of(view) == reading.value &&
                       view.means_alarm == reading.means_alarm;
            })) << point.read().point;
        }
    });
}

TEST_F(Views, AWatchsViewsAreItsEvents) {
    rtio::Watch events = rig.client.watch();
    rtio::Watch views = rig.client.watch();
    unsigned changes = 0;
    live_through_a_night([&] {
        while (const std::optional<rtio::Event> event = events.poll()) {
            const rtio::EventView* const view = views.next_view(30s);
            ASSERT_NE(view, nullptr);
            ASSERT_EQ(view->kind, event->kind) << to_json(*event);
            if (view->kind == rtio::Event::Kind::change) {
                ++changes;
                EXPECT_EQ(view->bit == 0 ? std::string{view->point}
                                         : fmt::format("{}/{}", view->point, view->bit),
                          event->point());
                EXPECT_EQ(view->seq, event->position.seq);
                EXPECT_EQ(view->value.quality, event->quality()) << event->point();
                EXPECT_EQ(value_of(view->value), event->value()) << event->point();
            }
        }
    });
    EXPECT_GT(changes, 30);
}

TEST_F(Views, NeitherAllocatesForAnAlarm) {
    rtio::Watch watch = rig.client.watch("north");
    rtio::Point cable = rig.client.point("north/pm1/cable_a");
    rig.sim->type("alarm north/pm1/cable_a/1-200");
    const std::size_t before = CountAllocations::total();
    const CountAllocations counting{true};
    for (unsigned cell = 1; cell <= 200; ++cell) {
        const rtio::EventView* const event = watch.next_view(30s);
        ASSERT_TRUE(event != nullptr && event->bit == cell && event->value.in_alarm());
        ASSERT_TRUE(cable.view().has_bit(cell));
    }
    EXPECT_EQ(CountAllocations::total(), before);
    cable.read();
    EXPECT_GT(CountAllocations::total(), before);
}

}  // namespace
}  // namespace test
