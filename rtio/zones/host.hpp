// All that the zones need of the site around them.
#pragma once

#include "rtio/core/io.hpp"
#include "rtio/core/memory/memory.hpp"
#include "rtio/core/pool.hpp"

namespace rtiod {

struct Relay {
    LinkId link;
    RecordId record;
    unsigned bit;
};

class ZoneHost {
public:
    /// Nullopt asks for the state that the relay had at start.
    virtual void drive(const Relay& relay, std::optional<bool> alarm) = 0;
    virtual void finish(const Ticket& /*ticket*/, Outcome /*outcome*/,
                        std::string_view /*reason*/) {}
    virtual void log(std::string_view /*line*/) {}
    /// As Io's.
    virtual Duration utc_offset(WallTime /*time*/) const { return {}; }
    virtual Duration time_asleep() const { return {}; }

protected:
    ~ZoneHost() = default;
};

/// Cells of the memory for one kind of line. Without a memory, it keeps nothing.
class KeptLines {
public:
    KeptLines() = default;
    /// `size` is that of the longest path with its values.
    KeptLines(memory::Memory* memory, std::size_t count, std::size_t size)
        : memory_{memory},
          cells_{memory != nullptr && count > 0
                     ? &memory->add_cells(count, size + memory::trailer_size)
                     : nullptr} {}

    memory::Entry recall(std::string_view path) const {
        return memory_ != nullptr ? memory_->recall(path) : memory::Entry{};
    }
    std::vector<std::string> paths_in(std::string_view folder) const {
        return memory_ != nullptr ? memory_->paths_in(folder) : std::vector<std::string>{};
    }
    /// A line with no values gives its cell back.
    void write(memory::CellId& cell, memory::Line& line, WallTime now) const {
        if (cells_ != nullptr) {
            line.has_values() ? cells_->write(cell, line.finish(now)) : cells_->erase(cell);
        }
    }

private:
    memory::Memory* memory_ = nullptr;
    memory::Cells* cells_ = nullptr;
};

/// What one number takes of a line at most.
constexpr std::size_t kept_number_size = memory::Line::size_of("+abcdefg", 8);

}  // namespace rtiod
