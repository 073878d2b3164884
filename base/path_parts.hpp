// The parts of a point's path. A path of one segment is its own link, parent and last segment.
#pragma once

#include <string_view>

namespace rtio::base {

constexpr std::string_view link_of(std::string_view path) {
    return path.substr(0, path.find('/'));
}

constexpr std::string_view parent_of(std::string_view path) {
    return path.substr(0, path.rfind('/'));
}

constexpr std::string_view last_of(std::string_view path) {
    return path.substr(path.rfind('/') + 1);
}

}  // namespace rtio::base
