#include "tests/fuzz/site_target.hpp"

#include <set>

#include "tests/fuzz/client.hpp"
#include "tests/fuzz/requests.hpp"

namespace fuzz {
namespace {

/// Unlike a recorded frame, a patched one fits whatever the service has just asked.
ByteString patched(const ByteString& frame, Bytes patch, const WireForm& wire) {
    ByteString changed = frame;
    for (; patch.size() >= 2; patch = patch.subspan(2)) {
        changed[patch[0] % changed.size()] = patch[1];
    }
    // A byte that is left over is a new length.
    changed.resize(patch.empty() ? changed.size() : patch[0]);
    return wire.repair(changed, frame);
}

/// Lets the simulator's next frame through, and adds it to `script`.
void record_answer(LightSite& site, Script& script) {
    if (const ByteString frame = site.intercept(); !frame.empty()) {
        site.transmit(frame);
        script.steps.push_back({Action::answer, frame});
    }
}

}  // namespace

SiteTarget::SiteTarget(std::string_view name)
    : stories_{stories_of(name)}, is_about_commands_{name == "command"} {
    for (const std::string& site_file : stories_.site_files) {
        sites_.push_back(std::make_unique<PreparedSite>(site_file));
    }
    wire_ = std::ranges::find(wire_forms, site_of(0).config().links[0]->kind, &WireForm::protocol);
}

unsigned SiteTarget::run(const Script& script) {
    PreparedSite& prepared = site_of(script.variant);
    LightSite site{prepared};
    for (auto step = script.steps.begin(); step != script.steps.end() && !site.is_spent(); ++step) {
        play(site, *step);
    }
    site.await_outcomes();
    // Once at most, since a client costs more than the site.
    if (const auto watch = std::ranges::find(script.steps, Action::watch, &Step::action);
        watch != script.steps.end()) {
        Client{prepared.image(), std::string{watch->text()}, 0}.read_all();
    }
    return is_about_commands_ ? site.commands_taken() : site.frames_taken();
}

void SiteTarget::play(LightSite& site, const Step& step) const {
    switch (step.action) {
        case Action::wait:
            site.run(1ms * step.number(2));
            break;
        case Action::receive:
            site.receive_at_once(step.bytes);
            break;
        case Action::answer:
            site.intercept();
            site.transmit(step.bytes);
            break;
        case Action::patch:
            if (const ByteString frame = site.intercept(); !frame.empty()) {
                site.transmit(patched(frame, step.bytes, *wire_));
            }
            break;
        case Action::request:
            site.request(step.bytes);
            break;
        case Action::order:
            site.order(step.text());
            break;
        case Action::stall:
            site.stall(1ms * step.number(4));
            break;
        case Action::restart:
            if (step.number(1) % 2 == 1) {
                site.stop();
            }
            site.restart();
            break;
        case Action::conditions:
            site.conditions = step.number(1);
            break;
        default:
            break;
    }
}

void SiteTarget::repair(std::uint8_t /*variant*/, Bytes before, Step& step) const {
    if (step.action == Action::receive || step.action == Action::answer) {
        step.bytes = wire_->repair(step.bytes, before);
    } else if (step.action == Action::request) {
        repair_request(step.bytes);
    }
}

std::optional<Step> SiteTarget::invent(std::uint8_t variant, Dice& dice) const {
    if (dice.chance(is_about_commands_ ? 80 : 35)) {
        return likely_request(site_of(variant).config().directory, dice);
    }
    switch (dice.pick(0, 5)) {
        case 0:
            return Step::of(Action::wait, below(dice, 256));
        case 1:
            return Step::of(Action::stall, std::uint64_t{1} << below(dice, 20));
        case 2:
            return Step::of(Action::conditions, below(dice, 256));
        default:
            return Step::of(Action::patch, 256 + below(dice, 65536 - 256));
    }
}

std::vector<Script> SiteTarget::seeds() {
    std::vector<Script> seeds;
    for (const Script& story : stories_.scripts) {
        LightSite site{site_of(story.variant)};
        seeds.push_back(record(site, story));
    }
    const shm::Directory& directory = site_of(0).config().directory;
    std::set<std::uint16_t> schemas;
    for (const shm::Table& table : directory.tables) {
        // A zone's commands put nothing on a wire.
        const bool is_meant = is_about_commands_ || table.link != shm::no_link;
        if (is_meant && !table.pooled() && schemas.insert(table.schemas[0]).second) {
            for (const shm::CommandSpec& command : directory.schemas[table.schemas[0]].commands) {
                seeds.push_back(record_command(table, command));
            }
        }
    }
    return seeds;
}

Script SiteTarget::record(LightSite& site, const Script& story) const {
    Script script{story.variant};
    for (const Step& step : story.steps) {
        if (step.action == Action::answer && step.bytes.empty()) {
            record_answer(site, script);
            continue;
        }
        if (step.action == Action::order) {
            // A slip in one would leave a part of the product unfuzzed.
            require(site.order(step.text()), "the simulator refuses a story's order");
        } else {
            play(site, step);
        }
        script.steps.push_back(step);
    }
    return script;
}

/// Tries arguments until the command is not rejected.
Script SiteTarget::record_command(const shm::Table& table, const shm::CommandSpec& command) const {
    constexpr int most_tries = 8;
    constexpr int most_frames = 6;
    Dice dice{1};
    for (int tries = 1;; ++tries) {
        Script script{0, stories_.warm_up};
        script.steps.push_back(likely_request(table, command, dice));
        LightSite site{site_of(0)};
        script = record(site, script);
        for (int n = 0; !is_about_commands_ && n < most_frames && site.has_open_commands(); ++n) {
            record_answer(site, script);
        }
        site.await_outcomes();
        if (site.commands_taken() > 0 || tries == most_tries) {
            return script;
        }
    }
}

std::vector<Step> SiteTarget::traffic_of(const Script& script) {
    std::vector<Step> traffic;
    LightSite site{site_of(script.variant)};
    site.on_traffic = [&, last = site.now()](Action action, Bytes bytes) mutable {
        if (const auto pause = (site.now() - std::exchange(last, site.now())) / 1ms; pause > 0) {
            traffic.push_back(Step::of(Action::wait, pause));
        }
        traffic.push_back(Step::of(action, bytes));
    };
    for (const Step& step : script.steps) {
        play(site, step);
    }
    return traffic;
}

std::unique_ptr<Target> make_site_target(std::string_view name) {
    return std::make_unique<SiteTarget>(name);
}

}  // namespace fuzz
