// The writer's side of one pooled table: which slots are free, and which holds a key.
#pragma once

#include <set>
#include <vector>

#include "shm/image.hpp"

namespace rtiod {

using RecordId = std::uint32_t;

class Pool {
public:
    /// The slot that stays free, so that an alarm can pass through a full pool and make its event.
    static constexpr std::uint32_t passage = 1;

    Pool(const rtio::shm::Image& image, const rtio::shm::Table& table);

    const rtio::shm::Table& table() const { return *table_; }
    std::optional<RecordId> find(std::string_view key) const;
    /// Whether it could stay, beside the reserved slots and the passage.
    bool has_room_for(std::string_view key) const {
        return free_.size() > passage + awaited_ || is_reserved(key);
    }
    /// At start: keeps a slot for a record that a zone or link depends on.
    void reserve(const std::string& key) {
        awaited_ += reserved_.insert(key).second && !find(key) ? 1 : 0;
    }
    bool is_reserved(std::string_view key) const { return reserved_.contains(key); }
    const std::set<std::string, std::less<>>& reserved() const { return reserved_; }
    /// What a point counts as that nobody has heard of: good means normal.
    rtio::shm::Quality unheard() const { return unheard_; }
    /// Those who follow its records hear of no change until Points::release.
    void hold() { held_ = true; }
    bool is_held() const { return held_; }
    bool full() const { return free_.empty(); }
    /// From 0 to the capacity, for a machine's own array beside the pool.
    std::uint32_t index_of(RecordId record) const { return record - table_->first_record; }
    RecordId record_at(std::size_t index) const {
        return table_->first_record + static_cast<RecordId>(index);
    }

private:
    friend class Points;

    RecordId take(std::string_view key);
    void give_back(RecordId record, std::string_view key);

    const rtio::shm::Image* image_;
    const rtio::shm::Table* table_;
    rtio::shm::KeyIndex index_;
    std::vector<std::uint32_t> free_;
    std::set<std::string, std::less<>> reserved_;
    std::size_t awaited_ = 0;  ///< Reserved keys that have no slot now.
    bool held_ = false;
    rtio::shm::Quality unheard_ = rtio::shm::Quality::unknown;
};

}  // namespace rtiod
