// The equipment of a whole site.
#pragma once

#include "rtio/core/sim/model.hpp"
#include "rtio/site/site_config.hpp"

namespace sim {

class Equipment {
public:
    /// `site` must outlive it. The seed decides every random fault.
    Equipment(const rtiod::SiteConfig& site, const Report& report, std::uint32_t seed = 1);

    /// Throws BadInstruction.
    void obey(Time now, std::string_view text);
    static std::string help();

    /// For a point's whole path. Throws BadInstruction.
    Gauge gauge(std::string_view path);

    /// Links are numbered as in the site.
    void on_connect(std::size_t link, Time now) { links_[link].model->on_connect(now); }
    void from_service(std::size_t link, Time now, Bytes bytes);
    /// Lets the link's equipment act, and returns what has reached the service by `now`.
    ByteString to_service(std::size_t link, Time now);
    Time deadline(std::size_t link) const;
    Line& line(std::size_t link) { return links_[link].line; }

private:
    struct Link {
        std::string name;
        Line line;
        std::unique_ptr<Model> model;
        std::deque<std::pair<Time, ByteString>> arriving;
    };

    Link& link_named(std::string_view name);

    std::deque<Link> links_;
};

}  // namespace sim
