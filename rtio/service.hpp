// Starts the service's threads, watches over them, and ends them.
#pragma once

#include "rtio/reload/messages.hpp"

namespace rtiod {

/// Returns after SIGTERM or SIGINT. Throws if it cannot start.
void run_service(const SiteConfig& config, const Origin& origin);

/// The same, if this process has just been reloaded. Else it returns false at once.
bool resume_service();

}  // namespace rtiod
