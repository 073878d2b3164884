#include "tests/simulation/story.hpp"

#include <iostream>
#include <random>

#include "tests/simulation/referee.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

constexpr int detectors = 4;
constexpr int seals = 4;
constexpr std::array links{"north", "yard", "fire", "s100"};

class Story {
public:
    Story(std::uint32_t seed, bool verbose)
        : random_{seed},
          verbose_{verbose},
          sensors_{pick(1, 15)},
          readers_{pick(1, 3)},
          zones_{pick(1, max_zone_relay)},
          world_{site_file(), seed},
          referee_{world_, verbose} {
        for (int seal = 1; seal <= seals; ++seal) {
            order(fmt::format("seal yard/r{} SIMA{:08}", pick(1, readers_), seal));
        }
        order(fmt::format("param yard/r1 thw1 {}", pick(10, 997)));
    }

    Duration run(Duration length) {
        const Time start = world_.now();
        while (world_.now() - start < length) {
            const int kind = pick(1, 100);
            kind <= 35 ? alarm() : kind <= 60 ? command() : kind <= 96 ? fault() : mishap();
            pass(1ms * pick(0, chance(20) ? 12'000 : 1500));
        }
        heal();
        pass(70s);
        referee_.check_end(zones_);
        return world_.now() - start;
    }

private:
    int pick(int low, int high) { return low + static_cast<int>(random_() % (high - low + 1)); }
    bool chance(int percent) { return pick(1, 100) <= percent; }

    /// A point that an alarm can be raised on.
    std::string any_source() {
        switch (pick(1, 4)) {
            case 1:
                return fmt::format("north/d{}/tamper", pick(1, sensors_));
            case 2:
                return fmt::format("yard/seals/SIMA{:08}/tampered", pick(1, seals));
            case 3:
                return fmt::format("fire/1/detection/2/{}/1/alarm", pick(1, detectors));
            default:
                return fmt::format("s100/in/{}", pick(1, 3));
        }
    }

    std::string site_file() {
        std::string text = "[service]\nevents = 1024\n";
        text +=
            ipp_link(sensors_ < 15 && chance(20) ? "discover = true" : "") + ipp_devices(sensors_);
        text += ipp_device("rom", rom_address, "rom16");
        text += star_link(
            fmt::format("max_seals = 16\nbaud = {}", rtiod::star::baud_rates.at(pick(0, 4))));
        text += star_readers(readers_, chance(70) ? "alerts = \"unsync\"" : "alerts = \"poll\"");
        text += panel_link(fmt::format("max_devices = 16\nsilence_s = {}", panel_silence / 1s));
        text += starcom_link("stale_value = 2\nmax_inputs = 16");
        for (int n = 1; n <= zones_; ++n) {
            text += starcom_point(n, fmt::format("zone/z{}", n));
        }
        for (int n = 1; n <= zones_; ++n) {
            const std::string first = any_source();
            const std::string second =
                n > 1 && chance(30) ? fmt::format("zone/z{}", pick(1, n - 1)) : any_source();
            const int hold = chance(30) ? pick(1, 10) : 0;
            text += zone(
                fmt::format("z{}", n), {first, second},
                fmt::format("relays = [\"north/rom/relays/{}\"]\nhold_s = {}\non_stale = \"{}\"", n,
                            hold, chance(50) ? "alarm" : "hold"));
        }
        if (verbose_) {
            std::cout << text;
        }
        return text;
    }

    void alarm() {
        const std::string point = any_source();
        const std::string device = point.substr(0, point.rfind('/'));
        const bool raise = chance(55) || point.starts_with("north") || point.starts_with("yard");
        if (raise) {
            referee_.on_raised(point);
        }
        if (point.starts_with("north")) {
            order(fmt::format("alarm {} {}", point, chance(50) ? 0 : pick(1, 20)));
        } else if (point.starts_with("yard")) {
            order("tamper " + device);
        } else if (point.starts_with("fire")) {
            const int code = raise ? 1 : chance(70) ? 0 : 0x14;
            if (code == 0x14) {
                referee_.on_raised(device + "/trouble");
            }
            order(fmt::format("status {} {}", device, code));
        } else {
            order(fmt::format("input s100 {} {}", point.back(), raise ? 1 : 0));
            if (raise && chance(50)) {
                order(fmt::format("input s100 {} 0", point.back()));
            }
        }
    }

    void command() {
        const Duration timeout = 1ms * (chance(30) ? pick(1, 1500) : 10'000);
        const auto queue = [&](const std::string& text) -> const World::Answer& {
            note(text);
            return world_.queue(text, timeout);
        };
        const int kind = pick(1, 10);
        if (kind <= 5) {
            const int relay = pick(max_zone_relay + 1, max_zone_relay + 3);
            const bool value = chance(50);
            referee_.on_set(relay, value,
                            queue(fmt::format("north/rom/relays/{} set value={}", relay, value)));
        } else if (kind <= 7) {
            const std::string tag = std::to_string(world_.answers.size());
            referee_.on_tagged(
                tag, queue(fmt::format("north/d{} set-tag tag={}", pick(1, sensors_), tag)));
        } else {
            constexpr std::array others{
                "yard/r1 verify", "yard/r1 status",  "yard/r1 seal-read-events seal=SIMA00000001",
                "yard/r1 sleep",  "fire report-all", "fire acknowledge",
                "north flush"};
            queue(others.at(pick(0, others.size() - 1)));
        }
    }

    void fault() {
        // TCP loses, damages and repeats nothing, but it can be cut.
        const char* serial = links.at(pick(0, 2));
        const char* link = links.at(pick(0, 3));
        const int kind = pick(1, 20);
        if (kind <= 7) {
            constexpr std::array verbs{"drop", "deafen", "corrupt", "truncate", "repeat"};
            const char* verb = verbs.at(pick(0, verbs.size() - 1));
            order(fmt::format("{} {} {}", verb, serial,
                              chance(20) ? "15%" : std::to_string(pick(0, 5))));
        } else if (kind <= 9) {
            const int milliseconds = pick(1, 400);
            order(fmt::format("delay {} {} {}", serial, milliseconds, pick(1, 4)));
        } else if (kind == 10) {
            order(fmt::format("noise {} {}", serial, pick(1, 200)));
        } else if (kind == 11) {
            const char* verb = chance(50) ? "echo" : "float";
            order(fmt::format("{} {} {}", verb, serial, chance(50) ? "on" : "off"));
        } else if (kind == 12) {
            order(fmt::format("cut {}", link));
        } else if (kind == 13) {
            unplug(link);
        } else if (kind == 14) {
            order(chance(50)   ? "offline north/rom"
                  : chance(50) ? "offline yard/r1"
                               : "offline fire");
        } else {
            heal();
        }
    }

    void mishap() {
        const int kind = pick(1, 4);
        if (kind == 1) {
            note("restart");
            referee_.on_restart();
            world_.restart();
        } else if (kind == 2) {
            world_.disk_error = chance(50) ? ENOSPC : 0;
            world_.disk_delay = 1ms * pick(0, 3000);
            note(fmt::format("disk: error {}, {} ms", world_.disk_error, world_.disk_delay / 1ms));
        } else {
            const Duration stall = 1ms * pick(1, chance(20) ? 40'000 : 300);
            note(fmt::format("stall {} ms", stall / 1ms));
            world_.stall(stall);
        }
    }

    void unplug(const std::string& link) {
        order("unplug " + link);
        referee_.on_unplugged(link);
    }

    void heal() {
        note("heal");
        // A connection that has swallowed bytes does not come back; a new one does.
        if (world_.is_cut(s100)) {
            unplug("s100");
        }
        for (const char* link : links) {
            for (const char* cure : {"mend {}", "plug {}", "drop {} 0", "deafen {} 0",
                                     "corrupt {} 0", "truncate {} 0", "repeat {} 0"}) {
                world_.sim(fmt::format(fmt::runtime(cure), link));
            }
        }
        for (const char* device : {"north/rom", "yard/r1", "fire"}) {
            world_.sim(fmt::format("online {}", device));
        }
        world_.disk_error = 0;
    }

    void pass(Duration duration) {
        world_.run(duration);
        referee_.check();
    }

    void order(const std::string& text) {
        note(text);
        world_.sim(text);
    }

    void note(const std::string& text) const {
        if (verbose_) {
            std::cout << fmt::format("{:9.3f}  {}\n",
                                     (world_.now().time_since_epoch() - 1000h) / 1.0s, text);
        }
    }

    std::mt19937 random_;
    bool verbose_;
    int sensors_;
    int readers_;
    int zones_;
    World world_;
    Referee referee_;
};

}  // namespace

std::chrono::nanoseconds run_story(std::uint32_t seed, std::chrono::nanoseconds length,
                                   bool verbose) {
    return Story{seed, verbose}.run(length);
}

}  // namespace test
