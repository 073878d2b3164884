// Random alarms, faults, actions, clock steps and restarts, with the zone held against its model
// after each call of the site. RTIO_SEEDS=FIRST-LAST runs other seeds than CI's.
#include <gtest/gtest.h>

#include "tests/rtio/zones/model.hpp"
#include "tests/simulation/dice.hpp"
#include "tests/simulation/violation.hpp"
#include "tests/support/sites.hpp"
#include "tests/support/starcom_wire.hpp"
#include "tests/support/world.hpp"

namespace test {
namespace {

using rtiod::WallTime;

/// Two hosts with two inputs each, and a third with the key switch.
constexpr std::array sources{"h0/in/1", "h0/in/2", "h1/in/1", "h1/in/2"};
constexpr std::size_t whole_zone = sources.size();
constexpr int hosts = 3;

ZoneModel pick_keys(Dice& dice) {
    ZoneModel model;
    model.latches = dice.chance(40);
    model.alarm_on_stale = dice.chance(70);
    model.stale_after = dice.chance(50) ? 7500ms : 0s;
    model.inputs.resize(sources.size());
    return model;
}

std::string site_of(const ZoneModel& model) {
    std::string text = ipp_link() + ipp_device("rom", 1, "rom8");
    for (int host = 0; host < hosts; ++host) {
        text += fmt::format("[[starcom]]\nname = \"h{0}\"\nhosts = [\"127.0.0.{0}\"]\n", host);
    }
    return text +
           zone("z", {sources.begin(), sources.end()},
                fmt::format("relays = [\"north/rom/relays/1\"]\nallow = [\"bypass\", "
                            "\"silence\"]\nlatch = {}\n"
                            "on_stale = \"{}\"\nstale_after_s = {}\ndisarmed_by = [\"h2/in/1\"]\n"
                            "disarmed_during = [\"18:00-23:00\"]",
                            model.latches, model.alarm_on_stale ? "alarm" : "hold",
                            model.stale_after / 1.0s));
}

class Trial {
public:
    explicit Trial(std::uint32_t seed) : dice_{seed} {
        world_.on_step = [this] { compare(); };
    }

    void run(std::map<std::string, int>& seen) {
        for (int move = 0; move < 120; ++move) {
            const int kind = dice_.pick(1, 100);
            kind <= 30   ? flip()
            : kind <= 42 ? fail()
            : kind <= 72 ? act()
            : kind <= 80 ? step_clock()
            : kind <= 90 ? interrupt()
                         : pulse();
            world_.run(1s * dice_.pick(0, dice_.chance(20) ? 15 : 2));
            ++seen[std::string{name_of(model_.state)}];
        }
    }

    std::string story;

private:
    struct Bypass {
        Time ends = rtiod::long_ago;
        WallTime ends_wall;
        WallTime stored;
    };

    Time boot_time() const { return world_.now() + asleep_; }
    WallTime wall() const { return world_.clocks().wall; }
    bool clock_is_behind() const { return wall() < latest_ - 2s; }
    bool is_off_duty() const {
        return !clock_is_behind() && rtiod::CivilTime::of(wall()).hour >= 18;
    }

    void tell(const std::string& text) {
        story += fmt::format("{:.3f} {}\n", (boot_time().time_since_epoch() - 1000h) / 1.0s, text);
    }
    void order(const std::string& text) {
        tell(text);
        world_.sim(text);
    }
    void send(const std::string& text) {
        tell(text);
        world_.queue(text);
    }

    void flip() {
        const int host = dice_.pick(0, hosts - 1);
        order(fmt::format("input h{} {} {}", host, host == 2 ? 1 : dice_.pick(1, 2),
                          dice_.chance(35) ? 1 : 0));
    }

    void fail() {
        order(
            fmt::format("{} h{}", dice_.chance(30) ? "unplug" : "plug", dice_.pick(0, hosts - 1)));
    }

    /// The promise itself, with no model in between.
    void pulse() {
        const int index = dice_.pick(0, sources.size() - 1);
        if (world_.show(sources[index]) != "false" || !model_.on_guard ||
            model_.inputs[index].bypassed) {
            return;
        }
        tell(fmt::format("pulse {}", sources[index]));
        ZoneModel::World during = observe();
        during.seen[index].value = true;
        model_.step(during);
        world_.events.clear();
        const bool asked = world_.show("alarms/z/state").starts_with("unacknowledged");
        world_.receive(inputs({{index % 2 + 1, true}, {index % 2 + 1, false}}), 1 + index / 2);
        require(asked || world_.changes("alarms/z/state").at(0) == "alarms/z/state unacknowledged",
                "an alarm has not made it unacknowledged");
    }

    void act() {
        const std::size_t index = dice_.chance(40) ? whole_zone : dice_.pick(0, sources.size() - 1);
        const std::string source =
            index == whole_zone ? "" : fmt::format(" source={}", sources.at(index));
        const unsigned count = model_.count + (dice_.chance(20) ? 1 : 0);
        const int kind = dice_.pick(1, 10);
        if (kind <= 4) {
            count == model_.count ? model_.acknowledge() : void();
            send(fmt::format("zone/z ack count={}", count));
        } else if (kind <= 6) {
            model_.silenced = model_.silenced || count == model_.count;
            send(fmt::format("zone/z silence count={}", count));
        } else if (kind <= 8) {
            const auto length = 1s * dice_.pick(1, 30);
            bypasses_.at(index) = {boot_time() + length, wall() + length, wall()};
            send(fmt::format("zone/z bypass reason=x for_s={}{}", length.count(), source));
        } else {
            if (index == whole_zone) {
                bypasses_ = {};
            } else if (bypasses_[whole_zone].ends <= boot_time()) {
                bypasses_.at(index) = {};
            }
            send("zone/z restore" + source);
        }
    }

    /// The story begins at 08:00, and is far shorter than an hour.
    void step_clock() {
        if (dice_.chance(25)) {
            latest_ = wall();
            send(" trust-clock");
        } else {
            world_.wall_step += dice_.chance(70) ? 12h : -12h;
            tell(fmt::format("the clock is {} h ahead", world_.wall_step / 1h));
            // It would notice within a second. A command that is rejected has it look now.
            world_.queue("zone/z nothing");
        }
    }

    void interrupt() {
        const int kind = dice_.pick(1, 4);
        if (kind == 1) {
            tell("reload");
            world_.reload(world_.config().text);
        } else if (kind == 2) {
            const auto length = 1s * dice_.pick(2, 9);
            tell(fmt::format("sleep {} s", length.count()));
            asleep_ += length;
            is_comparing_ = false;
            world_.sleep(length);
            is_comparing_ = true;
            world_.queue("zone/z nothing");
        } else {
            restart(kind == 3);
        }
    }

    void restart(bool cuts_power) {
        world_.run_until([this] { return world_.kept.is_in_step() && !world_.disk_was_behind(); });
        // How long a wait goes on after a reboot is a test of its own.
        cuts_power = cuts_power && !model_.is_waiting();
        tell(cuts_power ? "power cut" : "kill");
        for (Bypass& bypass : bypasses_) {
            if (cuts_power && bypass.ends > boot_time()) {
                const bool has_gone_back = clock_is_behind() || wall() < bypass.stored - 2s;
                bypass = {
                    has_gone_back ? rtiod::long_ago : boot_time() + (bypass.ends_wall - wall()),
                    bypass.ends_wall, wall()};
            }
        }
        model_.restart(boot_time());
        ZoneModel::World unread = observe();
        for (ZoneModel::Seen& seen : unread.seen) {
            seen = {.value = seen.value, .awaited = true};
        }
        unread.key = false;
        unread.key_awaited = true;
        model_.step(unread);
        cuts_power ? world_.cut_power() : world_.restart();
    }

    ZoneModel::World observe() {
        latest_ = std::chrono::floor<std::chrono::minutes>(wall()) > latest_ ? wall() : latest_;
        ZoneModel::World seen{.now = boot_time(),
                              .off_duty = is_off_duty(),
                              .key = world_.show("h2/in/1") == "true",
                              .key_awaited = world_.show("h2/up") == "unknown",
                              .key_unsent = world_.why("h2/in/1") == rtiod::why_recalled};
        for (const std::string source : sources) {
            const std::string link = world_.show(source.substr(0, 2) + "/up");
            const rtio::Reading reading = world_.read(source);
            const bool good = reading.quality == rtio::Quality::good;
            const bool is_unrepeated = link == "true" && world_.why(source) == rtiod::why_recalled;
            seen.seen.push_back({reading.value.is_set(), good, link == "unknown",
                                 !good && link != "unknown" && !is_unrepeated});
        }
        for (const Bypass& bypass : bypasses_) {
            seen.bypassed.push_back(bypass.ends > boot_time());
        }
        return seen;
    }

    void compare() {
        // Of two timers of one moment, the zone's may be the second.
        if (!is_comparing_ || world_.has_timer_due()) {
            return;
        }
        model_.step(observe());
        const bool follows_on_start = model_.is_awaited && !model_.sounds();
        const rtio::Value state = world_.read("alarms/z/state").value;
        const std::string shown = fmt::format(
            "{} #{}, zone {}, siren {}", state.is_null() ? "normal" : *state.get_if<std::string>(),
            world_.show("alarms/z/count"), world_.read("zone/z").value.is_set(),
            world_.read("north/rom/relays_wanted/1").value.is_set() && !follows_on_start);
        const std::string expected = fmt::format("{} #{}, zone {}, siren {}", name_of(model_.state),
                                                 model_.count, model_.is_true, model_.sounds());
        require(shown == expected, "at {:.3f} it is {}, and the model {}",
                (boot_time().time_since_epoch() - 1000h) / 1.0s, shown, expected);
    }

    Dice dice_;
    ZoneModel model_ = pick_keys(dice_);
    World world_{site_of(model_)};
    std::array<Bypass, sources.size() + 1> bypasses_;
    Duration asleep_{};
    WallTime latest_ = wall();
    bool is_comparing_ = true;
};

TEST(ZoneModel, NoSequenceMakesAZoneDifferFromIt) {
    const auto [first, last] = chosen_seeds("1-300");
    std::map<std::string, int> seen;
    for (unsigned long seed = first; seed <= last; ++seed) {
        Trial trial{static_cast<std::uint32_t>(seed)};
        try {
            trial.run(seen);
        } catch (const std::exception& error) {
            ADD_FAILURE() << "seed " << seed << ": " << error.what() << "\n"
                          << (first == last ? trial.story : "");
        }
    }
    EXPECT_TRUE(first == last || seen.size() == rtio::base::zone_state_names.size());
}

}  // namespace
}  // namespace test
