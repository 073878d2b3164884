// The user's drawing of the site, read from SVG into a tree that holds nothing but drawing.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace web {

/// A path that an element of the plan names.
struct Place {
    std::string path;
    std::uint64_t line = 0;
};

struct Plan {
    static constexpr std::size_t max_elements = 50'000;  ///< With each clone counted in full.
    static constexpr std::size_t max_depth = 64;
    static constexpr std::size_t max_places = 8192;

    /// Throws UsageError, with the line and the cause.
    static Plan parse(const std::string& name, std::string_view svg);

    /// An element is `[name, {attributes}, children…]`, and text is a string. The page builds the
    /// drawing from this, so no browser parses what the file had. `data-point` names a place.
    std::string tree;
    std::string version;
    std::vector<Place> places;
    std::vector<std::string> warnings;  ///< What has been left out, each with its line.
};

}  // namespace web
