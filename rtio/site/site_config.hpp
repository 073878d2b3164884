// A site file, read and checked.
#pragma once

#include <sys/types.h>

#include "rtio/core/link_config.hpp"
#include "rtio/zones/config.hpp"

namespace rtiod {

constexpr std::size_t max_links = 1024;

enum class RealtimeMode { attempt, require, off };

struct ServiceConfig {
    std::string run_dir;
    std::string state_dir;
    std::optional<int> cpu;
    int priority = 0;
    RealtimeMode realtime = RealtimeMode::attempt;
    Duration spin{};
    /// How long before its slot a request is built. Waking up takes about as long on most
    /// computers, so little of it is left to spin through.
    Duration lead = 40us;
    std::uint32_t events = 0;
    std::uint32_t max_clients = 0;
    std::optional<gid_t> read_group;
    std::optional<gid_t> command_group;
};

struct SiteConfig {
    std::string name;  ///< Of its file.
    std::string text;
    ServiceConfig service;
    std::vector<std::unique_ptr<LinkConfig>> links;
    std::vector<ZoneConfig> zones;  ///< Each after those that it depends on.
    rtio::shm::Directory directory;
    std::set<std::string> sourced;  ///< The paths of the tables that some source names.
    std::vector<std::string> warnings;
    /// They fail `--check`. The service logs them and runs, since each costs one link at most.
    std::vector<std::string> mistakes;
};

/// `name` is for messages. Both throw ConfigError.
SiteConfig parse_site(const std::string& name, std::string_view bytes);
SiteConfig load_site(const std::string& path);

/// Moves a site into `directory`, away from all real equipment: its run and state files, and each
/// line as a pty named after its link, and each network link on loopback. rtio-sim does the same,
/// and so the two meet.
void rehearse_in(const std::string& directory, SiteConfig& site);

}  // namespace rtiod
