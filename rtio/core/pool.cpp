#include "rtio/core/pool.hpp"

#include <numeric>
#include <utility>

namespace rtiod {

Pool::Pool(const rtio::shm::Image& image, const rtio::shm::Table& table)
    : image_{&image},
      table_{&table},
      buckets_(std::size_t{2} * table.capacity, end),
      next_(table.capacity, end),
      free_(table.capacity) {
    // Lowest first, so that readers of a large, nearly empty pool have little to look through.
    std::iota(free_.rbegin(), free_.rend(), 0);
}

std::optional<RecordId> Pool::find(std::string_view key) const {
    rtio::shm::Record record;
    for (std::uint32_t index = buckets_[bucket_of(key)]; index != end; index = next_[index]) {
        image_->slot(*table_, record_at(index)).read(record);
        if (record.key() == key) {
            return record_at(index);
        }
    }
    return std::nullopt;
}

RecordId Pool::take(std::string_view key) {
    const std::uint32_t index = free_.back();
    free_.pop_back();
    awaited_ -= reserved_.count(key);
    next_[index] = std::exchange(buckets_[bucket_of(key)], index);
    return record_at(index);
}

void Pool::give_back(RecordId record, std::string_view key) {
    const std::uint32_t index = index_of(record);
    std::uint32_t* link = &buckets_[bucket_of(key)];
    while (*link != index) {
        link = &next_[*link];
    }
    *link = next_[index];
    free_.push_back(index);
    awaited_ += reserved_.count(key);
}

std::size_t Pool::bucket_of(std::string_view key) const {
    return std::hash<std::string_view>{}(key) % buckets_.size();
}

}  // namespace rtiod
