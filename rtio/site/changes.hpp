// How a site file differs from the one that is running.
#pragma once

#include "rtio/site/site_config.hpp"

namespace rtiod {

/// Each is the path of a link, a device or a zone, or else "service".
struct Changes {
    /// Throws ConfigError if a key differs that cannot change in a reload.
    static Changes between(const SiteConfig& running, const SiteConfig& wanted);

    std::vector<std::string> added;
    std::vector<std::string> changed;
    std::vector<std::string> removed;
    /// Of the changed ones, those that start as after a restart.
    std::vector<std::string> afresh;
};

/// Equal for two links if one can take over the other's open port.
std::string port_identity(const PortSpec& port);

}  // namespace rtiod
