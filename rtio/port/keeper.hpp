// Opens and closes ports for the real-time thread.
#pragma once

#include "rtio/config/site_config.hpp"
#include "rtio/house/worker.hpp"
#include "rtio/loop/letters.hpp"

namespace rtiod {

class PortKeeper {
public:
    PortKeeper(const SiteConfig& config, std::shared_ptr<Inbox> inbox)
        : config_{config}, inbox_{std::move(inbox)}, jobs_{8 * config.links.size()} {}

    // From the real-time thread. A link has one open under way at most.

    /// An Opened letter follows. `host` counts among a network link's hosts.
    void open(LinkId link, unsigned host = 0, unsigned attempt = 0) {
        request({link, -1, host, attempt});
    }
    void close(LinkId link, int fd) { request({link, fd}); }

private:
    struct Job {
        LinkId link = 0;
        int fd_to_close = -1;
        unsigned host = 0;
        unsigned attempt = 0;
    };

    void request(const Job& job) {
        jobs_.push(job);
        worker_.wake();
    }
    void work();

    const SiteConfig& config_;
    std::shared_ptr<Inbox> inbox_;  ///< Shared with look-ups, which may outlive the service.
    Queue<Job> jobs_;
    Worker worker_{"rtio-ports", [this] { work(); }};
};

}  // namespace rtiod
