#include "rtio/core/memory/memory.hpp"

#include "shm/key_index.hpp"

namespace rtiod::memory {
namespace {

constexpr std::array<char, 8> magic{'R', 'T', 'I', 'O', 'M', 'E', 'M', '\n'};
constexpr std::uint64_t version = 1;

std::array<char, 40> padded(std::string_view boot) {
    std::array<char, 40> chars{};
    boot.copy(chars.data(), chars.size());
    return chars;
}

void take_sound(const std::vector<std::string>& lines, Recollection& recollection) {
    for (const std::string& line : lines) {
        if (Entry::parse(line)) {
            recollection.lines.emplace(path_of(line), line);
        } else {
            recollection.has_gaps = true;
        }
    }
}

}  // namespace

Memory::Memory(Reserve reserve, std::string_view boot, Recollection recollection)
    : reserve_{std::move(reserve)},
      recollection_{std::move(recollection)},
      boot_tag_{boot.empty() ? 0 : shm::KeyIndex::hash(boot) | 1U} {
    const std::span<std::byte> place = reserve_(sizeof(Head));
    head_ = new (place.data()) Head{magic, version, place.size(), 0, padded(boot), 0};
}

std::optional<Memory::Left> Memory::read(std::span<const std::byte> left, std::string_view boot) {
    if (left.empty()) {
        return std::nullopt;
    }
    if (left.size() < sizeof(Head)) {
        return Left{{.has_gaps = true}};
    }
    const auto& head = *reinterpret_cast<const Head*>(left.data());
    if (head.magic != magic || head.version != version || head.size > left.size() ||
        head.size % sizeof(shm::Word) != 0) {
        return Left{{.has_gaps = true}};
    }
    // Where run_dir is on a disk, a power cut may have left any mix of old and new.
    if (head.boot != padded(boot)) {
        return std::nullopt;
    }
    Left found{.batch = head.batch};
    bool& has_gaps = found.recollection.has_gaps;
    std::vector<std::string> lines;
    left = left.subspan(head.size);
    for (std::uint64_t table = 0; table < head.tables && !has_gaps; ++table) {
        has_gaps = !Cells::read(left, lines);
    }
    take_sound(lines, found.recollection);
    return found;
}

Cells& Memory::add_cells(std::uint32_t count, std::size_t line_size) {
    ++head_->tables;
    const std::span<std::byte> place = reserve_(Cells::size_for(count, line_size));
    places_.emplace_back(place);
    return cells_.emplace_back(place, count, line_size, has_news_);
}

Memory::Left Memory::save() const {
    std::vector<std::string> lines;
    for (std::span<const std::byte> place : places_) {
        Cells::read(place, lines);
    }
    Left left{.batch = head_->batch};
    take_sound(lines, left.recollection);
    return left;
}

void Memory::Left::carry(Archive& archive) {
    std::vector<std::string> lines;
    for (const auto& [path, line] : recollection.lines) {
        lines.push_back(line);
    }
    RTIO_CARRY(archive, lines, batch);
    if (archive.is_loading()) {
        take_sound(lines, recollection);
    }
}

Entry Memory::recall(std::string_view path) {
    const auto found = recollection_.lines.find(path);
    return found != recollection_.lines.end()
               ? Entry::parse(recollection_.lines.extract(found).mapped()).value()
               : Entry{};
}

std::vector<std::string> Memory::paths_in(std::string_view folder) const {
    const std::string start = std::string{folder} + '/';
    std::vector<std::string> paths;
    for (auto line = recollection_.lines.lower_bound(start);
         line != recollection_.lines.end() && line->first.starts_with(start); ++line) {
        paths.push_back(line->first);
    }
    return paths;
}

}  // namespace rtiod::memory
