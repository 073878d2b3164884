// One entry of the event ring.
#pragma once

#include <array>
#include <cstdint>

#include "shm/record.hpp"

namespace rtio::shm {

/// An entry about a record says both what was and what is. A reader can therefore wind a snapshot
/// back to any entry still in the ring, and replay from there.
enum class EntryKind : std::uint8_t {
    value = 1,  ///< Payload: the new value, the old one (unless a message), the device's own time.
    quality,    ///< Only the standing changed. Payload: the device's own time.
    gate,       ///< The record's gate went from `before.gate` to `after.gate`.
    appear,     ///< A pooled record was taken. Payload: its key.
    vanish,     ///< A pooled record was given back. Payload: its key.
    command,    ///< Payload: an Audit, then the command as text.
    outcome,    ///< Payload: an Audit, then the reason. `field` holds the Outcome.
    remark,     ///< Follows a command, and is published with it. `field` holds the Remark.
};

/// What a person has added to a command. The payload is its text.
enum class Remark : std::uint8_t { by, note };
using Remarks = std::array<std::string_view, 2>;

/// Who sent a command.
struct Audit {
    std::uint64_t command_seq = 0;
    std::uint32_t uid = 0;
    std::uint32_t pid = 0;
};

constexpr std::size_t max_payload_size = 192;
constexpr std::size_t max_device_time_size = 24;

struct Entry {
    static constexpr std::size_t head_size = 56;

    std::int64_t time_ns = 0;  ///< Unix time.
    std::uint32_t record = no_record;
    std::uint16_t schema = vacant;
    std::uint16_t size = 0;  ///< Of the payload.
    EntryKind kind{};
    std::uint8_t field = 0;
    std::array<std::uint8_t, 6> reserved{};
    Standing before;
    Standing after;
    std::array<std::uint8_t, max_payload_size> payload_bytes;

    /// Of an outcome whose command came before a reload; else 0.
    std::uint64_t& command_run() { return before.qualities; }
    Bytes payload() const { return {payload_bytes.data(), size}; }
    /// Adds as much of `bytes` as fits.
    void append(Bytes bytes) {
        const std::size_t count = std::min(bytes.size(), max_payload_size - size);
        std::copy_n(bytes.begin(), count, payload_bytes.begin() + size);
        size = static_cast<std::uint16_t>(size + count);
    }
};

static_assert(offsetof(Entry, payload_bytes) == Entry::head_size && sizeof(Entry) == 248);

/// How much of a value entry's payload the values of this field take.
inline std::size_t values_size(const Field& field) {
    return field.size() * (field.message ? 1 : 2);
}

}  // namespace rtio::shm
