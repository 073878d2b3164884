// What a zone may say, but can hardly mean.
#pragma once

#include "rtio/zones/config.hpp"

namespace rtiod {

std::vector<std::string> warnings_of(const ZoneConfig& zone);

}  // namespace rtiod
