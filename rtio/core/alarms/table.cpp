#include "rtio/core/alarms/table.hpp"

#include <cassert>
#include <memory>
#include <utility>

namespace rtiod {

using rtio::shm::KeyIndex;

static_assert(std::is_trivially_copyable_v<Row> && std::is_trivially_copyable_v<AlarmTable::Head>);
static_assert(alignof(AlarmTable::Head) == alignof(Row));

AlarmTable::AlarmTable(std::uint32_t rows)
    : block_(sizeof(Head) + rows * sizeof(Row) +
             KeyIndex::words_for(rows) * sizeof(std::uint32_t)) {
    std::construct_at(&head())->rows = rows;
    std::uninitialized_default_construct_n(&(*this)[0], rows);
}

AlarmTable::AlarmTable(std::span<const std::byte> bytes) : block_{bytes.begin(), bytes.end()} {}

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
