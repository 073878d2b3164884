// Many reloads of a 16-link site of all four protocols and all kinds of port, with alarms and
// commands coming all the while. RTIO_RELOADS=100 is the long form.
#include <gmock/gmock.h>

#include <filesystem>
#include <random>
#include <thread>

#include "tests/support/rig.hpp"
#include "tests/support/sites.hpp"

namespace test {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr int links_of_a_kind = 4;

std::string serial_link(const std::string& kind, int n, const std::string& keys = "") {
    const std::string port =
        n <= 2 ? fmt::format("@/{}{}", kind, n)
               : fmt::format("{}://127.0.0.1:{}", n == 3 ? "tcp" : "telnet", free_port());
    return fmt::format("[[{0}]]\nname = \"{0}{1}\"\nport = \"{2}\"\n{3}\n", kind, n, port, keys);
}

/// Relay 1 of each bus follows its sensor. The other relays of the first bus stay as they are.
std::string sixteen_links() {
    std::string text;
    for (int n = 1; n <= links_of_a_kind; ++n) {
        text += serial_link("ipp", n) + ipp_device("pm", 1, "pm2") +
                ipp_device("rom", 2, "rom8", "on_start = \"normal\"");
        text += serial_link("star", n, "baud = 38400") +
                star_readers(1, "alerts = \"unsync\"\nverify_every_s = 1") +
                "[[star.seal]]\nid = \"SIMA00000001\"\n";
        text += serial_link("panel", n);
        text +=
            fmt::format(
                "[[starcom]]\nname = \"starcom{}\"\nhosts = [\"127.0.0.1\"]\ntcp_port = {}\n{}\n",
                n, free_port(), n % 2 == 0 ? "mode = \"server\"\nlisten = \"127.0.0.1\"" : "") +
            starcom_point(1, fmt::format("zone/z{}", n));
        text += zone(fmt::format("z{}", n), {fmt::format("ipp{}/pm/tamper", n)},
                     fmt::format("relays = [\"ipp{}/rom/relays/1\"]", n));
    }
    return text;
}

std::size_t occurrences(const std::string& text, const std::string& part) {
    std::size_t count = 0;
    for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos; ++at) {
        ++count;
    }
    return count;
}

/// It is raised and ended in turn, each time that the last change has been seen.
struct Toggle {
    std::string point;
    std::array<std::string, 2> orders;  ///< To end it, and to raise it.
    std::string relay;                  ///< It must have followed too.
    std::size_t ordered = 0;
    std::size_t seen = 0;
};

std::vector<Toggle> toggles() {
    std::vector<Toggle> all;
    for (int n = 1; n <= links_of_a_kind; ++n) {
        const std::string sensor = fmt::format("ipp{}/pm/tamper", n);
        const std::string seal = fmt::format("star{}/seals/SIMA00000001", n);
        const std::string detector = fmt::format("panel{}/1/detection/2/5/1", n);
        all.push_back(
            {sensor, {"clear " + sensor, "alarm " + sensor}, fmt::format("ipp{}/rom/relays/1", n)});
        all.push_back({seal + "/tampered", {"rearm " + seal, "tamper " + seal}});
        all.push_back({detector + "/alarm", {"clear " + detector, "alarm " + detector}});
        all.push_back(
            {fmt::format("starcom{}/in/1", n),
             {fmt::format("input starcom{} 1 0", n), fmt::format("input starcom{} 1 1", n)}});
    }
    return all;
}

struct Churn : testing::Test {
    void SetUp() override {
        install_program(program, read_text(rtiod_program));
        rig.service_path = program;
        rig.start("ipp1");
        for (const Toggle& toggle : alarms) {
            // A detector reads as quiet unheard, so its `clear` could come after the test began.
            if (!toggle.point.starts_with("panel")) {
                rig.sim->type(toggle.orders[0]);
            }
            ASSERT_TRUE(rig.becomes(toggle.point, "false")) << toggle.point;
        }
        for (int n = 1; n <= links_of_a_kind; ++n) {
            ASSERT_TRUE(rig.becomes(fmt::format("panel{}/alarm", n), "false"));
            ASSERT_TRUE(rig.becomes(fmt::format("star{}/missing", n), "false"));
        }
        ASSERT_TRUE(rig.client.set("ipp1/rom/relays/5", true).ok());
    }

    /// Follows the events for a moment. Returns whether all that was ordered has been seen.
    bool follow(rtio::Watch& watch, bool goes_on) {
        std::this_thread::sleep_for(20ms);
        for (auto event = watch.poll(); event; event = watch.poll()) {
            reloads_seen += event->reloaded() ? 1 : 0;
            const auto toggle = std::ranges::find(alarms, event->point(), &Toggle::point);
            const bool is_expected = event->kind == rtio::Event::Kind::change
                                         ? event->quality() == rtio::Quality::good ||
                                               event->point() == "zone/extra" ||
                                               event->point().starts_with("alarms/extra/")
                                         : event->reloaded();
            EXPECT_TRUE(is_expected) << to_json(*event);
            if (toggle != alarms.end()) {
                EXPECT_EQ(event->value().is_set(), ++toggle->seen % 2 == 1) << to_json(*event);
            }
        }
        bool is_settled = true;
        for (Toggle& toggle : alarms) {
            const bool has_come =
                toggle.seen == toggle.ordered &&
                (toggle.relay.empty() ||
                 rig.client.get(toggle.relay).value.is_set() == (toggle.seen % 2 == 1));
            if (has_come && goes_on) {
                rig.sim->type(toggle.orders.at(++toggle.ordered % 2));
            }
            is_settled = is_settled && has_come;
        }
        return is_settled;
    }

    /// Its descriptors, and its memory in KiB.
    std::pair<std::ptrdiff_t, long> holdings() const {
        const std::string process = fmt::format("/proc/{}/", rig.service->pid());
        const std::string status = read_text(process + "status");
        return {std::ranges::distance(std::filesystem::directory_iterator{process + "fd"}),
                std::stol(status.substr(status.find("VmSize:") + 7))};
    }

    void reload(int times) {
        rtio::Client client{rig.dir / "run"};
        std::mt19937 random{std::random_device{}()};
        const std::string site = read_text(rig.site_file);
        for (int time = 0; time < times; ++time) {
            std::this_thread::sleep_for(1ms * (300 + random() % 1000));
            write_text(rig.site_file,
                       site + (time % 3 == 1 ? zone("extra", {"ipp1/pm/cable_a"}) : ""));
            if (time % 2 == 0) {
                install_program(program, read_text(rtiod_program) + std::to_string(time));
            }
            const rtio::Reply reply = client.reload();
            EXPECT_EQ(reply.outcome, rtio::Outcome::done) << reply.reason;
            first_holdings = time == 0 ? holdings() : first_holdings;
        }
    }

    Rig rig{sixteen_links()};
    TempDir bin{"/tmp"};
    std::string program = bin / "rtiod";
    std::vector<Toggle> alarms = toggles();
    int reloads_seen = 0;
    std::pair<std::ptrdiff_t, long> first_holdings;
};

TEST_F(Churn, ReloadsLoseNoAlarmMoveNoRelayUnaskedAndLeakNothing) {
    const char* chosen = std::getenv("RTIO_RELOADS");
    const int reloads = chosen != nullptr ? std::stoi(chosen) : 10;
    const std::string db = rig.dir / "journal.db";
    Process journal{{journal_program, "--dir", rig.dir / "run", "--db", db}};
    ASSERT_TRUE(journal.says("recording"));
    rtio::Watch watch = rig.client.watch();
    std::atomic<bool> has_ended = false;
    std::size_t commands = 0;
    {
        const std::jthread commanding{[&] {
            for (rtio::Client client{rig.dir / "run"}; !has_ended; ++commands) {
                const rtio::Reply reply = client.send("ipp2/pm", "get-clock");
                EXPECT_EQ(reply.outcome, rtio::Outcome::done) << reply.reason;
            }
        }};
        const std::jthread reloading{[&] {
            reload(reloads);
            has_ended = true;
        }};
        while (!has_ended) {
            follow(watch, true);
        }
    }
    ASSERT_TRUE(eventually([&] { return follow(watch, false); }));
    EXPECT_EQ(reloads_seen, reloads);
    EXPECT_TRUE(eventually([&] { return holdings().first <= first_holdings.first; }));
    EXPECT_LT(holdings().second, first_holdings.second + 1024);

    const std::string equipment = rig.sim->output();
    EXPECT_EQ(journal.stop(), 0);
    const auto count_rows = [&](const std::string& condition) {
        return std::stoul(
            run({"sqlite3", db, "SELECT count(*) FROM entries WHERE " + condition}).output);
    };
    std::size_t raised = 0;
    std::size_t moves = 1;
    for (const Toggle& toggle : alarms) {
        EXPECT_GT(toggle.seen, 0) << toggle.point;
        EXPECT_EQ(count_rows(fmt::format("point = '{}' AND alarm", toggle.point)),
                  (toggle.seen + 1) / 2);
        raised += (toggle.seen + 1) / 2;
        moves += toggle.relay.empty() ? 0 : toggle.seen;
    }
    EXPECT_EQ(occurrences(equipment, "moves to"), moves);
    EXPECT_EQ(count_rows("kind IN ('gap', 'service_down')"), 0);
    EXPECT_EQ(run({"sqlite3", db, "SELECT count(*) FROM commands WHERE outcome = 'done'"}).output,
              fmt::format("{}\n", commands + reloads + 1));
    for (std::size_t link = 0; link < 16; ++link) {
        EXPECT_EQ(rig.counter("opens", link), 1) << link;
    }
    const std::string log = rig.service->output();
    EXPECT_THAT(log.substr(log.find("has reloaded")), Not(HasSubstr("dialect")));
    std::cout << fmt::format(
        "{} reloads, {} alarms, {} commands; {} descriptors and {} KiB after the first, {} and {} "
        "at the end\n",
        reloads, raised, commands, first_holdings.first, first_holdings.second, holdings().first,
        holdings().second);
}

}  // namespace
}  // namespace test
