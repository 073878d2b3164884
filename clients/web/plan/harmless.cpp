#include "clients/web/plan/harmless.hpp"

#include <algorithm>
#include <array>

namespace web {
namespace {

constexpr auto drawing_elements = std::to_array<std::string_view>(
    {"circle",  "clipPath", "defs",           "desc",     "ellipse", "filter", "g",
     "image",   "line",     "linearGradient", "marker",   "mask",    "path",   "pattern",
     "polygon", "polyline", "radialGradient", "rect",     "stop",    "style",  "svg",
     "switch",  "symbol",   "text",           "textPath", "title",   "tspan",  "use"});

std::string in_lower_case(std::string_view text) {
    std::string lower{text};
    std::ranges::transform(lower, lower.begin(), [](unsigned char c) { return std::tolower(c); });
    return lower;
}

}  // namespace

bool is_drawing_element(std::string_view name) {
    // The steps of a filter, but for the one that fetches.
    return std::ranges::count(drawing_elements, name) > 0 ||
           (name.starts_with("fe") && name != "feImage" && name.size() < 24 &&
            std::ranges::all_of(name, [](unsigned char c) { return std::isalpha(c) != 0; }));
}

std::optional<std::string> without_addresses(std::string_view css) {
    const std::string lower = in_lower_case(css);
    // A backslash can spell any of the others.
    for (const std::string_view word : {"\\", "@import", "image-set(", "image(", "src("}) {
        if (lower.find(word) != std::string::npos) {
            return std::nullopt;
        }
    }
    std::string kept;
    std::size_t done = 0;
    for (std::size_t at = lower.find("url("); at != std::string::npos;
         at = lower.find("url(", std::max(at + 1, done))) {
        const std::size_t first = lower.find_first_not_of(" '\"", at + 4);
        if (first == std::string::npos || lower[first] != '#') {
            kept.append(css.substr(done, at - done)).append("none");
            done = std::min(lower.find(')', at), lower.size() - 1) + 1;
        }
    }
    return kept.append(css.substr(done));
}

bool is_harmless_link(std::string_view element, std::string_view target) {
    return target.starts_with(element == "image" ? "data:image/" : "#");
}

}  // namespace web
