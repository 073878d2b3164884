#include "tests/simulation/plan.hpp"

#include <fmt/ranges.h>

#include "tests/support/sites.hpp"

namespace test {
namespace {

/// The dialect as keys of the site file, for the half of all seeds that do not search for it.
std::string keys_or_auto(Dice& dice, std::string keys) {
    return dice.chance(50) ? one_key_a_line(std::move(keys)) : "";
}

}  // namespace

std::string one_key_a_line(std::string keys) {
    for (std::size_t comma = 0; (comma = keys.find(", ")) != std::string::npos;) {
        keys.replace(comma, 2, "\n");
    }
    return keys + "\n";
}

Plan::Plan(Dice& dice, bool crowded)
    : sensors{dice.pick(1, 15)},
      readers{dice.pick(1, 3)},
      seals{crowded ? 30 : 5},
      listed_seals{crowded ? seals : dice.pick(0, seals)},
      verify_every{dice.chance(50) ? 3s : 10s},
      thw{dice.chance(70) ? dice.pick(10, 997) : 997},
      channels{dice.chance(25) ? 2 : 1},
      shares_air{dice.chance(30)},
      alerts{dice.among(std::array{"unsync", "unsync", "poll", "off"})},
      ipp_dialect{dice.among(rtiod::ipp::candidates())},
      star_dialect{dice.among(rtiod::star::candidates())},
      panel_dialect{dice.among(rtiod::panel::candidates())},
      links_{"[service]\nevents = 2048\n"} {
    plan_bus(dice);
    plan_yard(dice);
    plan_panel(dice);
    links_ += starcom_link(fmt::format("stale_value = {}\nmax_inputs = 16", host_stale_value));
    for (const char* input : {"s100/in/1", "s100/in/2", "s100/in/3"}) {
        sources.push_back({input, {input}, s100});
    }
    plan_zones(dice);
    plan_operated_zones(dice);
}

Duration Plan::verify_cycle() const {
    const Duration widest_session = thw * 3072us + 255 * 21 * 1024us;
    return verify_every + (shares_air ? readers : 1) * channels * widest_session;
}

Duration Plan::delay_of(rtiod::LinkId link) const {
    constexpr int missing_after = 3;
    return std::array<Duration, 4>{17s, (missing_after + offline_after) * verify_cycle() + 30s,
                                   panel_silence + 40s, tcp_patience + 10s}
        .at(link);
}

void Plan::add_bits(const std::string& point, int first, int last, bool inverted) {
    Source& source = sources.emplace_back(
        Source{fmt::format("{}/{}-{}", point, first, last), {}, north, inverted, inverted});
    for (int bit = first; bit <= last; ++bit) {
        source.inputs.push_back(fmt::format("{}/{}", point, bit));
    }
}

void Plan::plan_bus(Dice& dice) {
    links_ += ipp_link(keys_or_auto(dice, std::string{ipp_dialect.keys().view()}) +
                       (sensors < 15 && dice.chance(20) ? "discover = true" : ""));
    idle_poll = dice.among(std::array{1s, 1s, 4s, 6s});
    links_ += ipp_devices(sensors) + ipp_device("rom", rom_address, "rom16",
                                                fmt::format("idle_poll_s = {}", idle_poll / 1s));
    set_up.push_back(
        fmt::format("dialect north {} {}", rtiod::byte_order_names.at(int(ipp_dialect.order)),
                    rtiod::ipp::checksum_from_names.at(int(ipp_dialect.checksum_from))));
    for (const int device : {1, dice.pick(1, sensors), sensors}) {
        const std::string tamper = fmt::format("north/d{}/tamper", device);
        if (std::ranges::count(sources, tamper, &Source::path) == 0) {
            sources.push_back({tamper, {tamper}, north});
        }
    }
    const int cell = dice.pick(1, 100);
    add_bits("north/d1/cable_a", cell, cell + 1);
    add_bits("north/d1/cable_a", cell + 100, cell + 102);
    faults = {"north/d1/cable_a_fault", "north/d1/software_trap"};
    if (sensors >= 2) {
        add_bits("north/d2/cable_b", cell + 7, cell + 9);
        faults.emplace_back("north/d2/cable_b_fault");
    }
    if (sensors >= 3) {
        sources.push_back({"north/d3/alarm", {"north/d3/alarm"}, north});
        faults.emplace_back("north/d3/path_alarm");
    }
    if (sensors >= 4) {
        add_bits("north/d4/inputs", 1, 2);
        add_bits("north/d4/inputs", 5, 7, true);
        set_up.emplace_back("alarm north/d4/inputs/5-7");
        faults.emplace_back("north/d4/line_faults/1");
        faults.emplace_back("north/d4/line_faults/5");
    }
}

void Plan::plan_yard(Dice& dice) {
    links_ +=
        star_link(keys_or_auto(dice, std::string{star_dialect.keys().view()}) +
                  fmt::format("max_seals = 32\nbaud = {}", dice.among(rtiod::star::baud_rates)));
    set_up.push_back(fmt::format("dialect yard {} {} {}",
                                 rtiod::star::crcs.at(star_dialect.crc).name,
                                 rtiod::byte_order_names.at(int(star_dialect.crc_order)),
                                 dice.among(rtiod::star::header_order_names)));
    Source any_tamper{"yard/tampered", {}, yard};
    Source any_absence{"yard/missing", {}, yard, true};
    for (int number = 1; number <= seals; ++number) {
        const std::string id = fmt::format("SIMA{:08}", number);
        if (number <= listed_seals) {
            links_ += fmt::format("[[star.seal]]\nid = \"{}\"\n", id);
            set_up.push_back("remove yard/" + id);
            any_absence.inputs.push_back(seal(number) + "/present");
        }
        set_up.push_back(fmt::format("seal yard/r{} {}", dice.pick(1, readers), id));
        set_up.push_back(
            fmt::format("tune yard/{} {}", id, channels == 2 ? dice.pick(0, channels) : 0));
        any_tamper.inputs.push_back(seal(number) + "/tampered");
        if (number <= 5) {
            sources.push_back({any_tamper.inputs.back(), {any_tamper.inputs.back()}, yard});
        }
        if (number == seals) {
            sources.push_back(
                {seal(number) + "/present", {seal(number) + "/present"}, yard, true, true});
        }
    }
    sources.push_back(any_tamper);
    sources.push_back(any_absence);
    links_ += star_readers(
        readers, fmt::format("alerts = \"{}\"\nverify_every_s = {}\nchannels = [1{}]\n{}", alerts,
                             verify_every / 1s, channels == 2 ? ", 2" : "",
                             shares_air ? "area = \"dock\"" : ""));
    for (int reader = 1; reader <= readers; ++reader) {
        set_up.push_back(fmt::format("param yard/r{} thw1 {}", reader, thw));
        set_up.push_back(fmt::format("param yard/r{} thw2 {}", reader, thw));
    }
}

void Plan::plan_panel(Dice& dice) {
    const std::vector<int> stations =
        dice.among(std::vector<std::vector<int>>{{1}, {1}, {2}, {1, 5, 64}});
    const bool lists_stations = stations != std::vector{1} || dice.chance(50);
    links_ += panel_link(
        keys_or_auto(dice, std::string{panel_dialect.keys().view()}) +
        fmt::format("max_devices = 16\nsilence_s = {}\n", panel_silence / 1s) +
        (lists_stations ? fmt::format("stations = [{}]", fmt::join(stations, ", ")) : ""));
    // Long S frames prove nothing about the control bit, so the document's value has to be right.
    const bool may_pad = panel_dialect.s_frame_bit == 1;
    set_up.push_back(
        fmt::format("dialect fire {} {} {} {}", rtiod::panel::crcs.at(panel_dialect.crc).name,
                    rtiod::panel::crc_from_names.at(panel_dialect.crc_from_start ? 1 : 0),
                    panel_dialect.s_frame_bit, may_pad && dice.chance(30) ? "long" : "short"));
    set_up.push_back(fmt::format("units fire {}", dice.chance(70) ? 1 : 3));
    set_up.push_back(fmt::format("stations fire {}", fmt::join(stations, " ")));
    const int period = dice.among(std::array{1, 1, 1, 1, 2, 2, 4, 5});
    const std::string_view numbering = dice.among(std::array{"shared", "own", "none"});
    set_up.push_back(fmt::format("polls fire {} {}", period, numbering));
    panel_shows_losses = period <= 2 || numbering == "shared";
    set_up.push_back(fmt::format("strict fire {}", dice.chance(50) ? "on" : "off"));

    Source any_alarm{"fire/alarm", {}, fire};
    Source any_trouble{"fire/trouble", {}, fire};
    for (int device = 1; device <= 4; ++device) {
        const std::string& path = detectors.emplace_back(
            fmt::format("fire/{}/detection/2/{}/1", dice.among(stations), device));
        sources.push_back({path + "/alarm", {path + "/alarm"}, fire});
        any_alarm.inputs.push_back(path + "/alarm");
        any_trouble.inputs.push_back(path + "/trouble");
    }
    for (const char* flag : {"/trouble", "/supervisory"}) {
        sources.push_back({detectors[0] + flag, {detectors[0] + flag}, fire});
    }
    sources.push_back(any_alarm);
    sources.push_back(any_trouble);
}

void Plan::plan_zones(Dice& dice) {
    const int count = zones.empty() ? dice.pick(1, max_zone_relay) : static_cast<int>(zones.size());
    zones.clear();
    zone_tables_.clear();
    for (int n = 1; n <= count; ++n) {
        zone_tables_ += starcom_point(n, fmt::format("zone/z{}", n));
    }
    for (int n = 1; n <= count; ++n) {
        Zone planned;
        std::vector<std::string> texts;
        if (n > 1 && dice.chance(30)) {
            const int inner = dice.pick(1, n - 1);
            planned = zones.at(inner - 1);
            texts.push_back(fmt::format("zone/z{}", inner));
        }
        while (texts.size() < 2) {
            planned.sources.push_back(dice.pick(0, static_cast<int>(sources.size()) - 1));
            texts.push_back(sources[planned.sources.back()].text());
        }
        const int hold = dice.chance(30) ? dice.pick(1, 10) : 0;
        planned.hold += 1s * hold;
        planned.alarm_on_stale = dice.chance(50);
        zones.push_back(planned);
        zone_tables_ +=
            zone(fmt::format("z{}", n), texts,
                 fmt::format("relays = [\"north/rom/relays/{}\"]\nhold_s = {}\non_stale = \"{}\"",
                             n, hold, planned.alarm_on_stale ? "alarm" : "hold"));
    }
}

void Plan::plan_operated_zones(Dice& dice) {
    for (const char* name : {"operated1", "operated2"}) {
        const int count = static_cast<int>(sources.size());
        const int first = dice.pick(0, count - 1);
        const OperatedZone& planned = operated_zones.emplace_back(OperatedZone{
            name,
            {std::size_t(first), std::size_t((first + dice.pick(1, count - 1)) % count)},
            dice.chance(30)});
        operated_tables_ +=
            zone(name, {sources[planned.sources[0]].text(), sources[planned.sources[1]].text()},
                 fmt::format("priority = \"high\"\nallow = [\"bypass\", \"silence\"]\nlatch = "
                             "{}\nstale_after_s = {}\n{}",
                             dice.chance(30), dice.chance(50) ? 0 : 20,
                             planned.has_schedule ? "disarmed_during = [\"08:02-08:04\"]" : ""));
    }
}

}  // namespace test
