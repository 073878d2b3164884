// The site that ran in this process until a reload, as the new one looks back on it.
#pragma once

#include <array>
#include <set>

#include "shm/image.hpp"
#include "shm/paths.hpp"

namespace rtiod {

class Predecessor {
public:
    /// `afresh` are the links and devices that have changed too much to go on as they were.
    Predecessor(const rtio::shm::Image& image, const std::vector<std::string>& afresh);

    /// Nobody writes to it any longer.
    const rtio::shm::Image& image() const { return image_; }
    const rtio::shm::Paths& paths() const { return paths_; }
    /// Whether it had a table with that path, and the state of that still holds.
    bool continues(std::string_view path) const { return continued_.contains(path); }

    /// Copies the counters and histograms of each link that both have.
    void pass_statistics_to(const rtio::shm::Image& image) const;

private:
    const rtio::shm::Image& image_;
    rtio::shm::Paths paths_;
    std::set<std::string_view> continued_;
};

/// Where the fields of a record are in a later rtiod's schema for it.
class FieldMap {
public:
    FieldMap(const rtio::shm::Schema& from, const rtio::shm::Schema& to);

    /// Nullopt if it has gone, or is of another type.
    std::optional<unsigned> operator[](unsigned field) const { return places_[field]; }
    /// Takes a bit for each field.
    std::uint32_t moved(std::uint32_t fields) const;

private:
    std::array<std::optional<unsigned>, rtio::shm::max_fields> places_;
    bool moves_any_ = false;
};

}  // namespace rtiod
