// What --check says of a good site file.
#pragma once

#include "rtio/site/site_config.hpp"

namespace rtiod {

/// The count of its links, and then each zone with its relays.
std::string summary_of(const SiteConfig& site);

/// A warning for each sensor, panel or line of readers that no source names. None for a site
/// without zones, which leaves all that to its clients.
std::vector<std::string> unused_sensors(const SiteConfig& site);

}  // namespace rtiod
