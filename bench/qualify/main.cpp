// rtio-bench: says whether this computer keeps the protocols' windows.
#include <fmt/core.h>
#include <sys/utsname.h>

#include <filesystem>
#include <fstream>

#include "base/command_line.hpp"
#include "bench/qualify/load.hpp"
#include "bench/qualify/report.hpp"
#include "clients/common/program.hpp"

namespace {

using namespace std::chrono_literals;

std::string cpu_model() {
    std::ifstream lines{"/proc/cpuinfo"};
    for (std::string line; std::getline(lines, line);) {
        if (line.starts_with("model name")) {
            return line.substr(line.find(':') + 2);
        }
    }
    return "unknown";
}

std::vector<std::pair<std::string, std::string>> describe(const std::vector<std::string>& ports,
                                                          bench::Duration took) {
    utsname system{};
    uname(&system);
    return {{"Computer", system.nodename},
            {"Kernel", fmt::format("{} {}", system.release, system.version)},
            {"CPUs", fmt::format("{} × {}", std::thread::hardware_concurrency(), cpu_model())},
            {"rtio", RTIO_VERSION},
            {"Trial", fmt::format("{} s, until {}", took / 1s,
                                  rtio::format_time(std::chrono::system_clock::now()))},
            {"Line", ports.empty()
                         ? "a pty, which leaves out the serial port and its driver"
                         : fmt::format("rtiod on {}, the equipment on {}", ports[0], ports[1])},
            {"Load", bench::Load::description}};
}

/// Beside this program, as they are installed; or else on the PATH.
std::string programs_dir() {
    const auto own = std::filesystem::read_symlink("/proc/self/exe").parent_path();
    return exists(own / "rtiod") ? own.string() : "";
}

int run(int argc, char** argv) {
    double minutes = 10;
    std::vector<std::string> ports;
    std::string path = "rtio-bench.html";
    CLI::App app{
        "Runs rtiod under load, and says whether this computer keeps the protocols' windows.",
        "rtio-bench"};
    app.set_version_flag("--version", "rtio-bench " RTIO_VERSION);
    app.add_option("--minutes", minutes, "How long; default 10")->type_name("N");
    app.add_option("--loopback", ports, "Two serial ports that a cable joins; default a pty")
        ->expected(2)
        ->type_name("PORT");
    app.add_option("--report", path, "Where the report goes; default " + path)->type_name("FILE");
    app.footer("Exit status: 0 it keeps them, 1 it does not, 2 wrong usage or a port in use.");
    if (const auto status = rtio::base::parse_command_line(app, argc, argv)) {
        return *status;
    }
    if (std::isnan(minutes) || minutes <= 0 || minutes > 7 * 24 * 60) {
        throw clients::UsageError{"--minutes: give a number above 0, up to a week's 10080"};
    }

    const bench::Cable cable = bench::Cable::of(ports);
    // Now, and not after hours. An earlier report stays until there is a new one.
    if (!std::ofstream{path, std::ios::app}) {
        throw clients::UsageError{path + ": " + std::strerror(errno) + "; see --report"};
    }
    if (rtio::Client{}.alive()) {
        clients::log("a site is running here, and will have to bear the load too");
    }
    clients::log(fmt::format("loading every CPU for {} minutes; Ctrl-C ends it early", minutes));
    std::optional<bench::Load> load{std::in_place};
    clients::catch_stop_signals();
    const bench::Time start = bench::Clock::now();
    bench::Report report{bench::run_trials(
        cable, std::chrono::round<bench::Duration>(minutes * 60.0s), programs_dir())};
    load.reset();
    report.set_up = describe(ports, bench::Clock::now() - start);

    std::cout << report.text();
    if (!(std::ofstream{path} << report.html() << std::flush)) {
        throw std::runtime_error{path + ": " + std::strerror(errno)};
    }
    std::cout << "The report is in " << path << '\n';
    return report.is_good() ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
    return clients::main_of("rtio-bench", run, argc, argv);
}
