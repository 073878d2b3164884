// A client's command, from its arguments to what goes on the wire.
#pragma once

#include "rtio/protocols/star/reader.hpp"
#include "rtio/protocols/star/schema.hpp"

namespace rtiod::star {

/// A command that has been taken. One that is too large for one radio session takes several.
struct Job {
    Ticket ticket;
    Time deadline;
    Time due;
    Reader* reader = nullptr;  ///< Null for a broadcast.
    bool started = false;      ///< Some of it has reached the wire.

    // Within the reader.
    Request request;
    const Parameter* parameter = nullptr;
    std::optional<std::uint32_t> reader_id;
    std::optional<std::uint16_t> new_address;
    std::uint32_t new_baud = 0;
    Duration pause{};

    // On the radio, or saved for it.
    const RadioCommand* radio = nullptr;
    Transmission transmission;
    Bounded<SealId, max_listed_seals> seals;  ///< Empty for all.
    Buffer<max_hex_size> data;
    std::size_t base = 0;
    std::size_t total = 0;  ///< Seals or bytes.
    std::size_t done = 0;
    Buffer<12288> records;  ///< Of the sessions so far.

    /// Fills it in. Returns why the command is rejected; nothing if it is not.
    Message read(const Command& command, const Config& config, WallTime now,
                 std::size_t seals_around);

    /// The next session's command.
    Transmission next_part(Dialect dialect) const;
    /// Notes that session's sound results. Returns whether another must follow.
    bool advance(Bytes results);
    /// All but its reader.
    void carry(Archive& archive);
};

}  // namespace rtiod::star
