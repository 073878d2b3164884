// Starts the service's threads, watches over them, and ends them.
#pragma once

#include "rtio/site/site_config.hpp"

namespace rtiod {

/// Returns after SIGTERM or SIGINT. Throws if it cannot start.
void run_service(const SiteConfig& config);

}  // namespace rtiod
