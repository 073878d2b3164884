#include "rtio/core/pool.hpp"

#include <numeric>

namespace rtiod {

Pool::Pool(const rtio::shm::Image& image, const rtio::shm::Table& table)
    : image_{&image}, table_{&table}, index_{image.index(table).value()}, free_(table.capacity) {
    // Lowest first, so that readers of a large, nearly empty pool have little to look through.
    std::iota(free_.rbegin(), free_.rend(), 0);
}

std::optional<RecordId> Pool::find(std::string_view key) const {
    rtio::shm::Record record;
    const auto index = index_.find(key, [&](std::uint32_t slot) {
        image_->slot(*table_, record_at(slot)).read(record);
        return record.key() == key;
    });
    return index ? std::optional{record_at(*index)} : std::nullopt;
}

RecordId Pool::take(std::string_view key) {
    const std::uint32_t index = free_.back();
    free_.pop_back();
    awaited_ -= reserved_.count(key);
    index_.insert(key, index);
    return record_at(index);
}

void Pool::give_back(RecordId record, std::string_view key) {
    const std::uint32_t index = index_of(record);
    index_.erase(key, index);
    free_.push_back(index);
    awaited_ += reserved_.count(key);
}

}  // namespace rtiod
