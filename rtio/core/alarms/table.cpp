#include "rtio/core/alarms/table.hpp"

#include <cassert>
#include <memory>
#include <utility>

namespace rtiod {

using rtio::shm::KeyIndex;

static_assert(std::is_trivially_copyable_v<Row> && std::is_trivially_copyable_v<AlarmTable::Head>);
static_assert(alignof(AlarmTable::Head) == alignof(Row));

void Row::carry(Archive& archive) {
    RTIO_CARRY(archive, name, member, listed, left, resumes, veiled, suspect, witness, heard,
               raised, doubted, hidden, recalled, confirmed, owed, why, why_suspect, outages,
               roll_call, concluded, alarm_at, held_until);
}

void Row::move_fields(const FieldMap& fields) {
    for (Fields* set : {&heard, &raised, &doubted, &hidden, &recalled, &confirmed}) {
        *set = fields.moved(*set);
    }
}

void Witness::carry(Archive& archive) {
    RTIO_CARRY(archive, sight, vouches, restored, outages, lost_at, why, suspect_until,
               why_suspect);
}

void AlarmTable::Head::carry(Archive& archive) {
    RTIO_CARRY(archive, behind, was_behind, searched, roll_call, concluding, had_gaps, sweep_at,
               lost, overflowed);
}

void AlarmTable::Head::take_up(const Head& old) {
    behind = old.behind;
    was_behind = old.was_behind;
    roll_call = old.roll_call;
    concluding = old.concluding;
    had_gaps = old.had_gaps;
    sweep_at = old.sweep_at != no_row ? 0 : no_row;
    lost = old.lost;
    overflowed = old.overflowed;
}

AlarmTable::AlarmTable(std::uint32_t rows, RowId first_spare)
    : size_{sizeof(Head) + rows * sizeof(Row) + KeyIndex::words_for(rows) * sizeof(std::uint32_t)},
      block_{zeroed(size_)} {
    std::construct_at(&head())->rows = rows;
    std::uninitialized_default_construct_n(&(*this)[first_spare], rows - first_spare);
}

AlarmTable::AlarmTable(std::span<const std::byte> bytes)
    : size_{bytes.size()}, block_{zeroed(size_)} {
    std::ranges::copy(bytes, block_.get());
}

std::unique_ptr<std::byte, AlarmTable::Free> AlarmTable::zeroed(std::size_t size) {
    std::unique_ptr<std::byte, Free> block{static_cast<std::byte*>(std::calloc(size, 1))};
    return block != nullptr ? std::move(block) : throw std::bad_alloc{};
}

std::optional<RowId> AlarmTable::find(std::string_view name) const {
    return index().find(name, [&](RowId id) { return (*this)[id].name.view() == name; });
}

Row& AlarmTable::open(RowId id, const Row& row) {
    Row& place = (*this)[id];
    assert(!place.in_use && !place.chained);
    place = row;
    place.in_use = true;
    place.chained = false;
    index().insert(place.name, id);
    return place;
}

void AlarmTable::close(RowId id) {
    Row& row = (*this)[id];
    assert(row.in_use && !row.chained);
    index().erase(row.name, id);
    row = {};
}

void AlarmTable::append(Chain& chain, RowId id) {
    Row& row = (*this)[id];
    if (std::exchange(row.chained, true)) {
        return;
    }
    row.previous = chain.last;
    row.next = no_row;
    (chain.empty() ? chain.first : (*this)[chain.last].next) = id;
    chain.last = id;
}

void AlarmTable::unlink(Chain& chain, RowId id) {
    Row& row = (*this)[id];
    if (!std::exchange(row.chained, false)) {
        return;
    }
    (row.previous == no_row ? chain.first : (*this)[row.previous].next) = row.next;
    (row.next == no_row ? chain.last : (*this)[row.next].previous) = row.previous;
}

KeyIndex AlarmTable::index() const {
    // The view has one type for finding and for changing.
    Row* const end = const_cast<Row*>(&(*this)[0]) + head().rows;
    return {reinterpret_cast<std::uint32_t*>(end), head().rows};
}

}  // namespace rtiod
