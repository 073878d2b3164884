#include "clients/lib/labels.hpp"

#include <algorithm>

namespace rtio::detail {
namespace {

std::string_view parent_of(std::string_view path) {
    const std::size_t slash = path.rfind('/');
    return slash == std::string_view::npos ? "" : path.substr(0, slash);
}

/// Of a path that ends in `N` or `N-M`.
std::optional<shm::PointPath> bits_in(std::string_view path) {
    shm::PointPath bits;
    return shm::read_bits(path.substr(path.rfind('/') + 1),
                          {.type = shm::FieldType::bits, .width = UINT16_MAX}, bits)
               ? std::optional{bits}
               : std::nullopt;
}

}  // namespace

Labels::Labels(const shm::Directory& directory)
    : has_link_named_alarms_{std::ranges::count(directory.links, "alarms", &shm::Link::name) > 0} {
    // Those of [[label]] come last, and win.
    for (const shm::Caption& caption : directory.captions) {
        by_path_[caption.path] = caption.text;
        if (const auto bits = bits_in(caption.path); bits && bits->first_bit != bits->last_bit) {
            ranges_.emplace(parent_of(caption.path),
                            Range{bits->first_bit, bits->last_bit, caption.text});
        }
    }
}

std::string_view Labels::at(std::string_view path) const {
    const auto found = by_path_.find(path);
    return found != by_path_.end() ? found->second : std::string_view{};
}

std::string_view Labels::of_bits(std::string_view point) const {
    const auto bits = ranges_.empty() ? std::nullopt : bits_in(point);
    if (!bits) {
        return {};
    }
    const Range* narrowest = nullptr;
    const auto rank = [](const Range& range) {
        return std::pair{range.last - range.first, range.first};
    };
    for (auto [entry, end] = ranges_.equal_range(parent_of(point)); entry != end; ++entry) {
        const Range& range = entry->second;
        if (range.first <= bits->first_bit && bits->last_bit <= range.last &&
            (narrowest == nullptr || rank(range) < rank(*narrowest))) {
            narrowest = &range;
        }
    }
    return narrowest != nullptr ? narrowest->text : std::string_view{};
}

std::string_view Labels::of(std::string_view point) const {
    if (by_path_.empty()) {
        return {};
    }
    std::string_view label = at(point);
    label = label.empty() ? of_bits(point) : label;
    const auto depth = std::ranges::count(point, '/');
    for (std::string_view above = parent_of(point);
         label.empty() && !above.empty() &&
         (depth == 1 || above.find('/') != std::string_view::npos);
         above = parent_of(above)) {
        label = at(above);
    }
    std::string_view rest = point;
    if (label.empty() && depth <= 2 && shm::take_segment(rest) == "alarms" &&
        !has_link_named_alarms_) {
        label = at(shm::join_path("zone", shm::take_segment(rest)));
    }
    return label;
}

}  // namespace rtio::detail
