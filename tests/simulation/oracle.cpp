#include "tests/simulation/oracle.hpp"

#include "tests/simulation/violation.hpp"

namespace test {
namespace {

using rtiod::long_ago;
using rtiod::never;
using sim::Fact;

/// A module has its turn within this time on the busiest bus, and is found again as soon.
constexpr Duration relay_delay = 20s;
constexpr Duration host_delay = 1s;

}  // namespace

Oracle::Oracle(World& world, const Plan& plan)
    : operators{world, plan},
      world_{world},
      plan_{plan},
      started_{world.now()},
      resumed_{world.now()} {
    for (const Plan::Source& source : plan.sources) {
        Watched& watched =
            watched_.emplace_back(Watched{source.path, source.shown_inverted, inputs_of(source)});
        watched.source = watched_.size() - 1;
        if (source.link == north && source.inputs[0] != source.path) {
            bit_ranges_.push_back(&watched);
        } else {
            by_point_.emplace(source.path, &watched);
        }
    }
    for (const Plan::Zone& zone : plan.zones) {
        const std::size_t number = outputs_.size() + 1;
        Watched& watched = watched_.emplace_back(Watched{.path = fmt::format("zone/z{}", number)});
        follow_plan(watched, zone);
        by_point_.emplace(watched.path, &watched);
        outputs_.push_back({&watched, zone.alarm_on_stale,
                            world.gauge(fmt::format("north/rom/relays/{}", number))});
    }
}

void Oracle::follow_plan(Watched& watched, const Plan::Zone& zone) {
    watched.hold = zone.hold;
    watched.inputs.clear();
    for (const std::size_t source : zone.sources) {
        std::ranges::copy(watched_[source].inputs, std::back_inserter(watched.inputs));
    }
}

std::vector<Oracle::Input*> Oracle::inputs_of(const Plan::Source& source) {
    std::vector<Input*> inputs;
    inputs.reserve(source.inputs.size());
    for (const std::string& path : source.inputs) {
        inputs.push_back(
            &inputs_
                 .try_emplace(path, Input{path, world_.gauge(path), source.inverted, source.link})
                 .first->second);
    }
    return inputs;
}

void Oracle::on_restart(const std::function<void()>& restart, bool may_forget) {
    started_ = resumed_ = world_.now();
    module_known_ = never;
    const auto is_true = [this](const std::string& point) {
        return world_.show(point).starts_with("true");
    };
    std::vector<std::string> standing;
    for (auto& [path, input] : inputs_) {
        input.was_good = false;
        input.heard = input.heard && !may_forget;
        input.stands = input.stands && !may_forget;
        if (input.link != north && !may_forget && is_true(path)) {
            standing.push_back(path);
        }
    }
    for (Output& output : outputs_) {
        const bool must_stay = !may_forget && (output.must_stay || output.zone->shown.value);
        show(*std::ranges::find(watched_, output.zone->path, &Watched::path), {});
        output.must_stay = must_stay;
    }
    for (Watched& watched : watched_) {
        show(watched, {});
    }
    for (Output& output : outputs_) {
        output.decided = output.host_owed_stale = false;
    }
    operators.on_restart(may_forget);
    restart();
    for (const std::string& point : standing) {
        require(is_true(point), "the restart has forgotten {}", point);
    }
}

void Oracle::on_started_afresh(rtiod::LinkId link) {
    started_ = link == yard ? world_.now() : started_;
    module_known_ = link == north ? never : module_known_;
    for (auto& [path, input] : inputs_) {
        input.was_good = input.was_good && input.link != link;
    }
    for (Output& output : outputs_) {
        output.decided = output.host_owed_stale = false;
    }
}

void Oracle::on_new_zones() {
    // A hold that has begun runs on, and any zone may follow that one now.
    Duration running{};
    for (const Output& output : outputs_) {
        running = std::max(running, output.zone->hold);
    }
    for (std::size_t index = 0; index < outputs_.size(); ++index) {
        Output& output = outputs_[index];
        Watched& watched = watched_[plan_.sources.size() + index];
        follow_plan(watched, plan_.zones[index]);
        watched.hold += running;
        watched.owed_by = never;
        output.alarm_on_stale = plan_.zones[index].alarm_on_stale;
        output.decided = output.must_stay = false;
    }
}

void Oracle::on_stall() {
    resumed_ = world_.now();
    operators.on_stall();
}

void Oracle::on_deafened(rtiod::LinkId link) {
    paths_.at(link) = {never, never};
    note_panel_fault();
}

void Oracle::note_panel_fault() {
    if (paths_[fire].both == never && world_.now() < panel_up_at_ + 3s) {
        panel_returned_ = panel_up_at_;
    }
}

void Oracle::on_muted(rtiod::LinkId link) {
    paths_.at(link).both = never;
    note_panel_fault();
}

void Oracle::on_mended() {
    for (Path& path : paths_) {
        path = {std::min(path.out, world_.now()), std::min(path.both, world_.now())};
    }
}

void Oracle::observe() {
    for (const rtio::Event& event : world_.events) {
        if (event.kind == rtio::Event::Kind::change) {
            take(event);
        }
    }
    for (Watched* range : bit_ranges_) {
        if (std::exchange(range->must_read, false)) {
            show(*range, read_bits(*range));
        }
    }
    operators.observe();
    for (const std::string& report : world_.reports) {
        if (report.starts_with("s100 shows point ") && report[18] == ' ') {
            Output& output = outputs_.at(report[17] - '1');
            output.host_shows = report.back() - '0';
            output.host_owed_stale = output.host_owed_stale && output.host_shows == 0;
        }
    }
}

void Oracle::take(const rtio::Event& event) {
    const std::string& point = event.point();
    const bool known = event.quality() != rtio::Quality::unknown;
    for (auto [at, end] = by_point_.equal_range(point); at != end; ++at) {
        show(*at->second,
             {known && event.value().is_set() != at->second->inverted, event.quality()});
    }
    for (Watched* range : bit_ranges_) {
        // Any point of its device may be the fault that hides it.
        range->must_read =
            range->must_read || point.starts_with(std::string_view{range->path}.substr(0, 9));
    }
    if (const auto input = inputs_.find(point); input != inputs_.end() && known) {
        input->second.heard = true;
        input->second.was_good = input->second.was_good || event.quality() == rtio::Quality::good;
        input->second.stands = event.value().is_set() && input->second.fact != Fact::quiet;
    }
    if (point.starts_with("yard/r") && point.ends_with("/online") && event.value().is_set()) {
        reader_returned_ = world_.now();
    }
    if (point == "fire/up") {
        panel_up_at_ = world_.now();
        note_panel_fault();
    }
    if (point == "north/rom/type" && known) {
        module_known_ = std::min(module_known_, world_.now());
    }
}

Oracle::Shown Oracle::read_bits(const Watched& watched) const {
    Shown any{false, rtio::Quality::good};
    for (const rtio::Reading& bit :
         read_all(world_.image(), rtio::detail::Selection{{watched.path}}, true)) {
        const Shown shown{
            bit.quality != rtio::Quality::unknown && bit.value.is_set() != watched.inverted,
            bit.quality};
        if (shown.is_alarm()) {
            return shown;
        }
        any = {any.value || shown.value, shown.is_good() ? any.quality : shown.quality};
    }
    return any;
}

void Oracle::show(Watched& watched, Shown shown) {
    const Shown was = std::exchange(watched.shown, shown);
    watched.since = was == shown ? watched.since : world_.now();
    watched.owed_by = shown.is_quiet() ? watched.owed_by : never;
    if (watched.source && was.is_quiet() && shown.is_alarm()) {
        operators.on_rise(*watched.source);
    }
    const auto output = std::ranges::find(outputs_, &watched, &Output::zone);
    if (output == outputs_.end()) {
        return;
    }
    // Once it has been good, it ends only with its sources or its hold.
    output->must_stay =
        output->must_stay &&
        (shown.value || (shown.quality == rtio::Quality::unknown && !output->decided));
    output->decided =
        shown.is_good() || (output->decided && shown.quality != rtio::Quality::unknown);
    if (shown.quality == rtio::Quality::stale && was.quality != rtio::Quality::stale &&
        !is_recalled(watched)) {
        require(!mild_, "{} turned stale on a fault that one repair settles: {}", watched.path,
                mild_ ? world_.why(watched.path) : "");
        output->host_owed_stale = output->host_owed_stale || output->host_shows != host_stale_value;
        if (counts_pulses_) {
            const std::string why = world_.why(watched.path);
            ++stale_zones_[why.substr(why.rfind(": ") + 2)];
        }
    }
}

/// It reads stale, but for its outputs it is still in alarm and awaits its first verdict.
bool Oracle::is_recalled(const Watched& watched) const {
    return watched.shown.value && world_.why(watched.path) == rtiod::why_recalled;
}

void Oracle::sample(Input& input) {
    Fact fact = input.gauge(world_.now());
    if (input.inverted) {
        fact = fact == Fact::raised ? Fact::quiet : Fact::raised;
    }
    input.is_new = fact == Fact::raised && input.fact != Fact::raised;
    input.fact = fact;
    input.raised_at = fact == Fact::raised ? std::min(input.raised_at, world_.now()) : never;
    input.last_cause = fact != Fact::quiet ? world_.now() : input.last_cause;
    input.stands = input.stands && fact != Fact::quiet;
    alarms_ += input.is_new ? 1 : 0;
}

void Oracle::sample() {
    for (auto& [path, input] : inputs_) {
        sample(input);
    }
}

void Oracle::check() {
    sample();
    operators.check();
    for (Watched& watched : watched_) {
        check(watched);
    }
    for (std::size_t index = 0; index < outputs_.size(); ++index) {
        check(outputs_[index], static_cast<int>(index) + 1);
    }
}

/// Whether the input has been in alarm for so long that nothing on it may be quiet.
bool Oracle::is_owed(const Input& input) const {
    if (input.link == fire && input.fact == Fact::hidden) {
        return input.stands;  // Never cleared on a guess.
    }
    if (input.raised_at == never) {
        return false;
    }
    // Seals answer in random slots, so a new run has to be given the time to hear them, with
    // readers that answer.
    const Time since = std::max(
        {input.raised_at,
         input.link == yard ? std::max(started_, input.was_good ? long_ago : reader_returned_)
                            : long_ago,
         input.link == fire ? panel_returned_ : long_ago});
    // That a seal has left is seen only of one that is known to have been there.
    const bool is_known = input.link != yard || !input.inverted || input.heard ||
                          std::stoi(input.path.substr(15, 8)) <= plan_.listed_seals;
    return is_known && world_.now() - since > plan_.delay_of(input.link);
}

void Oracle::check(Watched& watched) {
    const Time now = world_.now();
    // A stall puts off the end of a hold.
    bool has_cause = now - resumed_ <= watched.hold;
    for (const Input* input : watched.inputs) {
        const Duration delay = plan_.delay_of(input->link);
        require(!watched.shown.is_quiet() || !is_owed(*input),
                "{} is quiet, though {} has long been in alarm", watched.path, input->path);
        // A sensor holds a short alarm, and TCP carries it. A panel or seal may never tell of one.
        const bool is_kept = (input->link == north && !input->inverted) || input->link == s100 ||
                             (input->link == fire && counts_pulses_);
        if (input->is_new && is_kept && watched.shown.is_quiet()) {
            watched.owed_by = std::min(watched.owed_by, now + delay);
        }
        has_cause = has_cause || now - input->last_cause <= delay + watched.hold;
    }
    require(now <= watched.owed_by, "an alarm came and went, and {} stayed quiet", watched.path);
    require(!watched.shown.is_alarm() || has_cause, "{} is in alarm without a cause", watched.path);
}

void Oracle::check(const Output& output, int number) const {
    const Time now = world_.now();
    const Shown zone = output.zone->shown;
    const bool stale = zone.quality == rtio::Quality::stale;
    const auto has_lasted = [&](Time sound_since, Duration delay) {
        return std::max({sound_since, output.zone->since, resumed_}) < now - delay;
    };
    require(!output.must_stay ||
                world_.show(fmt::format("north/rom/relays_wanted/{}", number)) == "true",
            "the restart has dropped relay {}", number);
    if (zone.quality == rtio::Quality::unknown) {
        return;
    }
    const bool in_alarm = output.relay(now) == Fact::raised;
    if (zone.value || (stale && output.alarm_on_stale)) {
        // A module may hear us while we cannot hear it.
        require(in_alarm || !has_lasted(std::max(paths_[north].out, module_known_), relay_delay),
                "relay {} is normal, though its zone has long wanted it in alarm", number);
    } else if (output.decided) {
        require(!in_alarm || !has_lasted(paths_[north].both, relay_delay),
                "relay {} is in alarm, though no source of its zone is or was last", number);
    }
    const int status = zone.value ? 1 : 0;
    require(output.host_shows == (stale ? host_stale_value : status) ||
                !has_lasted(paths_[s100].both, host_delay) ||
                (output.host_shows == 1 && is_recalled(*output.zone)),
            "the host shows point {} as {}, which its zone does not", number, output.host_shows);
}

std::string Oracle::unsettled() {
    for (const Watched& watched : watched_) {
        const auto any = [&](auto has) { return std::ranges::any_of(watched.inputs, has); };
        // What has gone stays as it was last heard, or unknown.
        if (any([this](const Input* input) {
                const std::string present =
                    input->path.substr(0, input->path.rfind('/')) + "/present";
                return input->fact == Fact::hidden ||
                       (input->link == yard && world_.gauge(present)(world_.now()) == Fact::quiet &&
                        !(input->inverted && is_owed(*input)));
            })) {
            continue;
        }
        // Nobody looks again for a seal that had left, unless a zone follows it.
        if (watched.inverted && watched.inputs[0]->link == yard && is_recalled(watched)) {
            continue;
        }
        const bool raised = any([](const Input* input) { return input->fact == Fact::raised; });
        // A detector or input that has never spoken has made no event.
        const rtio::Reading read = world_.read(watched.path);
        const bool unspoken = watched.shown == Shown{} && read.quality == rtio::Quality::good;
        const Shown shown = unspoken ? Shown{read.value.is_set(), read.quality} : watched.shown;
        if (shown != Shown{raised, rtio::Quality::good}) {
            return fmt::format("{} is {} and {}", watched.path, shown.value,
                               name_of(shown.quality));
        }
    }
    return {};
}

void Oracle::check_end() {
    require(is_settled(), "after the calm {}, and the world is not so", unsettled());
    for (const Output& output : outputs_) {
        require(!output.host_owed_stale, "the host never heard that {} was stale",
                output.zone->path);
    }
}

}  // namespace test
