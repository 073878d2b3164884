// A ring of messages of any length, from one process to one other that it need not trust.
#pragma once

#include <algorithm>
#include <array>
#include <initializer_list>
#include <optional>
#include <span>

#include "shm/words.hpp"

namespace rtio::shm {

/// Positions count bytes and wrap at 2^32. Each side keeps its own in private memory and only
/// copies it here, so a wild value from the other side can at worst spoil the messages.
struct RingPositions {
    // On separate lines: each has a different writer.
    alignas(cache_line) std::atomic<std::uint32_t> written;
    alignas(cache_line) std::atomic<std::uint32_t> taken;
};

/// The writing end. A message is a 32-bit length and its bytes. `data.size()` is a power of two.
class RingWriter {
public:
    RingWriter(RingPositions& positions, std::span<char> data, std::uint32_t position = 0)
        : positions_{&positions}, data_{data}, written_{position} {}

    /// The longest message that push() would take now.
    std::size_t room() const {
        // Acquire: the reader has finished with the bytes that it has given back.
        const std::uint32_t held = written_ - positions_->taken.load(std::memory_order_acquire);
        return data_.size() - std::min(data_.size(), held + sizeof(std::uint32_t));
    }

    /// Joins the parts into one message. False if it does not fit.
    bool push(std::initializer_list<std::span<const char>> parts) {
        std::uint32_t size = 0;
        for (const auto part : parts) {
            size += static_cast<std::uint32_t>(part.size());
        }
        if (size == 0 || size > room()) {
            return false;
        }
        put({reinterpret_cast<const char*>(&size), sizeof size});
        for (const auto part : parts) {
            put(part);
        }
        // Release: whoever sees the position sees the message. A writer that dies before this
        // store has sent nothing.
        positions_->written.store(written_, std::memory_order_release);
        return true;
    }

    std::uint32_t position() const { return written_; }
    /// Whether the reader has taken everything that was written before `position`.
    bool has_taken(std::uint32_t position) const {
        // Acquire: pairs with the store in pop().
        const std::uint32_t taken = positions_->taken.load(std::memory_order_acquire);
        return static_cast<std::int32_t>(taken - position) >= 0;
    }

private:
    void put(std::span<const char> bytes) {
        const std::size_t at = written_ & (data_.size() - 1);
        const std::size_t first = std::min(bytes.size(), data_.size() - at);
        std::copy_n(bytes.data(), first, &data_[at]);
        std::ranges::copy(bytes.subspan(first), data_.data());
        written_ += static_cast<std::uint32_t>(bytes.size());
    }

    RingPositions* positions_;
    std::span<char> data_;
    std::uint32_t written_;
};

/// The reading end. It copies each message out before anyone looks at it, so a writer that goes on
/// changing the bytes can only spoil its own message.
class RingReader {
public:
    RingReader(RingPositions& positions, std::span<char> data, std::uint32_t position = 0)
        : positions_{&positions}, data_{data}, taken_{position} {}

    /// The next message, in `buffer`; empty if there is none; nullopt if the ring is corrupt.
    std::optional<std::span<char>> pop(std::span<char> buffer) {
        // Acquire: pairs with the store in push().
        const std::uint32_t held = positions_->written.load(std::memory_order_acquire) - taken_;
        if (held == 0) {
            return std::span<char>{};
        }
        std::uint32_t size = 0;
        if (held > data_.size() || held <= sizeof size) {
            return std::nullopt;
        }
        get({reinterpret_cast<char*>(&size), sizeof size});
        if (size == 0 || size > held - sizeof size || size > buffer.size()) {
            return std::nullopt;
        }
        get(buffer.first(size));
        // Release: our loads are done before the writer may reuse the bytes.
        positions_->taken.store(taken_, std::memory_order_release);
        return buffer.first(size);
    }

    std::uint32_t position() const { return taken_; }

private:
    void get(std::span<char> bytes) {
        const std::size_t at = taken_ & (data_.size() - 1);
        const std::size_t first = std::min(bytes.size(), data_.size() - at);
        std::copy_n(&data_[at], first, bytes.data());
        std::copy_n(data_.data(), bytes.size() - first, bytes.data() + first);
        taken_ += static_cast<std::uint32_t>(bytes.size());
    }

    RingPositions* positions_;
    std::span<char> data_;
    std::uint32_t taken_;
};

}  // namespace rtio::shm
