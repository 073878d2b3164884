// The [[zone]] tables of the site file, and the sources that they and some links name.
#pragma once

#include "rtio/core/link_config.hpp"
#include "shm/directory.hpp"

namespace rtiod {

constexpr std::size_t max_zones = 16384;

struct ZoneConfig {
    std::string name;
    std::vector<Located> sources;
    std::vector<Located> relays;
    bool alarm_on_stale = true;
    Duration hold{};

    std::string path() const { return "zone/" + name; }
};

/// Among the directory's reasons: "for the reason that this source is".
inline std::string reason_of(const Located& source) {
    return "=" + source.text.substr(source.text.starts_with('!') ? 1 : 0);
}

std::vector<ZoneConfig> read_zones(const Section& root, DirectoryBuilder& builder);

/// Checks what the zones and links name against the directory, and adds a slot to its pools for
/// each record that they name. Sorts the zones so that each comes after those that it depends on.
void connect(std::vector<ZoneConfig>& zones, std::span<const std::unique_ptr<LinkConfig>> links,
             rtio::shm::Directory& directory);

}  // namespace rtiod
