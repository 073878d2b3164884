// A real site with zones and labels, for the tests of what operators use.
#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {

constexpr const char* operated_zones = R"(
[zone_defaults]
allow = ["bypass", "silence"]
[[zone]]
name = "gate"
label = "Main gate"
any = ["north/pm1/cable_a/1-40", "north/pm1/tamper"]
relays = ["north/rom/relays/1"]
[[zone]]
name = "shed"
priority = "low"
any = ["north/pm1/cable_b"]
[[zone]]
name = "hall"
any = ["fire/1/detection/2/17/1/alarm"]
[[zone]]
name = "door"
any = ["!north/aim/inputs/2"]
disarmed_by = ["north/aim/inputs/1"]
[[label]]
path = "north/pm1/cable_a/1-100"
text = "East fence"
[[label]]
path = "north/pm1/cable_a/10-20"
text = "Beside the gate"
[[label]]
path = "fire/1/detection/2/17/1"
text = "Smoke detector"
)";

/// The members of each line, joined by spaces.
inline std::vector<std::string> members_of(const std::string& output, const Words& keys) {
    std::vector<std::string> lines;
    std::istringstream stream{output};
    for (std::string text; std::getline(stream, text);) {
        // From stderr.
        if (text.starts_with("rtio-journal: ")) {
            continue;
        }
        const auto line = nlohmann::json::parse(text);
        std::string& shown = lines.emplace_back();
        for (const std::string& key : keys) {
            if (line.contains(key)) {
                shown += (shown.empty() ? "" : " ") +
                         (line[key].is_string() ? line[key].get<std::string>() : line[key].dump());
            }
        }
    }
    return lines;
}

struct OperatorRig : testing::Test {
    explicit OperatorRig(std::string keys = "") : service_keys{std::move(keys)} {}

    void SetUp() override {
        rig.start_sim();
        rig.sim->type("alarm north/aim/inputs/2");
        rig.start_service();
        for (const char* point :
             {"zone/gate", "zone/hall", "zone/door", "north/rom/tamper", "north/beam/alarm"}) {
            ASSERT_TRUE(rig.becomes(point, "false"));
        }
    }

    void happen(const std::string& order, const std::string& point, const std::string& shown) {
        rig.sim->type(order);
        ASSERT_TRUE(rig.becomes(point, shown)) << rig.show(point);
    }
    std::string ctl(const Words& words) const { return run(rig.ctl(words)).output; }
    std::vector<std::string> alarms() const {
        return members_of(ctl({"--json", "alarms"}), {"point", "state", "label"});
    }

    void start_journal() {
        journal.emplace(
            Words{journal_program, "--dir", rig.dir / "run", "--db", rig.dir / "journal.db"});
        ASSERT_TRUE(journal->says("recording"));
    }
    std::string ask_journal(Words words) const {
        words.insert(words.begin(),
                     {"env", "TZ=EST5", journal_program, "--db", rig.dir / "journal.db"});
        return run(words).output;
    }

    std::string service_keys;
    Rig rig{ipp_link("label = \"North bus\"", "@/north") +
                ipp_device("pm1", 1, "pm2", "label = \"Fence processor\"") +
                ipp_device("beam", 2, "m330") + ipp_device("rom", 3, "rom8") +
                ipp_device("aim", 4, "aim2") + panel_link("", "@/fire") + operated_zones,
            service_keys};
    std::optional<Process> journal;
};

}  // namespace test
