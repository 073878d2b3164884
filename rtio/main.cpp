#include <sys/auxv.h>

#include <filesystem>

#include "base/command_line.hpp"
#include "base/printable.hpp"
#include "base/program.hpp"
#include "rtio/commission/ports.hpp"
#include "rtio/reload/preview.hpp"
#include "rtio/reload/trial.hpp"
#include "rtio/service.hpp"
#include "rtio/site/summary.hpp"

namespace {

/// The path that the kernel was given, which argv[0] need not be.
std::string own_path() {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): the kernel passes it as a number.
    return std::filesystem::absolute(reinterpret_cast<const char*>(getauxval(AT_EXECFN)));
}

int run(int argc, char** argv) {
    if (rtiod::resume_service()) {
        return 0;
    }
    std::string path;
    std::string rehearsal;
    std::string port;
    std::string addresses = "1-32,0xFFFF";
    int listen_s = 3;
    rtiod::commission::ProbeOptions probing;
    CLI::App app{"Drives a site's serial lines and sockets, and publishes their points.", "rtiod"};
    app.set_version_flag("--version", "rtiod " RTIO_VERSION);

    CLI::Option* config =
        app.add_option("-c,--config", path, "Run this site file")->type_name("FILE");
    CLI::Option* check =
        app.add_flag("--check")->description("Check the site file and exit")->needs(config);
    const CLI::Option* diff =
        app.add_flag("--diff")->description("And say what a reload would change")->needs(check);
    const CLI::Option* trial = app.add_flag("--trial")->group("");
    const CLI::Option* check_ports = app.add_flag("--check-ports")
                                         ->description("Check that its ports open, and exit")
                                         ->needs(config);
    app.add_option("--rehearse", rehearsal,
                   "Run in DIR against rtio-sim --rehearse DIR, not the real ports")
        ->type_name("DIR")
        ->needs(config);
    CLI::Option* list = app.add_flag("--list-ports")
                            ->description("List the serial ports with their stable names")
                            ->excludes(config);
    const CLI::Option* json = app.add_flag("--json")->description(
        "With --diff, --check-ports and --list-ports: one JSON object a line");

    CLI::Option* probe = app.add_option("--probe", port,
                                        "Find what is on a tty, tcp://HOST:PORT or "
                                        "telnet://HOST:PORT, and print its site file")
                             ->type_name("PORT")
                             ->excludes(config, list);
    app.add_option("--protocol", probing.protocol, "Try only this one")
        ->check(CLI::IsMember(rtiod::kinds_with<rtiod::ProbePart>()))
        ->needs(probe);
    app.add_option("--baud", probing.baud, "Try only this rate")->type_name("N")->needs(probe);
    app.add_option("--addresses", addresses, "The STAR readers to ask; default " + addresses)
        ->type_name("LIST")
        ->needs(probe);
    app.add_option("--listen", listen_s,
                   "How long to wait at each rate for equipment that speaks first; default 3")
        ->check(CLI::Range(1, 600))
        ->type_name("SECONDS")
        ->needs(probe);
    const CLI::Option* rs485 =
        app.add_flag("--rs485")->description("Have the kernel switch direction")->needs(probe);
    if (const auto status = rtio::base::parse_command_line(app, argc, argv, [&] {
            if (!*config && !*list && !*probe && !*trial) {
                throw CLI::RequiredError{"--config, --probe or --list-ports"};
            }
        })) {
        return *status;
    }

    if (*trial) {
        rtiod::stand_trial();
        return 0;
    }
    if (*list) {
        return rtiod::commission::list_ports(bool{*json});
    }
    if (*probe) {
        probing.addresses = rtiod::commission::parse_addresses(addresses);
        probing.listen = std::chrono::seconds{listen_s};
        return rtiod::commission::probe_port(port, bool{*rs485}, probing);
    }
    const rtiod::Origin origin{own_path(), {argv, argv + argc}, path, rehearsal};
    const rtiod::SiteConfig site = origin.site_of(rtiod::read_file(path));
    for (const std::string& warning : site.warnings) {
        std::cerr << "warning: " << warning << '\n';
    }
    for (const std::string& mistake : site.mistakes) {
        std::cerr << (*check ? "" : "error: ") << rtio::base::printable(mistake) << '\n';
    }
    if (*check && !site.mistakes.empty()) {
        return 2;
    }
    if (*check_ports) {
        return rtiod::commission::check_ports(site, bool{*json});
    }
    if (*diff) {
        const auto preview = rtiod::Preview::against_service(origin, site);
        std::cout << (*json ? preview.json() + '\n' : preview.text());
    } else if (*check) {
        for (const std::string& warning : rtiod::unused_sensors(site)) {
            std::cerr << "warning: " << warning << '\n';
        }
        std::cout << rtiod::summary_of(site);
    } else {
        rtiod::run_service(site, origin);
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    return rtio::base::run_program("rtiod", [&] { return run(argc, argv); });
}
