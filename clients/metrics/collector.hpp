// Reads the site anew for each scrape, so that no series outlives what it describes.
#pragma once

#include <prometheus/collectable.h>

#include <mutex>
#include <rtio/client.hpp>

#include "clients/common/program.hpp"

namespace metrics {

class Collector final : public prometheus::Collectable {
public:
    explicit Collector(const std::string& run_dir) : site_{run_dir} {}

    std::vector<prometheus::MetricFamily> Collect() const override;

private:
    mutable std::mutex mutex_;
    mutable rtio::Client site_;
    mutable clients::ProblemLog problems_;
};

}  // namespace metrics
