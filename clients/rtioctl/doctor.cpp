// The verb `doctor`: what keeps this computer from running a site well, and the cure for each.
#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <iostream>
#include <nlohmann/json.hpp>

#include "checks.hpp"
#include "table.hpp"
#include "verbs.hpp"

namespace rtioctl {
namespace {

using Json = nlohmann::ordered_json;

/// The one that was installed or built with this program, before any other.
std::string find_rtiod() {
    std::error_code ignored;
    const auto here = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
    for (const char* place : {"rtiod", "../../rtio/rtiod"}) {
        if (access((here / place).c_str(), X_OK) == 0) {
            return here / place;
        }
    }
    return "rtiod";
}

/// Only rtiod knows site files and ports. Returns its exit status and output; its errors are shown.
std::pair<int, std::string> ask_rtiod(std::vector<std::string> words) {
    words.insert(words.begin(), find_rtiod());
    std::vector<char*> argv(words.size() + 1);
    std::ranges::transform(words, argv.begin(), [](std::string& word) { return word.data(); });
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) {
        throw std::system_error{errno, std::generic_category(), "pipe"};
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    pid_t pid = 0;
    const int error = posix_spawnp(&pid, argv[0], &actions, nullptr, argv.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    std::string output;
    std::array<char, 4096> chunk{};
    for (ssize_t size = 0; (size = read(ends[0], chunk.data(), chunk.size())) > 0;) {
        output.append(chunk.data(), size);
    }
    close(ends[0]);
    if (error != 0) {
        throw std::system_error{error, std::generic_category(),
                                "running rtiod, to check the ports"};
    }
    int status = 0;
    waitpid(pid, &status, 0);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, output};
}

/// Returns the checks of the ports, and fills in what the site needs.
std::vector<Check> read_report(const std::string& report, Needs& needs) {
    std::vector<Check> checks;
    std::istringstream lines{report};
    for (std::string line; std::getline(lines, line);) {
        const Json json = Json::parse(line);
        if (json.contains("check")) {
            checks.push_back(
                {json.at("check"), json.at("ok"), json.at("detail"), json.at("advice")});
        } else {
            needs = {json.at("run_dir"), json.at("priority"),
                     json.contains("cpu") ? std::optional<int>{json.at("cpu")} : std::nullopt,
                     json.at("image_size")};
        }
    }
    return checks;
}

void print_checks(const Options& options, const std::vector<Check>& checks) {
    Table table;
    for (const Check& check : checks) {
        if (options.json) {
            const Json line{{"check", check.name},
                            {"ok", check.ok},
                            {"detail", check.detail},
                            {"advice", check.ok ? "" : check.advice}};
            std::cout << line.dump(-1, ' ', true, Json::error_handler_t::replace) << '\n';
            continue;
        }
        table.add({check.ok ? "ok" : "FAIL", check.name, check.detail},
                  check.ok ? Tone::plain : Tone::alarm);
        if (!check.ok) {
            table.add({"", "", "-> " + check.advice});
        }
    }
    table.print();
    flush_output();
}

}  // namespace

Exit doctor(const Options& options, const DoctorRequest& request) {
    Needs needs{options.run_dir};
    std::vector<Check> ports;
    if (!request.site_file.empty()) {
        const auto [status, report] =
            ask_rtiod({"--config", request.site_file, "--check-ports", "--json"});
        if (status == wrong_usage) {
            return wrong_usage;
        }
        if (report.empty()) {
            throw std::runtime_error{"rtiod could not check the site"};
        }
        ports = read_report(report, needs);
    }
    try {
        rtio::Client site{needs.run_dir};
        const rtio::Status status = site.status();
        needs.granted = status.alive ? std::optional{status.realtime} : std::nullopt;
        if (status.alive) {
            const std::string trouble = site.memory_trouble();
            ports.push_back({"memory", trouble.empty(),
                             trouble.empty() ? "standing alarms are kept on the disk" : trouble,
                             "see rtiod's log, and check the disk that has state_dir"});
        }
    } catch (const rtio::Error&) {
        // The check of the run directory says why.
    }
    std::vector<Check> checks = check_host(needs, request.root);
    checks.insert(checks.end(), ports.begin(), ports.end());
    print_checks(options, checks);
    return std::ranges::all_of(checks, &Check::ok) ? done : failed;
}

}  // namespace rtioctl
