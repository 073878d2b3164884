// From the image to what an operator needs.
#pragma once

#include "clients/lib/labels.hpp"
#include "rtio/alarms.hpp"
#include "shm/image.hpp"

namespace rtio::detail {

struct SiteView {
    const shm::Image& image;
    const shm::Paths& paths;
    const Labels& labels;
    bool alive;
};

std::vector<ZoneStatus> read_zones(const SiteView& site);
/// The most urgent first.
std::vector<Alarm> find_alarms(const SiteView& site);
std::vector<Alarm> find_alarms_among(const SiteView& site, const std::vector<Reading>& readings);

}  // namespace rtio::detail
