// The real service, simulator and client in a directory of their own.
#pragma once

#include <optional>
#include <rtio/client.hpp>

#include "tests/support/process.hpp"

namespace test {

constexpr const char* rtiod_program = BUILD_DIR "/rtio/rtiod";
constexpr const char* rtioctl_program = BUILD_DIR "/clients/rtioctl/rtioctl";
constexpr const char* sim_program = BUILD_DIR "/tools/sim/rtio-sim";
constexpr const char* decode_program = BUILD_DIR "/tools/decode/rtio-decode";
constexpr const char* journal_program = BUILD_DIR "/clients/journal/rtio-journal";
constexpr const char* modbus_program = BUILD_DIR "/clients/modbus/rtio-modbus";
constexpr const char* mqtt_program = BUILD_DIR "/clients/mqtt/rtio-mqtt";
constexpr const char* metrics_program = BUILD_DIR "/clients/metrics/rtio-metrics";
constexpr const char* web_program = BUILD_DIR "/clients/web/rtio-web";
constexpr const char* guard_library = BUILD_DIR "/tests/librealtime-guard.so";

/// The real-time thread's directory under /proc, once that thread runs.
std::string realtime_task(const Process& service);
std::int64_t realtime_page_faults(const Process& service);

class Rig {
public:
    /// In `links`, each `@` stands for the rig's directory.
    explicit Rig(std::string links, const std::string& service_keys = "");
    /// Throws nothing, but aborts the test if the service has crashed or tripped the guard.
    ~Rig();

    void start_sim();
    /// Returns once clients can see it. `prepare` runs in the child.
    void start_service(const std::function<void()>& prepare = {});
    /// Both, and waits for `link` to be up.
    void start(const std::string& link = "north");

    Words ctl(Words words) const;
    /// As World::show.
    std::string show(const std::string& point);
    bool becomes(const std::string& point, const std::string& shown);
    std::uint64_t counter(std::string_view name, std::size_t link = 0);

    /// Those of the real-time thread, since start_service() returned.
    std::int64_t page_faults_since_start() const {
        return realtime_page_faults(*service) - faults_at_start_;
    }

    std::string service_path = rtiod_program;
    std::string sim_path = sim_program;
    TempDir dir;
    std::string site_file = dir / "site.toml";
    rtio::Client client{dir / "run"};
    std::optional<Process> sim;
    std::optional<Process> service;

private:
    std::int64_t faults_at_start_ = 0;
};

/// In the child, before rtiod: see realtime_guard.cpp.
void preload_guard();
/// As a package does, so that the one that runs stays whole.
void install_program(const std::string& path, std::string_view content);
/// A TCP port on loopback that nobody is using.
int free_port();
/// Turns the calling process into a user without privileges. Needs root.
void become(uid_t uid, gid_t gid, const std::vector<gid_t>& groups = {});

}  // namespace test
