#include "base/command_line.hpp"
#include "base/program.hpp"
#include "tools/sim/runner.hpp"

namespace {

int run(int argc, char** argv) {
    std::string path;
    std::string scenario_path;
    std::string rehearsal;
    std::uint32_t seed = 1;
    CLI::App app{"Simulates the equipment of a site file, on ptys and TCP.", "rtio-sim"};
    app.add_option("-c,--config", path, "The site file")->required()->type_name("FILE");
    app.add_option("--scenario", scenario_path, "Lines of SECONDS COMMAND")->type_name("FILE");
    app.add_option("--rehearse", rehearsal, "Put the ports into DIR, for rtiod --rehearse DIR")
        ->type_name("DIR");
    app.add_option("--seed", seed, "Decides the random faults");
    app.set_version_flag("--version", "rtio-sim " RTIO_VERSION);
    app.footer("Commands, typed or in a scenario:\n\n" + sim::Equipment::help());
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }

    rtiod::SiteConfig site = rtiod::load_site(path);
    if (!rehearsal.empty()) {
        rtiod::rehearse_in(rehearsal, site);
    }
    sim::Scenario scenario;
    if (!scenario_path.empty()) {
        scenario = {scenario_path, rtiod::read_file(scenario_path), site};
    }
    sim::Runner{site, std::move(scenario), seed}.run();
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return rtio::base::run_program("rtio-sim", [&] { return run(argc, argv); });
}
