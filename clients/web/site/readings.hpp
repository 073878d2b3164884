// The answers that are read from the image when they are asked for. Each may take a while.
#pragma once

#include "clients/web/http/message.hpp"

namespace web {

/// /api/points.
Response read_points(const std::string& run_dir, const std::vector<std::string>& paths);
/// /api/health: each link's counters and timing, with the histograms' buckets for those in `open`.
Response read_health(const std::string& run_dir, const std::vector<std::string>& open);

}  // namespace web
