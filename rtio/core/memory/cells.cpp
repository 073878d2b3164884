#include "rtio/core/memory/cells.hpp"

#include <bit>
#include <cassert>

namespace rtiod::memory {
namespace {

using shm::Word;
using Chars = std::array<char, max_line_size>;

constexpr std::uint64_t next_version = std::uint64_t{1} << 32U;
constexpr auto relaxed = std::memory_order_relaxed;

std::size_t words_for(std::size_t line_size) {
    return 1 + shm::round_up(line_size, sizeof(Word)) / sizeof(Word);
}

std::string_view load_line(const Word* cell, std::uint64_t first_word, Chars& chars) {
    const auto size = static_cast<std::uint32_t>(first_word);
    shm::load_words(chars.data(), cell + 1, size);
    return {chars.data(), size};
}

/// The fences order the stores for the other thread, and for whoever comes after a kill.
void store_line(Word* cell, const Chars& chars, std::size_t size) {
    const std::uint64_t version = cell->load(relaxed) / next_version * next_version;
    cell->store(version + next_version, relaxed);
    std::atomic_thread_fence(std::memory_order_release);
    shm::store_words(cell + 1, chars.data(), size);
    cell->store(version + 2 * next_version + size, std::memory_order_release);
}

}  // namespace

std::size_t Cells::size_for(std::uint32_t count, std::size_t line_size) {
    return sizeof(Head) + (count + std::size_t{1}) * words_for(line_size) * sizeof(Word);
}

Cells::Cells(std::span<std::byte> zeroed, std::uint32_t count, std::size_t line_size,
             bool& has_news)
    : head_{reinterpret_cast<Head*>(zeroed.data())},
      words_{reinterpret_cast<Word*>(head_ + 1)},
      words_per_cell_{words_for(line_size)},
      changed_(count / 64 + 1),
      has_news_{has_news} {
    assert(line_size <= max_line_size && zeroed.size() >= size_for(count, line_size));
    head_->size = zeroed.size();
    head_->words_per_cell = words_per_cell_;
    free_.reserve(count);
}

void Cells::write(CellId& cell, std::string_view line) {
    assert(words_for(line.size()) <= words_per_cell_);
    if (cell != no_cell) {
        Chars chars;
        if (content_of(load_line(at(cell), at(cell)->load(relaxed), chars)) == content_of(line)) {
            return;
        }
    } else if (free_.empty()) {
        cell = static_cast<CellId>(head_->used.load(relaxed));
        assert(cell < free_.capacity());
        head_->used.store(cell + 1, relaxed);
    } else {
        cell = free_.back();
        free_.pop_back();
    }
    store(cell, line);
}

void Cells::erase(CellId& cell) {
    if (cell != no_cell) {
        store(cell, {});
        free_.push_back(std::exchange(cell, no_cell));
    }
}

void Cells::store(CellId cell, std::string_view line) {
    Chars chars;
    std::fill(chars.begin() + line.copy(chars.data(), chars.size()),
              chars.begin() + shm::round_up(line.size(), sizeof(Word)), '\0');
    store_line(words_, chars, line.size());
    head_->pending.store(cell + 1, std::memory_order_release);
    std::atomic_thread_fence(std::memory_order_release);
    store_line(at(cell), chars, line.size());
    head_->pending.store(0, std::memory_order_release);
    std::atomic_thread_fence(std::memory_order_release);
    // Release: whoever takes the bit finds this line, or a later one.
    changed_[cell / 64].fetch_or(std::uint64_t{1} << cell % 64, std::memory_order_release);
    has_news_ = true;
}

bool Cells::take_changes(const std::function<void(CellId, std::string)>& take) {
    bool has_all = true;
    for (std::size_t word = 0; word < changed_.size(); ++word) {
        std::uint64_t bits = changed_[word].load(relaxed) != 0
                                 ? changed_[word].exchange(0, std::memory_order_acquire)
                                 : 0;
        for (; bits != 0; bits &= bits - 1) {
            const auto cell = static_cast<CellId>(word * 64 + std::countr_zero(bits));
            const std::uint64_t first_word = at(cell)->load(std::memory_order_acquire);
            Chars chars;
            const std::string_view line = load_line(at(cell), first_word, chars);
            std::atomic_thread_fence(std::memory_order_acquire);
            // A write that is under way will set its bit again.
            if ((first_word & next_version) == 0 && at(cell)->load(relaxed) == first_word) {
                take(cell, std::string{line});
            } else {
                has_all = false;
            }
        }
    }
    return has_all;
}

bool Cells::read(std::span<const std::byte>& rest, std::vector<std::string>& lines) {
    if (rest.size() < sizeof(Head)) {
        return false;
    }
    const auto& head = *reinterpret_cast<const Head*>(rest.data());
    const std::uint64_t size = head.size;
    const std::uint64_t words = head.words_per_cell;
    if (size < sizeof(Head) || size > rest.size() || size % sizeof(Word) != 0 || words == 0 ||
        words > words_for(max_line_size) ||
        head.used >= (size - sizeof(Head)) / sizeof(Word) / words) {
        return false;
    }
    const auto* const spare = reinterpret_cast<const Word*>(&head + 1);
    for (std::uint64_t place = 1; place <= head.used; ++place) {
        const Word* const cell = place == head.pending ? spare : spare + place * words;
        const std::uint64_t first_word = *cell;
        if ((first_word & next_version) != 0 || words_for(first_word % next_version) > words) {
            return false;
        }
        if (Chars chars; first_word % next_version != 0) {
            lines.emplace_back(load_line(cell, first_word, chars));
        }
    }
    rest = rest.subspan(size);
    return true;
}

}  // namespace rtiod::memory
