// The service's own index of one pooled table: which slots are free, and which holds a key.
#pragma once

#include <vector>

#include "shm/image.hpp"

namespace rtiod {

using RecordId = std::uint32_t;

class Pool {
public:
    Pool(const rtio::shm::Image& image, const rtio::shm::Table& table);

    const rtio::shm::Table& table() const { return *table_; }
    std::optional<RecordId> find(std::string_view key) const;
    /// Whether it could stay. The last slot is kept for an alarm to pass through.
    bool has_room_for(std::string_view /*key*/) const { return free_.size() > 1; }
    bool full() const { return free_.empty(); }
    /// From 0 to the capacity, for a machine's own array beside the pool.
    std::uint32_t index_of(RecordId record) const { return record - table_->first_record; }
    RecordId record_at(std::size_t index) const {
        return table_->first_record + static_cast<RecordId>(index);
    }

private:
    friend class Points;

    static constexpr std::uint32_t end = UINT32_MAX;

    RecordId take(std::string_view key);
    void give_back(RecordId record, std::string_view key);
    std::size_t bucket_of(std::string_view key) const;

    const rtio::shm::Image* image_;
    const rtio::shm::Table* table_;
    std::vector<std::uint32_t> buckets_;  ///< Each is a chain of indices, linked through next_.
    std::vector<std::uint32_t> next_;
    std::vector<std::uint32_t> free_;
};

}  // namespace rtiod
