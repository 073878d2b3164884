#include "tests/simulation/story.hpp"

#include "rtio/protocols/ipp/schema.hpp"
#include "rtio/protocols/panel/schema.hpp"
#include "rtio/protocols/star/schema.hpp"
#include "tests/simulation/faults.hpp"
#include "tests/simulation/violation.hpp"

namespace test {
namespace {

void stir_sensor(Stage& stage, const std::string& point, bool normally_set) {
    stage.referee.on_raised(point);
    if (normally_set) {
        stage.order("{} {}", stage.dice.chance(40) ? "clear" : "alarm", point);
    } else {
        const int seconds = stage.dice.chance(50) ? 0 : stage.dice.pick(1, 40);
        stage.order("alarm {} {}", point, seconds);
    }
}

void stir_detector(Stage& stage, const std::string& point) {
    const std::string device = point.substr(0, point.rfind('/'));
    const int code = point.ends_with("/alarm")     ? 0x0001
                     : point.ends_with("/trouble") ? 0x0014
                                                   : 0x2000;
    if (stage.dice.chance(55)) {
        stage.referee.on_raised(point);
        stage.referee.on_raised(device + "/trouble");
        stage.order("also {} {}", device, code);
    } else {
        stage.order("clear {}", device);
    }
}

void stir_seal(Stage& stage, const std::string& point) {
    const std::string seal = point.substr(0, point.rfind('/'));
    if (seal <= stage.plan.seal(staying_seals) && stage.dice.chance(50)) {
        stage.order("rearm {}", seal);
        // An alert that a reader still keeps has no time in it, and counts anew when it comes.
        if (stage.world.gauge(seal + "/tampered")(stage.world.now()) == sim::Fact::hidden) {
            stage.referee.on_raised(seal + "/tampered");
        }
    } else if (seal <= stage.plan.seal(staying_seals) || stage.dice.chance(15)) {
        stage.referee.on_raised(seal + "/tampered");
        stage.order("tamper {}", seal);
    }
}

void stir_input(Stage& stage, const std::string& point) {
    const bool raise = stage.dice.chance(55);
    if (raise) {
        stage.referee.on_raised(point);
    }
    stage.order("input s100 {} {}", point.back(), raise ? 1 : 0);
    if (raise && stage.dice.chance(50)) {
        stage.order("input s100 {} 0", point.back());
    }
}

/// Raises or ends an alarm somewhere.
void stir(Stage& stage) {
    const Plan::Source source = stage.dice.among(stage.plan.sources);
    if (source.inputs.empty()) {
        return;
    }
    const std::string point = stage.dice.among(source.inputs);
    if (source.link == north) {
        stir_sensor(stage, point, source.inverted);
    } else if (source.link == yard) {
        stir_seal(stage, point);
    } else {
        source.link == fire ? stir_detector(stage, point) : stir_input(stage, point);
    }
}

void command(Stage& stage) {
    Dice& dice = stage.dice;
    const Duration timeout = 1ms * (dice.chance(30) ? dice.pick(1, 1500) : 10'000);
    const auto queue = [&](const std::string& text) -> const World::Answer& {
        stage.note(text);
        return stage.world.queue(text, timeout);
    };
    const int kind = dice.pick(1, 10);
    if (kind <= 5) {
        const int relay = dice.pick(max_zone_relay + 1, max_zone_relay + 3);
        const bool value = dice.chance(50);
        stage.referee.on_set(relay, value,
                             queue(fmt::format("north/rom/relays/{} set value={}", relay, value)));
    } else if (kind <= 7) {
        const std::string tag = std::to_string(stage.world.answers.size());
        stage.referee.on_tagged(tag, queue(fmt::format("north/d{} set-tag tag={}",
                                                       dice.pick(1, stage.plan.sensors), tag)));
    } else {
        constexpr std::array others{
            "yard/r1 verify", "yard/r1 status",  "yard/r1 seal-read-events seal=SIMA00000001",
            "yard/r1 sleep",  "fire report-all", "fire acknowledge",
            "north flush"};
        queue(dice.among(others));
    }
}

/// Each story has a few kinds only. With all at once, little would ever be good, or be put to the
/// test.
std::vector<const Fault*> choose_faults(Dice& dice, std::span<const Fault> all,
                                        std::string_view only) {
    const int share = dice.among(std::array{15, 30, 100});
    std::vector<const Fault*> chosen;
    while (chosen.empty()) {
        for (const Fault& fault : all) {
            const bool strikes = only.empty() ? dice.chance(share) : fault.name == only;
            chosen.insert(chosen.end(), strikes ? fault.weight : 0, &fault);
        }
    }
    return chosen;
}

void run_rough(Stage& stage, Time end, std::string_view only_fault) {
    Dice& dice = stage.dice;
    const std::vector<const Fault*> faults = choose_faults(dice, rough_faults(), only_fault);
    const int heals = dice.among(std::array{0, 3, 12});
    while (stage.world.now() < end) {
        const int kind = dice.pick(1, 100);
        if (kind <= 35) {
            stir(stage);
        } else if (kind <= 60) {
            command(stage);
            stage.note(stage.oracle.operators.act(dice));
        } else if (kind <= 85) {
            dice.among(faults)->strike(stage);
        } else if (kind <= 85 + heals) {
            stage.heal();
        }
        stage.pass(1ms * dice.pick(0, dice.chance(20) ? 12'000 : 1500));
    }
    // Long enough for whatever the faults hide to be overdue.
    if (dice.chance(50)) {
        stage.pass(stage.plan.delay_of(yard) + 1s);
    }
}

/// Until every reader has heard its seals, and the dialects are found.
void settle(Stage& stage) {
    stage.pass(stage.plan.delay_of(yard));
}

void run_mild(Stage& stage, Time end, std::string_view only_fault) {
    const std::vector<const Fault*> faults = choose_faults(stage.dice, mild_faults(), only_fault);
    const Duration length = end - stage.world.now();
    // A panel's first notice may call for a report, and a fault during that would be a second one.
    stage.order("clear {}", stage.plan.detectors[0]);
    settle(stage);
    stage.oracle.expect_no_staleness();
    for (const Time start = stage.world.now(); stage.world.now() < start + length;) {
        stir(stage);
        stage.pass(1ms * stage.dice.pick(0, 3000));
        stage.dice.among(faults)->strike(stage);
        // Three stations of a panel that polls seldom take 45 s to report twice.
        stage.pass(1s * stage.dice.pick(50, 60));
    }
}

/// Verifies would find the tamper too, and so hide a reader that has lost its set-up.
void check_alerts(Stage& stage) {
    const std::uint64_t before = stage.world.counter("alerts", yard);
    stage.referee.on_raised(stage.plan.seal(1) + "/tampered");
    stage.order("tamper {}", stage.plan.seal(1));
    stage.pass(15s);
    require(stage.plan.alerts == "off" || stage.world.counter("alerts", yard) > before,
            "after the calm a reader gives no alert");
}

void end_calmly(Stage& stage) {
    stage.heal();
    // As a person would, after a memory that was found damaged.
    for (const char* link : {"yard", "s100"}) {
        stage.world.queue(fmt::format("{} forget-overflow", link));
    }
    // Seals that have left are checked one at a time.
    const Time end = stage.world.now() + stage.plan.delay_of(yard) +
                     stage.plan.seals * stage.plan.verify_cycle();
    stage.pass(stage.plan.delay_of(fire) + 10s);
    while (stage.world.now() < end && !stage.oracle.is_settled()) {
        stage.pass(10s);
    }
    stage.referee.check_end();
    stage.oracle.check_end();
    check_alerts(stage);
}

void tell_effects(World& world, const std::function<void(const std::string&)>& tell) {
    world.on_step = [&world, &tell, judge = world.on_step] {
        const auto at = world.now().time_since_epoch().count();
        for (const World::Sent& sent : world.sent) {
            tell(fmt::format("{} {} {}", at, link_names.at(sent.link), hex_of(sent.bytes)));
        }
        for (const rtio::Event& event : world.events) {
            // Which of several standing sources is named depends on their order.
            if (event.point().ends_with("/cause")) {
                continue;
            }
            tell(fmt::format("{} {} {} {} {} {}", at, event.point(), to_json(event.value()),
                             name_of(event.quality()), event.audit.text,
                             name_of(event.audit.outcome)));
        }
        judge();
    };
}

bool has(std::span<const Fault> faults, std::string_view name) {
    return std::ranges::count(faults, name, &Fault::name) > 0;
}

}  // namespace

std::chrono::nanoseconds run_story(std::uint32_t seed, std::chrono::nanoseconds length,
                                   const StoryOptions& options) {
    const std::string_view only = options.only_fault;
    if (!only.empty() && !has(rough_faults(), only) && !has(mild_faults(), only)) {
        throw std::invalid_argument{fmt::format("there is no fault \"{}\"", only)};
    }
    Stage stage{seed, seed % 16 == 1, options.verbose};
    stage.world.reload_every = options.reload_every;
    if (options.on_effect) {
        // A reload changes when the memory is next written, and so when an action is done.
        stage.world.kept.is_instant = true;
        tell_effects(stage.world, options.on_effect);
    }
    const Time start = stage.world.now();
    const bool mild = only.empty() ? seed % 8 == 0 : has(mild_faults(), only);
    (mild ? run_mild : run_rough)(stage, start + length, only);
    end_calmly(stage);
    return stage.world.now() - start;
}

void run_on_noisy_lines(std::uint32_t seed, std::chrono::nanoseconds length, Counts& counts) {
    Stage stage{seed, false, false};
    settle(stage);
    stage.oracle.expect_every_alarm();
    stage.referee.expect_fair_verdicts();
    for (const rtiod::LinkId link : {north, yard, fire}) {
        stage.order("corrupt {} 1%", link_names.at(link));
        stage.order("deafen {} 1%", link_names.at(link));
    }
    for (const Time end = stage.world.now() + length; stage.world.now() < end;) {
        stir(stage);
        stage.pass(1ms * stage.dice.pick(0, 60'000));
    }
    end_calmly(stage);

    counts["alarms"] += stage.oracle.alarms();
    counts["panel reports"] += stage.world.counter("reports", fire);
    for (const rtiod::LinkId link : {north, yard}) {
        const auto [requests, outages] = stage.referee.verdicts().at(link);
        counts[fmt::format("requests on {}", link_names.at(link))] += requests;
        counts[fmt::format("outages on {}", link_names.at(link))] += outages;
    }
    constexpr std::array fair_reasons{
        rtiod::ipp::why_offline,         rtiod::star::why_offline,   rtiod::star::why_cannot_verify,
        rtiod::star::why_check_failed,   rtiod::star::why_no_bursts, rtiod::panel::why_report_gap,
        rtiod::panel::why_report_refused};
    for (const auto& [why, times] : stage.oracle.stale_zones()) {
        require(std::ranges::count(fair_reasons, why) > 0, "a zone turned stale {} times: {}",
                times, why);
        counts["zones stale, since " + why] += times;
    }
}

}  // namespace test
