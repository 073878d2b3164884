#include "tests/simulation/stage.hpp"

#include <iostream>

namespace test {
namespace {

constexpr Duration between_checks = 500ms;

}  // namespace

Stage::Stage(std::uint32_t seed, bool crowded, bool verbose)
    : dice{seed},
      plan{dice, crowded},
      world{plan.site_file, seed, plan.set_up},
      referee{world, plan, verbose},
      oracle{world, plan},
      verbose_{verbose} {
    if (verbose) {
        std::cout << plan.site_file;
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
