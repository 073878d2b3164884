// One deadline for each of a fixed number of owners, and the earliest of them.
#pragma once

#include <bit>
#include <vector>

#include "rtio/core/time.hpp"

namespace rtiod {

/// A tournament tree: changing a deadline costs log n, and the winner is at the root.
class Deadlines {
public:
    struct Entry {
        Time time = never;
        std::uint32_t owner = 0;
    };

    explicit Deadlines(std::size_t owners) : tree_(2 * std::bit_ceil(owners)) {}

    void set(std::uint32_t owner, Time time) {
        std::size_t node = tree_.size() / 2 + owner;
        tree_[node] = {time, owner};
        for (node /= 2; node > 0; node /= 2) {
            const Entry& left = tree_[2 * node];
            const Entry& right = tree_[2 * node + 1];
            tree_[node] = right.time < left.time ? right : left;
        }
    }

    const Entry& earliest() const { return tree_[1]; }

private:
    std::vector<Entry> tree_;
};

}  // namespace rtiod
