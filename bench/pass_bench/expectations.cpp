#include "bench/pass_bench/expectations.hpp"

namespace bench {
namespace {

Expectation each(unsigned count, std::function<Objection(unsigned)> check) {
    return [count, check = std::move(check)] {
        Objection objection;
        for (unsigned i = 0; i < count && objection.empty(); ++i) {
            objection = check(i);
        }
        return objection;
    };
}

}  // namespace

Expectation point(const Scene& scene, const std::string& path, State state) {
    return [=, &scene] { return scene.witness.point(path, state); };
}

Expectation points(const Scene& scene, unsigned count, const PathOf& path_of,
                   const std::string& field, const Wanted& wanted) {
    return each(count, [=, &scene](unsigned i) {
        return scene.witness.point(path_of(i) + field, wanted.state_of(i));
    });
}

Expectation zones(const Scene& scene, Kind kind, const Wanted& wanted) {
    const auto path_of = [=](unsigned i) { return "zone/" + zone_name(kind, i); };
    return points(scene, scene.size.zones_of(kind), path_of, "", wanted);
}

Expectation relays(const Scene& scene, Kind kind, bool in_alarm) {
    return each(scene.size.zones_of(kind), [=, &scene](unsigned i) {
        const Objection objection = scene.witness.relay(relay_path(scene.size, kind, i), in_alarm);
        return objection.empty() ? scene.witness.relay(siren_path(kind), in_alarm) : objection;
    });
}

Expectation sensors(const Scene& scene, State state) {
    return points(scene, scene.size.sensors(), sensor_path, "/cable_a", state);
}

Expectation counted(const Scene& scene, const std::string& links, const std::string& counter,
                    std::uint64_t least) {
    return [=, &scene] { return scene.witness.counter(links, counter, least); };
}

Expectation host_has_every_zone(const Scene& scene) {
    return each(scene.size.zones, [&](unsigned i) { return scene.witness.host_point(i + 1); });
}

}  // namespace bench
