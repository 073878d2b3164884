// The memory's copy on the disk, without the I/O: what the file says, and what to write to it next.
//
// Changes are appended in batches, so that an alarm costs one small write. Once most of the file is
// out of date, or a write has failed, a new file takes its place.
#pragma once

#include "rtio/core/memory/memory.hpp"

namespace rtiod::memory {

class Ledger {
public:
    struct Write {
        bool replaces = false;  ///< Else it is appended.
        std::string text;
    };

    /// Nullopt if there is no file.
    explicit Ledger(std::optional<std::string_view> file);

    /// What is wrong with the file, as in "is damaged"; empty if nothing is.
    std::string_view problem() const { return problem_; }
    /// The number of the last one in the file.
    std::uint64_t batch() const { return batch_; }
    /// The newer of this and what the last run has left in its cells.
    Recollection recollect(std::optional<Memory::Left> left) const;

    /// Nullopt if the file says what the cells say. on_written() must follow.
    std::optional<Write> next_write(Memory& memory);
    /// Also with false, whenever the file is no longer as it was written.
    void on_written(bool whole);
    /// After each next_write() and its write: the receipt that is due, if any.
    std::optional<Receipt> take_receipt(int error);
    bool owes_receipt(const Memory& memory) const { return memory.receipts_asked() > answered_; }

private:
    /// Which table, and which of its cells.
    using Place = std::pair<std::size_t, CellId>;

    bool take_line(std::string_view line);
    void take_change(Place place, std::string line);

    std::string_view problem_;
    Lines lines_;  ///< As they are in the file, or will be after the write under way.
    std::uint64_t batch_ = 0;
    std::size_t file_size_ = 0;
    std::size_t first_size_ = 0;  ///< What a new file would have had, when this one was new.
    bool can_append_ = false;
    bool is_outdated_ = false;   ///< It must be replaced, even if nothing changes.
    std::uint64_t covered_ = 0;  ///< The last request whose cells have all been taken.
    std::uint64_t answered_ = 0;

    std::map<Place, std::string> paths_;  ///< Of the cells that are in use.
    std::map<std::string, Place, std::less<>> places_;
    Lines changes_;  ///< An empty line removes its path.
};

}  // namespace rtiod::memory
