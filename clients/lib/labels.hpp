// Which of the site file's labels a point has.
#pragma once

#include <unordered_map>

#include "shm/paths.hpp"

namespace rtio::detail {

class Labels {
public:
    explicit Labels(const shm::Directory& directory);

    /// Of exactly that path; empty if it has none.
    std::string_view at(std::string_view path) const;
    /// The nearest: of a range of bits that holds it, of the point, of its device, and so on up. A
    /// link's label is for its own points alone.
    std::string_view of(std::string_view point) const;

private:
    struct Range {
        std::uint32_t first;
        std::uint32_t last;
        std::string_view text;
    };

    std::string_view of_bits(std::string_view point) const;

    std::unordered_map<std::string_view, std::string_view> by_path_;
    std::unordered_multimap<std::string_view, Range> ranges_;  ///< By their points.
    bool has_link_named_alarms_;
};

}  // namespace rtio::detail
