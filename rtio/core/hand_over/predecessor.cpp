#include "rtio/core/hand_over/predecessor.hpp"

#include <functional>

namespace rtiod {
namespace {

namespace shm = rtio::shm;

/// Calls `take` with the places of each item that both lists have.
template <class Item, class Name, class Take>
void match(const std::vector<Item>& from, const std::vector<Item>& to, Name name, Take take) {
    for (std::size_t old = 0; old < from.size(); ++old) {
        const auto& wanted = std::invoke(name, from[old]);
        const auto found = old < to.size() && std::invoke(name, to[old]) == wanted
                               ? to.begin() + static_cast<std::ptrdiff_t>(old)
                               : std::ranges::find(to, wanted, name);
        if (found != to.end()) {
            take(old, static_cast<std::size_t>(found - to.begin()));
        }
    }
}

void copy(const shm::Histogram& from, shm::Histogram& to) {
    to.sum_ns.set(from.sum_ns.get());
    to.max_ns.set(from.max_ns.get());
    for (std::size_t bucket = 0; bucket < from.buckets.size(); ++bucket) {
        to.buckets[bucket].set(from.buckets[bucket].get());
    }
}

}  // namespace

Predecessor::Predecessor(const shm::Image& image, const std::vector<std::string>& afresh)
    : image_{image}, paths_{image.directory()} {
    const std::set<std::string_view> ended{afresh.begin(), afresh.end()};
    for (const shm::Table& table : image.directory().tables) {
        std::string_view rest = table.path;
        if (!ended.contains(table.path) && !ended.contains(shm::take_segment(rest))) {
            continued_.insert(table.path);
        }
    }
}

void Predecessor::pass_statistics_to(const shm::Image& image) const {
    const auto& old_links = image_.directory().links;
    const auto& links = image.directory().links;
    match(old_links, links, &shm::Link::name, [&](std::size_t old_link, std::size_t link) {
        const shm::Link& from = old_links[old_link];
        const shm::Link& to = links[link];
        match(from.counters, to.counters, std::identity{}, [&](std::size_t old, std::size_t now) {
            image.counters(to)[now].add(image_.counters(from)[old].get());
        });
        match(from.histograms, to.histograms, &shm::HistogramSpec::name,
              [&](std::size_t old, std::size_t now) {
                  copy(image_.histograms(from)[old], image.histograms(to)[now]);
              });
    });
}

FieldMap::FieldMap(const shm::Schema& from, const shm::Schema& to) {
    match(from.fields, to.fields, &shm::Field::name, [&](std::size_t old, std::size_t now) {
        if (from.fields[old].type == to.fields[now].type &&
            from.fields[old].width == to.fields[now].width) {
            places_[old] = now;
        }
    });
    for (unsigned field = 0; field < from.fields.size(); ++field) {
        moves_any_ = moves_any_ || places_[field] != field;
    }
}

std::uint32_t FieldMap::moved(std::uint32_t fields) const {
    if (!moves_any_ || fields == UINT32_MAX) {
        return fields;
    }
    std::uint32_t moved = 0;
    for (unsigned field = 0; field < places_.size(); ++field) {
        moved |= places_[field] ? (fields >> field & 1U) << *places_[field] : 0;
    }
    return moved;
}

}  // namespace rtiod
