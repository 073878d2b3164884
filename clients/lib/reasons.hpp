// Why a point is not good.
#pragma once

#include "shm/image.hpp"
#include "shm/paths.hpp"

namespace rtio::detail {

/// For a point, a bit or a range of bits, while the service lives. Empty if it is good.
std::string explain(const shm::Image& image, const shm::Paths& paths, std::string_view point);
/// What is wrong with the service's memory; empty if nothing is.
std::string explain(const shm::Header& header);

}  // namespace rtio::detail
