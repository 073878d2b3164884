#include "tests/simulation/stage.hpp"

#include <iostream>

#include "tests/simulation/violation.hpp"

namespace test {
namespace {

constexpr Duration between_checks = 500ms;

using Shown = std::map<std::string, std::string>;

/// All that a revision's ballast must leave as it is.
Shown planned_points(const World& world) {
    Shown points;
    for (const rtio::Reading& reading :
         read_all(world.image(), rtio::detail::Selection{{}}, true)) {
        const std::string& point = reading.point;
        if (point.find("spare") == std::string::npos && !point.ends_with("/dialect") &&
            // Their timers may run out in the gap. The operators judge them.
            point.find("operated") == std::string::npos && !point.starts_with("alarms/bypasses/") &&
            point != "north/rom/relays_wanted" && reading.quality != rtio::Quality::unknown) {
            points[point] = fmt::format("{} {}", to_json(reading.value), name_of(reading.quality));
        }
    }
    for (int relay = 1; relay < Revision::first_spare_relay; ++relay) {
        const std::string point = fmt::format("north/rom/relays_wanted/{}", relay);
        points[point] = world.show(point);
    }
    return points;
}

void require_same(const Shown& before, const Shown& after) {
    for (const auto& [point, shown] : after) {
        require(before.contains(point) && before.at(point) == shown, "the reload has made {} {}",
                point, shown);
    }
    require(after.size() == before.size(), "the reload has made a point unknown");
}

rtio::Bits wanted_relays(const World& world) {
    return *world.read("north/rom/relays_wanted").value.get_if<rtio::Bits>();
}

}  // namespace

Stage::Stage(std::uint32_t seed, bool crowded, bool verbose)
    : dice{seed},
      plan{dice, crowded},
      world{plan.site_file(), seed, plan.set_up},
      referee{world, plan, verbose},
      oracle{world, plan},
      verbose_{verbose} {
    if (verbose) {
        std::cout << plan.site_file();
        for (const std::string& text : plan.set_up) {
            note(text);
        }
    }
    world.on_step = [this] {
        oracle.observe();
        for (const std::string& line : std::exchange(world.log_lines, {})) {
            note("log: " + line);
        }
        referee.catch_up();
    };
}

void Stage::obey(const std::string& text) {
    note(text);
    world.sim(text);
    stalled_ ? oracle.sample() : pass(0s);
}

void Stage::note(const std::string& text) const {
    if (verbose_) {
        std::cout << fmt::format("{:9.3f}  {}\n", (world.now().time_since_epoch() - 1000h) / 1.0s,
                                 text);
    }
}

void Stage::pass(Duration duration) {
    const Time end = world.now() + duration;
    do {
        if (world.now() - tcp_patience >= host_cut_at_) {
            unplug(s100);
        }
        world.run(std::min(between_checks, end - world.now()));
        world.on_step();
        oracle.check();
    } while (world.now() < end);
    referee.check();
}

void Stage::restart() {
    note("restart");
    referee.on_restart();
    oracle.on_restart([this] { world.restart(); }, false);
}

void Stage::cut_power() {
    note("power cut");
    referee.on_restart(!world.kept.is_in_step());
    oracle.on_restart([this] { world.cut_power(); }, !world.kept.is_in_step());
}

void Stage::reload(const Revision& revision, bool new_zones) {
    world.come_to_rest();
    const Revision was = std::exchange(revision_, revision);
    has_had_hold_ = has_had_hold_ || std::ranges::any_of(plan.zones, [](const Plan::Zone& zone) {
                        return zone.hold > 0s;
                    });
    if (new_zones) {
        plan.plan_zones(dice);
    }
    const std::string site_file = revision.site_file(plan, dice);
    note("reload");
    if (verbose_) {
        std::cout << site_file;
    }
    bool disturbs = new_zones;
    for (const rtiod::LinkId link : {north, yard, fire, s100}) {
        const bool readers_differ = was.has_changed_reader != revision.has_changed_reader ||
                                    was.has_dead_reader != revision.has_dead_reader;
        if (was.moved.at(link) != revision.moved.at(link) || (link == yard && readers_differ)) {
            disturbs = true;
            referee.on_started_afresh(link, was.moved.at(link) != revision.moved.at(link));
            oracle.on_started_afresh(link);
        }
    }
    if (new_zones) {
        referee.on_new_zones();
        oracle.on_new_zones();
    }
    const auto before = planned_points(world);
    const auto wanted_before = wanted_relays(world);
    const Duration gap = 1ms * (dice.chance(50) ? dice.pick(1, 100) : 0);
    const rtiod::Forecast forecast = world.reload(site_file, gap);
    if (disturbs) {
        oracle.on_stall();
    }
    // A hold may end in the gap.
    const bool is_exact = gap == 0s || !has_had_hold_;
    if (is_exact && !disturbs) {
        require_same(before, planned_points(world));
    }
    // A new connection is a verdict at once.
    const bool has_new_host = was.moved[s100] != revision.moved[s100];
    require(std::ranges::includes(wanted_relays(world), wanted_before) ||
                !forecast.objection().empty() || !is_exact || has_new_host,
            "the reload has released a relay, and would not have needed --force");
    pass(0s);
}

void Stage::stall(Duration duration, const std::function<void()>& meanwhile) {
    note(fmt::format("stall {} ms", duration / 1ms));
    if (meanwhile) {
        world.stall(1s);
        stalled_ = true;
        meanwhile();
        stalled_ = false;
    }
    world.stall(duration);
    oracle.on_stall();
    pass(0s);
}

void Stage::cut(rtiod::LinkId link, std::string_view way) {
    way == "from" ? oracle.on_muted(link) : oracle.on_deafened(link);
    host_cut_at_ = link == s100 ? std::min(host_cut_at_, world.now()) : host_cut_at_;
    order("cut {} {}", link_names.at(link), way);
}

void Stage::unplug(rtiod::LinkId link) {
    host_cut_at_ = link == s100 ? rtiod::never : host_cut_at_;
    oracle.on_deafened(link);
    note(fmt::format("unplug {}", link_names.at(link)));
    world.sim(fmt::format("unplug {}", link_names.at(link)));
    referee.on_unplugged(link_names.at(link));
}

void Stage::heal() {
    note("heal");
    if (revision_.has_dead_reader) {
        Revision mended = revision_;
        mended.has_dead_reader = false;
        reload(mended);
    }
    // A connection that has swallowed bytes does not come back; a new one does.
    if (world.is_cut(s100)) {
        unplug(s100);
    }
    std::vector<std::string> cures{"online north/rom", "online north/d1", "online fire"};
    for (const char* link : link_names) {
        for (const char* cure : {"mend {}", "plug {}", "drop {} 0", "deafen {} 0", "corrupt {} 0",
                                 "truncate {} 0", "repeat {} 0", "delay {} 0 0"}) {
            cures.push_back(fmt::format(fmt::runtime(cure), link));
        }
    }
    for (int reader = 1; reader <= plan.readers; ++reader) {
        for (const char* cure :
             {"online yard/r{}", "status yard/r{} 0x4080", "radio-error yard/r{} 0",
              "burst-error yard/r{} 0", "param-error yard/r{} 0"}) {
            cures.push_back(fmt::format(fmt::runtime(cure), reader));
        }
    }
    for (int seal = 1; seal <= 5; ++seal) {
        cures.push_back("repair " + plan.seal(seal));
    }
    for (const std::string& fault : plan.faults) {
        cures.push_back("clear " + fault);
    }
    for (const std::string& cure : cures) {
        world.sim(cure);
    }
    world.disk_error = 0;
    oracle.on_mended();
}

}  // namespace test
