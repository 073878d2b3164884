// A site with equipment of each kind, for the tests of a zone's life.
#pragma once

#include <gmock/gmock.h>

#include "tests/support/sites.hpp"
#include "tests/support/starcom_wire.hpp"
#include "tests/support/world.hpp"

namespace test {

constexpr const char* siren = "relays = [\"north/rom/relays/1\"]\n";
constexpr const char* allow_all = "allow = [\"bypass\", \"silence\"]\n";
constexpr rtiod::LinkId host_link = 3;

/// d1 is a pm2, d2 an mtp2, d3 an m330 and d4 an aim2. Starcom point 1 shows the zone z.
inline std::string operated_site(const std::string& zones) {
    return ipp_link() + ipp_devices(4) + ipp_device("rom", 9, "rom8") + star_link() +
           star_readers(1, "alerts = \"unsync\"") + panel_link("silence_s = 10") +
           starcom_link("stale_value = 2\nbypassed_value = 3") + starcom_point(1, "zone/z") + zones;
}

struct Operated : World {
    explicit Operated(const std::string& zones) : World{operated_site(zones)} { run(15s); }
    /// With one zone, z.
    Operated(const std::vector<std::string>& sources, const std::string& keys)
        : Operated{zone("z", sources, keys)} {}

    /// Has the simulator do that, and leaves the time for it to be heard and to move a relay.
    void happen(std::string_view order, Duration during = 3s) {
        sim(order);
        run(during);
    }
    /// Returns the outcome, and leaves the time for a relay to move.
    std::string act(std::string_view action, const std::string& name = "z") {
        const Answer& answer = command(fmt::format("zone/{} {}", name, action));
        run(3s);
        return answer.outcome + (answer.reason.empty() ? "" : ": " + answer.reason);
    }

    std::string of_zone(const std::string& point, const std::string& name = "z") const {
        return show(fmt::format("alarms/{}/{}", name, point));
    }
    std::string state(const std::string& name = "z") const { return of_zone("state", name); }
    /// As "unacknowledged #2".
    std::string life(const std::string& name = "z") const {
        return state(name) + " #" + of_zone("count", name);
    }
    bool sounds(int relay = 1) {
        return gauge(fmt::format("north/rom/relays/{}", relay))(now()) == sim::Fact::raised;
    }
    /// Each value that the control room has got for point 1 since the last call.
    std::string host_got() {
        std::string values;
        for (const std::string& line : std::exchange(reports, {})) {
            values += line.starts_with("s100 shows point 1 ") ? line.substr(line.size() - 1) : "";
        }
        return values;
    }
    /// Sets the wall clock, in UTC.
    void set_clock(const rtiod::CivilTime& time) {
        wall_step += time.as_utc() - clocks().wall;
        run(1s);
    }
};

}  // namespace test
