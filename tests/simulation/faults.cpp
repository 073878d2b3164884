#include "tests/simulation/faults.hpp"

namespace test {
namespace {

/// TCP loses, damages and repeats nothing, but it can be cut.
rtiod::LinkId any_line(Stage& stage) {
    return stage.dice.pick(north, fire);
}

/// One on which frames may vanish for a moment without that being beyond anyone's notice.
rtiod::LinkId any_watchful_line(Stage& stage) {
    return stage.dice.pick(north, stage.plan.panel_shows_losses ? fire : yard);
}

int any_reader(Stage& stage) {
    return stage.dice.pick(1, stage.plan.readers);
}

void strike_frames(Stage& stage, std::string_view verb, rtiod::LinkId link) {
    verb == "deafen" ? stage.oracle.on_deafened(link) : stage.oracle.on_muted(link);
    const bool lasts = stage.dice.chance(25);
    stage.order("{} {} {}", verb, link_names.at(link),
                lasts ? stage.dice.among(std::array{"15%", "15%", "70%"})
                      : std::to_string(stage.dice.pick(0, 5)));
}

void damage(Stage& stage) {
    const char* verb = stage.dice.among(std::array{"corrupt", "truncate", "repeat"});
    strike_frames(stage, verb, any_line(stage));
}

void lose(Stage& stage) {
    stage.dice.chance(50) ? strike_frames(stage, "drop", any_watchful_line(stage))
                          : strike_frames(stage, "deafen", any_line(stage));
}

void delay(Stage& stage) {
    const rtiod::LinkId link = any_line(stage);
    const int milliseconds = stage.dice.pick(1, 400);
    stage.oracle.on_muted(link);
    stage.order("delay {} {} {}", link_names.at(link), milliseconds, stage.dice.pick(1, 4));
}

void disturb(Stage& stage) {
    const char* link = link_names.at(any_line(stage));
    const char* verb = stage.dice.chance(50) ? "echo" : "float";
    stage.dice.chance(50)
        ? stage.order("noise {} {}", link, stage.dice.pick(1, 200))
        : stage.order("{} {} {}", verb, link, stage.dice.chance(50) ? "on" : "off");
}

void cut(Stage& stage) {
    stage.cut(stage.dice.chance(25) ? s100 : any_watchful_line(stage), "");
}

void cut_one_way(Stage& stage) {
    stage.dice.chance(50) ? stage.cut(any_watchful_line(stage), "from")
                          : stage.cut(any_line(stage), "to");
}

void unplug(Stage& stage) {
    stage.unplug(stage.dice.pick(north, s100));
}

void switch_off(Stage& stage) {
    const int which = stage.dice.pick(1, 3);
    if (which == 1) {
        stage.oracle.on_deafened(north);
        stage.order("offline north/{}", stage.dice.chance(50) ? "rom" : "d1");
    } else {
        which == 2 ? stage.order("offline yard/r{}", any_reader(stage))
                   : stage.order("offline fire");
    }
}

void power_cycle(Stage& stage) {
    const int which = stage.dice.pick(1, 3);
    if (which == 1) {
        stage.oracle.on_deafened(north);
        stage.order("power-cycle north/{}", stage.dice.chance(50) ? "rom" : "d1");
    } else {
        which == 2 ? stage.order("power-cycle yard/r{}", any_reader(stage))
                   : stage.order("power-cycle fire");
    }
}

void blind_sensor(Stage& stage) {
    const std::string fault = stage.dice.among(stage.plan.faults);
    stage.referee.on_raised(fault);
    stage.order("alarm {}", fault);
}

void fail_seal(Stage& stage) {
    const char* verb = stage.dice.chance(50) ? "break" : "garble";
    stage.order("{} {}", verb, stage.plan.seal(stage.dice.pick(1, 5)));
}

void fail_radio(Stage& stage) {
    const int reader = any_reader(stage);
    const int which = stage.dice.pick(1, 4);
    stage.referee.on_raised(fmt::format("yard/r{}/channel_1_fault", reader));
    constexpr std::array orders{"status yard/r{} 0x4088", "radio-error yard/r{} 6",
                                "burst-error yard/r{} 6", "param-error yard/r{} 2"};
    stage.order(fmt::runtime(orders.at(which - 1)), reader);
}

void take_seals_away(Stage& stage) {
    for (int seal = stage.dice.pick(staying_seals + 1, 5); seal <= stage.plan.seals; ++seal) {
        stage.order("remove {}", stage.plan.seal(seal));
    }
}

void take_detector_away(Stage& stage) {
    stage.order("remove {}", stage.dice.among(stage.plan.detectors));
}

void restart(Stage& stage) {
    stage.restart();
}

/// Most often in the middle of a write.
void cut_power(Stage& stage) {
    stage.order("also {} 0x0014", stage.plan.detectors[0]);
    stage.referee.on_raised(stage.plan.detectors[0] + "/trouble");
    stage.pass(1ms * stage.dice.pick(0, stage.dice.chance(50) ? 60 : 1000));
    stage.cut_power();
}

void reload(Stage& stage) {
    stage.reload(stage.revision());
}

void reload_with_new_zones(Stage& stage) {
    stage.reload(stage.revision(), true);
}

void reload_with_new_equipment(Stage& stage) {
    Revision next = stage.revision();
    const int what = stage.dice.pick(0, 5);
    bool& flipped = what == 4 ? next.has_changed_reader
                              : (what == 5 ? next.has_dead_reader : next.moved.at(what));
    flipped = !flipped;
    stage.reload(next);
}

void fail_disk(Stage& stage) {
    stage.world.disk_error = stage.dice.chance(50) ? ENOSPC : 0;
    stage.world.disk_delay = 1ms * stage.dice.pick(0, 3000);
    stage.note(
        fmt::format("disk: error {}, {} ms", stage.world.disk_error, stage.world.disk_delay / 1ms));
}

void stall(Stage& stage) {
    stage.stall(1ms * stage.dice.pick(1, stage.dice.chance(30) ? 70'000 : 300));
}

/// What it had said just before waits to be read.
void die_during_stall(Stage& stage) {
    stage.stall(stage.plan.delay_of(fire) + 1s, [&stage] {
        const std::string detector = stage.dice.among(stage.plan.detectors);
        stage.order("offline fire");
        stage.referee.on_raised(detector + "/alarm");
        stage.order("also {} 1", detector);
        stage.order("offline north/d1");
        stage.referee.on_raised("north/d1/tamper");
        stage.order("alarm north/d1/tamper 90");
    });
}

void shuffle_cells(Stage& stage) {
    for (const Plan::Source& source : stage.plan.sources) {
        if (source.path.starts_with("north/d1/cable_a")) {
            stage.referee.on_raised(source.inputs[0]);
            stage.order("{} {}", stage.dice.chance(50) ? "alarm" : "clear", source.inputs[0]);
        }
    }
}

/// The sensors return from an outage, but each reply is late.
void return_late(Stage& stage) {
    shuffle_cells(stage);
    stage.pass(3s);
    stage.cut(north, "from");
    shuffle_cells(stage);
    stage.pass(1s * stage.dice.pick(10, 30));
    stage.order("delay north {} 100%", stage.dice.pick(130, 400));
    stage.order("mend north");
}

constexpr auto rough = std::to_array<Fault>({
    {"damage", 10, damage},
    {"loss", 8, lose},
    {"delay", 4, delay},
    {"noise", 4, disturb},
    {"cut", 2, cut},
    {"one-way-cut", 2, cut_one_way},
    {"unplug", 2, unplug},
    {"switch-off", 2, switch_off},
    {"power-cycle", 2, power_cycle},
    {"sensor-fault", 2, blind_sensor},
    {"seal-fault", 2, fail_seal},
    {"radio-fault", 2, fail_radio},
    {"seals-leave", 1, take_seals_away},
    {"detector-goes", 1, take_detector_away},
    {"restart", 2, restart},
    {"power-cut", 2, cut_power},
    {"reload", 3, reload},
    {"reload-zones", 1, reload_with_new_zones},
    {"reload-equipment", 2, reload_with_new_equipment},
    {"disk", 1, fail_disk},
    {"stall", 2, stall},
    {"dying-in-stall", 1, die_during_stall},
    {"late-return", 1, return_late},
});

void spoil_two_polls(Stage& stage) {
    const char* verb = stage.dice.among(std::array{"corrupt", "drop", "deafen"});
    stage.order("{} {} 2", verb, link_names.at(stage.dice.pick(north, yard)));
}

void spoil_a_notice(Stage& stage) {
    const std::string detector = stage.dice.among(stage.plan.detectors);
    const char* verb = stage.plan.panel_shows_losses && stage.dice.chance(50) ? "drop" : "corrupt";
    stage.order("{} fire {}", verb, stage.dice.pick(1, 4));
    stage.referee.on_raised(detector + "/alarm");
    stage.order("also {} {}", detector, stage.dice.pick(0, 1));
}

void spoil_a_panel_frame(Stage& stage) {
    stage.order("{} fire 1", stage.dice.among(std::array{"corrupt", "truncate", "deafen"}));
}

void stall_briefly(Stage& stage) {
    stage.stall(1ms * stage.dice.pick(1, 4000));
}

constexpr auto mild = std::to_array<Fault>({
    {"two-polls", 3, spoil_two_polls},
    {"one-notice", 3, spoil_a_notice},
    {"one-poll", 2, spoil_a_panel_frame},
    {"short-stall", 2, stall_briefly},
    {"quiet-reload", 2, reload},
});

}  // namespace

std::span<const Fault> rough_faults() {
    return rough;
}

std::span<const Fault> mild_faults() {
    return mild;
}

}  // namespace test
