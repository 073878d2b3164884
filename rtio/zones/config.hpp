// The [[zone]] tables of the site file, and the sources that they and some links name.
#pragma once

#include <set>

#include "base/zone_states.hpp"
#include "rtio/core/link_config.hpp"
#include "rtio/core/signals.hpp"
#include "rtio/zones/schedule.hpp"
#include "rtio/zones/schema.hpp"

namespace rtiod {

constexpr std::size_t max_zones = 16384;

using LinkConfigs = std::span<const std::unique_ptr<LinkConfig>>;

/// With what it takes from [zone_defaults].
struct ZoneConfig {
    std::string name;
    std::vector<Located> any;
    std::vector<Located> all;
    Duration within{};

    std::vector<Located> relays;
    std::vector<Located> trouble_relays;
    Duration relays_max{};  ///< 0 for no cut-off.

    rtio::base::Priority priority{};
    bool latches = false;
    Duration hold{};
    bool alarm_on_stale = true;
    Duration stale_after{};

    Schedule disarmed_during;
    std::vector<Located> disarmed_by;
    bool may_silence = false;
    bool may_bypass = false;
    Duration max_bypass{};

    std::string path() const { return shm::join_path(zone_folder, name); }
    std::string alarms_path() const { return shm::join_path(alarms_folder, name); }
    /// Those of `any`, then those of `all`.
    std::vector<Located> sources() const;
    /// `relays`, then `trouble_relays`.
    std::vector<Located> all_relays() const;
};

/// Among the directory's reasons: "for the reason that this source is".
inline std::string reason_of(const Located& source) {
    return "=" + std::string{path_of_source(source.text)};
}

/// A link of that name keeps its points, and the zones then have none there.
bool has_link_named_alarms(LinkConfigs links);

/// How many bypasses the site can have at a time.
std::size_t bypass_capacity(const std::vector<ZoneConfig>& zones);

std::vector<ZoneConfig> read_zones(const Section& root, LinkConfigs links,
                                   DirectoryBuilder& builder);

/// Checks what the zones and links name against the directory, and adds a slot to its pools for
/// each record that they name. Sorts the zones so that each comes after those that it depends on.
/// Returns the paths of the tables that have a source.
std::set<std::string> connect(std::vector<ZoneConfig>& zones, LinkConfigs links,
                              shm::Directory& directory);

/// Throws with the nearest path, or else with how far this one was right.
[[noreturn]] void refuse_path(const shm::Directory& directory, const shm::Paths& paths,
                              std::string_view path, const Place& place);

}  // namespace rtiod
