#include "rtio/core/memory/ledger.hpp"

#include <charconv>

namespace rtiod::memory {
namespace {

constexpr std::string_view format_name = "rtio-memory ";
constexpr std::string_view heading = "rtio-memory 1\n";
/// No path begins so.
constexpr std::string_view end_of_batch = ".";
/// The file may grow to twice what it needs, and this much more.
constexpr std::size_t slack = std::size_t{64} * 1024;

bool is_of_later_version(std::string_view file) {
    unsigned version = 0;
    if (file.starts_with(format_name)) {
        std::from_chars(file.begin() + format_name.size(), file.end(), version);
    }
    return version > 1;
}

}  // namespace

Ledger::Ledger(std::optional<std::string_view> file) {
    // Even with nothing in it there is a file, so that a later failure to write can leave a trace.
    is_outdated_ = true;
    if (!file) {
        return;
    }
    if (is_of_later_version(*file)) {
        problem_ = "is from a later version of rtio";
        return;
    }
    // Each sound line is true by itself, so all of them count, whatever is wrong around them.
    bool is_damaged = !file->starts_with(heading);
    bool ends_batch = false;
    std::string_view rest = file->substr(std::min(heading.size(), file->size()));
    for (std::size_t end = 0; (end = rest.find('\n')) != std::string_view::npos;
         rest.remove_prefix(end + 1)) {
        const bool is_sound = take_line(rest.substr(0, end));
        is_damaged = is_damaged || !is_sound;
        ends_batch = is_sound && path_of(rest) == end_of_batch;
    }
    if (is_damaged || !ends_batch || !rest.empty()) {
        problem_ = is_damaged ? "is damaged" : "stops short (as after a power cut or a full disk)";
    }
    can_append_ = problem_.empty();
    is_outdated_ = !can_append_;
    file_size_ = file->size();
    for (const auto& [path, line] : lines_) {
        // Unless its owner writes it again.
        changes_[path];
        first_size_ += line.size();
    }
}

bool Ledger::take_line(std::string_view line) {
    const auto entry = Entry::parse(line);
    if (!entry) {
        return false;
    }
    const std::string path{path_of(line)};
    if (path == end_of_batch) {
        batch_ = entry->number("batch");
    } else if (entry->values.empty()) {
        lines_.erase(path);
    } else {
        lines_[path] = line;
    }
    return true;
}

Recollection Ledger::recollect(std::optional<Memory::Left> left) const {
    // A run with another run_dir may have written the file since.
    if (left && !left->recollection.has_gaps && left->batch >= batch_) {
        return std::move(left->recollection);
    }
    Recollection found{lines_, !problem_.empty()};
    if (left && left->recollection.has_gaps) {
        found.has_gaps = true;
        found.lines.merge(left->recollection.lines);
    }
    return found;
}

void Ledger::take_change(Place place, std::string line) {
    // Its last path may have gone to another cell, which may have been looked at first.
    if (const auto last = paths_.extract(place)) {
        if (const auto owner = places_.find(last.mapped());
            owner != places_.end() && owner->second == place) {
            places_.erase(owner);
            changes_[last.mapped()].clear();
        }
    }
    if (!line.empty()) {
        const std::string& path = paths_[place] = path_of(line);
        places_[path] = place;
        changes_[path] = std::move(line);
    }
}

std::optional<Ledger::Write> Ledger::next_write(Memory& memory) {
    const std::uint64_t asked = memory.receipts_asked();
    bool has_all = true;
    for (std::size_t table = 0; table < memory.cells().size(); ++table) {
        has_all &= memory.cells()[table].take_changes([&](CellId cell, std::string line) {
            take_change({table, cell}, std::move(line));
        });
    }
    covered_ = has_all ? asked : covered_;
    Write write;
    for (auto& [path, line] : std::exchange(changes_, {})) {
        const auto known = lines_.find(path);
        if (line.empty() && known != lines_.end()) {
            lines_.erase(known);
            write.text.append(Line{path, {}}.finish({})) += '\n';
        } else if (!line.empty() &&
                   (known == lines_.end() || content_of(known->second) != content_of(line))) {
            write.text.append(line) += '\n';
            lines_[path] = std::move(line);
        }
    }
    if (write.text.empty() && !is_outdated_) {
        return std::nullopt;
    }
    if (!can_append_ || file_size_ > 2 * first_size_ + slack) {
        write = {true, std::string{heading}};
        for (const auto& [path, line] : lines_) {
            write.text.append(line) += '\n';
        }
        file_size_ = 0;
        first_size_ = write.text.size();
    }
    memory.set_batch(++batch_);
    write.text.append(Line{end_of_batch, {}}.add("batch", batch_).finish({})) += '\n';
    file_size_ += write.text.size();
    return write;
}

void Ledger::on_written(bool whole) {
    can_append_ = whole;
    is_outdated_ = !whole;
}

std::optional<Receipt> Ledger::take_receipt(int error) {
    return std::exchange(answered_, covered_) != covered_ ? std::optional{Receipt{covered_, error}}
                                                          : std::nullopt;
}

}  // namespace rtiod::memory
