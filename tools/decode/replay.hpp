// Runs a capture through the service's own machines, on a virtual clock.
#pragma once

#include <iosfwd>

#include "rtio/site/site_config.hpp"
#include "tools/decode/recording.hpp"

namespace decode {

/// Prints each change of the link's points, without times, so that the output can be compared.
/// Throws ConfigError if the site has no such link as the capture's.
void replay(const rtiod::SiteConfig& site, const std::vector<Packet>& packets, std::ostream& out);

}  // namespace decode
