#include "tests/support/rig.hpp"

#include <grp.h>
#include <netinet/in.h>

#include <filesystem>
#include <iostream>
#include <iterator>
#include <sstream>

namespace test {

Rig::Rig(std::string links, const std::string& service_keys) {
    links =
        "[service]\nrun_dir = \"@/run\"\nstate_dir = \"@/state\"\n" + service_keys + "\n" + links;
    for (std::size_t at = 0; (at = links.find('@')) != std::string::npos;) {
        links.replace(at, 1, dir.path());
    }
    write_text(site_file, links);
    // For the clients that keep state of their own, and would put it into the home directory.
    setenv("XDG_STATE_HOME", dir.path().c_str(), 1);
}

Rig::~Rig() {
    if (!service) {
        return;
    }
    if (service->running()) {
        kill(service->pid(), SIGCONT);
    }
    const int status = service->stop();
    std::cerr << "rtiod said:\n" << service->output();
    if (status != 0 && status != 128 + SIGKILL) {
        std::cerr << "rtiod ended with status " << status << '\n';
        std::abort();
    }
}

void Rig::start_sim() {
    sim.emplace(Words{sim_path, "--config", site_file});
    if (!sim->says("ready")) {
        throw std::runtime_error{"the simulator did not start: " + sim->output()};
    }
}

void Rig::start_service(const std::function<void()>& prepare) {
    service.emplace(Words{service_path, "--config", site_file}, [&] {
        preload_guard();
        if (prepare) {
            prepare();
        }
    });
    const auto visible = [this] {
        const rtio::Status status = client.status();
        return status.alive && std::cmp_equal(status.pid, service->pid());
    };
    if (!eventually([&] { return !service->running() || visible(); }) || !service->running()) {
        throw std::runtime_error{"the service did not start: " + service->output()};
    }
    faults_at_start_ = realtime_page_faults(*service);
}

void Rig::start(const std::string& link) {
    start_sim();
    start_service();
    if (!becomes(link + "/up", "true")) {
        throw std::runtime_error{"the link did not come up"};
    }
}

Words Rig::ctl(Words words) const {
    words.insert(words.begin(), {rtioctl_program, "--dir", dir / "run"});
    return words;
}

std::string Rig::show(const std::string& point) {
    const rtio::Reading reading = client.get(point);
    std::ostringstream text;
    text << reading.value << (reading.quality == rtio::Quality::stale ? " stale" : "");
    return reading.quality == rtio::Quality::unknown ? "unknown" : text.str();
}

bool Rig::becomes(const std::string& point, const std::string& shown) {
    return eventually([&] { return show(point) == shown; }, 60s);
}

std::uint64_t Rig::counter(std::string_view name, std::size_t link) {
    const rtio::Status status = client.status();
    for (const auto& [counter, count] : status.links.at(link).counters) {
        if (counter == name) {
            return count;
        }
    }
    throw std::logic_error{"no such counter"};
}

std::string realtime_task(const Process& service) {
    std::string found;
    eventually([&] {
        const std::string tasks = "/proc/" + std::to_string(service.pid()) + "/task";
        for (const auto& task : std::filesystem::directory_iterator{tasks}) {
            found = read_text(task.path() / "comm") == "rtio-rt\n" ? task.path().string() : found;
        }
        return !found.empty();
    });
    return found;
}

std::int64_t realtime_page_faults(const Process& service) {
    std::istringstream fields{read_text(realtime_task(service) + "/stat")};
    const Words words{std::istream_iterator<std::string>{fields}, {}};
    return std::stol(words.at(9)) + std::stol(words.at(11));
}

void preload_guard() {
// A sanitizer has its own allocator, which must come first.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
    setenv("LD_PRELOAD", guard_library, 1);
#endif
}

void install_program(const std::string& path, std::string_view content) {
    write_text(path + ".new", content);
    std::filesystem::permissions(path + ".new", std::filesystem::perms::owner_all);
    std::filesystem::rename(path + ".new", path);
}

int free_port() {
    const rtio::base::Fd probe{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    rtio::base::check(bind(probe.get(), reinterpret_cast<sockaddr*>(&address), size), "bind");
    getsockname(probe.get(), reinterpret_cast<sockaddr*>(&address), &size);
    return ntohs(address.sin_port);
}

void become(uid_t uid, gid_t gid, const std::vector<gid_t>& groups) {
    if (setgroups(groups.size(), groups.data()) != 0 || setgid(gid) != 0 || setuid(uid) != 0) {
        _exit(126);
    }
}

}  // namespace test
