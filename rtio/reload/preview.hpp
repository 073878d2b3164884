// What a reload would do, for its trial and for `rtiod --check --diff`.
#pragma once

#include "rtio/io/local_time.hpp"
#include "rtio/reload/messages.hpp"
#include "rtio/site/forecast.hpp"

namespace rtiod {

struct Preview {
    /// Throws ConfigError if a reload cannot make that change.
    Preview(const SiteConfig& running, const SiteConfig& wanted, const shm::Image& live)
        : changes{Changes::between(running, wanted)},
          forecast{Forecast::of(running, wanted, changes, live, read_local_time())} {}
    /// Against the service that runs in the site's run directory. Throws if there is none.
    static Preview against_service(const Origin& origin, const SiteConfig& wanted);

    std::string json() const;
    std::string text() const;

    Changes changes;
    Forecast forecast;
};

}  // namespace rtiod
