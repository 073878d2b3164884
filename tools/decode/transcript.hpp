// Turns a recording's packets, which are cut anywhere, into frames and what lies between them.
#pragma once

#include <deque>

#include "rtio/core/decode/frame_decoder.hpp"
#include "tools/decode/recording.hpp"

namespace decode {

struct Item {
    Kind kind = Kind::received;
    std::optional<WallTime> begin;  ///< When its first byte was read or written.
    std::optional<WallTime> end;
    ByteString bytes;
    Meaning meaning;
};

class Transcript {
public:
    /// With no `protocol`, it is the one that the recording names, or else fits best.
    Transcript(std::string protocol, std::function<void(const Item&)> emit);

    /// Throws ConfigError if the protocol cannot be told.
    void take(const Packet& packet);
    /// Gives up on the frames that have not ended.
    void finish();

private:
    struct Side {
        Kind direction;
        ByteString held;
        std::deque<std::optional<WallTime>> times;  ///< Of each byte held.
        std::optional<Item> damage;                 ///< Still growing.
    };

    void describe(const Packet& packet);
    void scan(Side& side, bool ended);
    void add_damage(Side& side, Item item, bool begins_frame);
    void flush_damage(Side& side);

    std::string protocol_;
    std::function<void(const Item&)> emit_;
    std::unique_ptr<FrameDecoder> decoder_;
    std::array<Side, 2> sides_{{{Kind::received}, {Kind::sent}}};
    Context context_;
    WallTime last_sent_;
};

}  // namespace decode
