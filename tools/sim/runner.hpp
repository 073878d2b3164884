// Plays a site's equipment on the real clock and real ports.
#pragma once

#include "tools/sim/endpoint.hpp"
#include "tools/sim/scenario.hpp"

namespace sim {

class Runner {
public:
    Runner(const rtiod::SiteConfig& site, Scenario scenario, std::uint32_t seed);

    /// Until `quit`, SIGINT or SIGTERM. It takes typed commands from standard input.
    void run();

private:
    struct Socket {
        std::unique_ptr<Endpoint> endpoint;  ///< Null while it is unplugged.
        bool readable = false;
    };

    void wait(int signals);
    void read_typed();
    void obey(const std::string& command);
    void serve(std::size_t link, Time now);

    const rtiod::SiteConfig& site_;
    Scenario scenario_;
    Equipment equipment_;
    std::vector<std::vector<Socket>> sockets_;  ///< Of each link.
    std::string typed_;
    int keyboard_ = 0;
    bool running_ = true;
};

}  // namespace sim
