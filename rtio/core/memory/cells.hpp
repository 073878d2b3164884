// The lines of one alarm table, in memory that outlives the process. The real-time thread writes
// them, one other thread copies them to the disk, and the next run reads them. The writer may be
// killed between any two instructions, and each cell then has its old line or its new one.
#pragma once

#include <functional>
#include <vector>

#include "rtio/core/memory/entry.hpp"

namespace rtiod::memory {

using CellId = std::uint32_t;
constexpr CellId no_cell = UINT32_MAX;

class Cells {
public:
    static std::size_t size_for(std::uint32_t count, std::size_t line_size);
    /// Takes the lines of the cells at the front of `rest`. False if they make no sense.
    static bool read(std::span<const std::byte>& rest, std::vector<std::string>& lines);

    /// `zeroed` has at least size_for() bytes. Each change sets `has_news`.
    Cells(std::span<std::byte> zeroed, std::uint32_t count, std::size_t line_size, bool& has_news);

    /// Takes a cell if `cell` is none. Does nothing if the content is the same.
    void write(CellId& cell, std::string_view line);
    /// Gives the cell back, if it is one.
    void erase(CellId& cell);

    /// From the other thread: tells of each cell that has changed since the last call. The line is
    /// empty if it has been given back. False if it had to leave one out that was being written.
    bool take_changes(const std::function<void(CellId, std::string)>& take);

private:
    struct Head {
        shm::Word size;
        shm::Word words_per_cell;
        shm::Word used;     ///< No cell from here on has ever been taken.
        shm::Word pending;  ///< The cell that is being made a copy of the spare one, plus 1.
    };

    /// A version in the high half of its first word, which is odd during a write; the size of the
    /// line in the low half; and then the line. The spare one comes first.
    shm::Word* at(CellId cell) const { return words_ + (cell + std::size_t{1}) * words_per_cell_; }
    void store(CellId cell, std::string_view line);

    Head* head_;
    shm::Word* words_;
    std::size_t words_per_cell_;
    std::vector<CellId> free_;
    std::vector<shm::Word> changed_;  ///< A bit for each cell.
    bool& has_news_;
};

}  // namespace rtiod::memory
