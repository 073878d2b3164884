#include "bench/pass_bench/story.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "bench/pass_bench/expectations.hpp"

namespace bench {
namespace {

using namespace std::chrono_literals;
using enum State;
using Phases = std::vector<Phase>;

constexpr unsigned alarm_status = 0x0001;
constexpr unsigned fault_status = 0x0014;

/// Of the panel's devices, every fourth is in alarm and the one after it has a fault.
bool has_alarm(unsigned device) {
    return device % 4 == 0;
}

bool has_fault(unsigned device) {
    return device % 4 == 1;
}

void move_sensors(const Scene& scene, std::string_view verb) {
    for (unsigned sensor = 0; sensor < scene.size.sensors(); ++sensor) {
        scene.simulate(fmt::format("{} {}/cable_a/1-4", verb, sensor_path(sensor)));
    }
    scene.simulate(fmt::format("{} {}", verb, crowd_source));
}

void bring_seal(const Scene& scene, unsigned seal) {
    scene.simulate(fmt::format("seal {} {}", reader_path(seal % readers), seal_id(seal)));
}

void equip(const Scene& scene) {
    scene.simulate("cut fire");
    for (unsigned device = 0; device < scene.size.devices; ++device) {
        const unsigned otherwise = has_fault(device) ? fault_status : 0;
        scene.simulate(
            fmt::format("devices fire 1 {}", has_alarm(device) ? alarm_status : otherwise));
    }
    for (unsigned reader = 0; reader < readers; ++reader) {
        scene.simulate(fmt::format("param {} thw1 30", reader_path(reader)));
    }
    for (unsigned seal = 0; seal < scene.size.seals; ++seal) {
        if (is_listed(seal)) {
            scene.simulate("remove yard/" + seal_id(seal));
        }
        bring_seal(scene, seal);
    }
}

Phase panel_report(const Scene& scene, const std::string& name) {
    const Size& size = scene.size;
    return {name,
            [&] { scene.simulate("mend fire"); },
            {points(scene, size.devices, device_path, "/alarm", has_alarm),
             points(scene, size.devices, device_path, "/trouble", has_fault),
             point(scene, "fire/alarm", set), zones(scene, Kind::fire, has_alarm)},
            // A report that has gone quiet is complete after 3 s at the latest.
            4s};
}

Phase sensors_alarm(const Scene& scene, const std::string& name) {
    return {name,
            [&] { move_sensors(scene, "alarm"); },
            {sensors(scene, set), zones(scene, Kind::fence, set), zones(scene, Kind::crowd, set),
             zones(scene, Kind::everything, set), relays(scene, Kind::fence, true),
             relays(scene, Kind::crowd, true)}};
}

Phases opening(const Scene& scene) {
    const Size& size = scene.size;
    return {
        {"start",
         [&] { equip(scene); },
         {sensors(scene, clear), points(scene, size.buses, bus_name, "/rom/online", set),
          points(scene, readers, reader_path, "/online", set), host_has_every_zone(scene)}},
        panel_report(scene, "panel_report"),
        {"seals_verified",
         [] {},
         {points(scene, size.seals, seal_path, "/present", set), zones(scene, Kind::seal, clear),
          relays(scene, Kind::seal, false), relays(scene, Kind::fence, false),
          relays(scene, Kind::crowd, false)}},
    };
}

/// The alarms end while the host is away, so they are owed to it.
Phases fence_and_host(const Scene& scene) {
    const Size& size = scene.size;
    return {
        {"starcom_outage",
         [&] { scene.simulate("unplug s100"); },
         {point(scene, "s100/up", clear)}},
        sensors_alarm(scene, "sensors_alarm"),
        {"sensors_clear",
         [&] { move_sensors(scene, "clear"); },
         {zones(scene, Kind::fence, clear), zones(scene, Kind::crowd, clear),
          relays(scene, Kind::fence, false), relays(scene, Kind::crowd, false)}},
        {"starcom_reconnect",
         [&] {
             scene.witness.forget_host_points();
             scene.simulate("plug s100");
         },
         {host_has_every_zone(scene),
          counted(scene, "s100", "replayed",
                  size.zones_of(Kind::fence) + size.zones_of(Kind::crowd))},
         2s},
    };
}

/// The first eighth of the seals are tampered, and a sixty-fourth leave and come back. All of these
/// have a zone. Those that leave are listed, since a crowded reader checks on the others last.
Phases yard(const Scene& scene) {
    const Size& size = scene.size;
    const unsigned tampered = size.seals / 8;
    std::set<unsigned> leaving;
    for (unsigned seal = tampered; leaving.size() < size.seals / 64; ++seal) {
        if (is_listed(seal) && seal % readers != 0) {
            leaving.insert(seal);
        }
    }
    const auto is_tampered = [=](unsigned seal) { return seal < tampered; };
    const auto stays = [=](unsigned seal) { return !leaving.contains(seal); };
    const auto of_first_reader = [](unsigned i) { return seal_path(i * readers); };
    return {
        {"seals_tampered_and_leave",
         [=, &scene] {
             for (unsigned seal = 0; seal < tampered; ++seal) {
                 scene.simulate("tamper yard/" + seal_id(seal));
             }
             for (const unsigned seal : leaving) {
                 scene.simulate("remove yard/" + seal_id(seal));
             }
         },
         {points(scene, tampered, seal_path, "/tampered", set),
          points(scene, size.seals, seal_path, "/present", stays),
          zones(scene, Kind::seal, [=](unsigned i) { return is_tampered(i) || !stays(i); })}},
        {"reader_offline",
         [&] { scene.simulate("offline " + reader_path(0)); },
         {point(scene, reader_path(0) + "/online", clear),
          points(scene, size.seals / readers, of_first_reader, "/present", stale)}},
        {"reader_and_seals_return",
         [=, &scene] {
             scene.simulate("online " + reader_path(0));
             for (const unsigned seal : leaving) {
                 bring_seal(scene, seal);
             }
         },
         {points(scene, size.seals, seal_path, "/present", set),
          zones(scene, Kind::seal, is_tampered)}},
    };
}

Phases panel_and_commands(const Scene& scene) {
    const Size& size = scene.size;
    // The last of each kind, which a search from the front finds last.
    const std::string relay = spare_relay_path(size.buses - 1);
    const auto send = [&](const std::string& target, const std::string& command) {
        scene.commands.begin([=](rtio::Client& client) { return client.send(target, command); });
    };
    // The memory's thread is held here, so an action ends as unconfirmed.
    const auto act = [&](const std::string& zone, const std::string& command,
                         const rtio::Arguments& arguments) {
        scene.commands.begin([=](rtio::Client& client) {
            const bool is_taken =
                client.send(zone, command, arguments).outcome != rtio::Outcome::rejected;
            return rtio::Reply{is_taken ? rtio::Outcome::done : rtio::Outcome::rejected};
        });
    };
    return {
        {"panel_outage",
         [&] { scene.simulate("cut fire"); },
         {points(scene, size.devices, device_path, "/status", stale),
          zones(scene, Kind::fire, stale), relays(scene, Kind::fire, true)}},
        panel_report(scene, "panel_report_again"),
        {"commands",
         [=, &scene, &size] {
             scene.commands.begin([=](rtio::Client& client) { return client.set(relay, true); });
             send(sensor_path(size.sensors() - 1), "ping");
             send(reader_path(readers - 1), "status");
             send(device_path(size.devices - 1), "forget");
             send("fire", "reset");
         },
         {[&] { return scene.commands.objection(); },
          [=, &scene] { return scene.witness.relay(relay, true); },
          points(scene, size.devices - 1, device_path, "/alarm", clear),
          zones(scene, Kind::fire, clear), relays(scene, Kind::fire, false)}},
        {"operators",
         [=, &size] {
             const std::string everything = "zone/" + zone_name(Kind::everything, 0);
             const std::string last_source = seal_path(size.zones_of(Kind::seal) - 1) + "/tampered";
             act(everything, "ack",
                 {{"by", std::string(64, 'x')}, {"note", std::string(192, 'x')}});
             act(everything, "bypass", {{"for_s", "2"}, {"reason", "x"}, {"source", last_source}});
             act("zone/" + zone_name(Kind::seal, 0), "bypass", {{"for_s", "2"}, {"reason", "x"}});
             act("zone/" + zone_name(Kind::seal, 1), "silence", {});
         },
         {[&] { return scene.commands.objection(); },
          point(scene, "alarms/" + zone_name(Kind::seal, 1) + "/silenced", set)}},
        {"clients_leave", [&] { scene.commands.disconnect(); }, {}},
    };
}

/// When the stall ends, every bus has bytes waiting, and every timer and hold is overdue.
Phases stall_and_stop(const Scene& scene) {
    const Size& size = scene.size;
    return {
        sensors_alarm(scene, "sensors_alarm_again"),
        {"holds_begin",
         [&] { move_sensors(scene, "clear"); },
         {sensors(scene, clear), zones(scene, Kind::fence, has_hold)}},
        {"replies_late",
         [&] {
             for (unsigned bus = 0; bus < size.buses; ++bus) {
                 scene.simulate(fmt::format("delay {} 1500", bus_name(bus)));
             }
         },
         {}},
        {"stall",
         [&] { scene.stall(hold_s * 1s + 1s); },
         {sensors(scene, clear), zones(scene, Kind::fence, clear),
          relays(scene, Kind::fence, false), points(scene, readers, reader_path, "/online", set),
          point(scene, "fire/up", set), counted(scene, "bus", "replies", 100),
          counted(scene, "yard", "verifies", 10 * std::uint64_t{readers})},
         hold_s * 1s + 4s},
        // Every module has `on_stop = "alarm"`.
        {"stop", scene.stop, {relays(scene, Kind::fence, true)}},
    };
}

}  // namespace

std::vector<Phase> write_story(const Scene& scene) {
    Phases story;
    for (const auto part : {opening, fence_and_host, yard, panel_and_commands, stall_and_stop}) {
        std::ranges::move(part(scene), std::back_inserter(story));
    }
    return story;
}

}  // namespace bench
