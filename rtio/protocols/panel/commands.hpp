// The information frames that we send: one at a time, each until it is acknowledged.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

struct Job {
    static Job of(CommandCode code, std::uint8_t station = 1);
    static Job of(const Command& given, const Host& host);
    /// The confirmation of a BAS mode frame.
    static Job confirming(Bytes mode_body);

    /// Call it on first sending, when "now" has its meaning.
    void stamp(const Host& host);
    bool has_code(CommandCode code) const {
        return is_full(body) && Notice::decode(body).code == code;
    }
    /// Nullopt unless it asks a whole station for its report.
    std::optional<std::uint8_t> station_to_report() const;

    bool from_client = false;
    Ticket ticket;
    Time deadline = never;
    Body body;
    bool needs_time = false;

    Time waiting_since = never;
    bool is_inquiry = false;  ///< The Inquiry awaits its outcome.
    std::uint16_t serial = 0;
    unsigned sends_in_turn = 0;
    unsigned sends_unprompted = 0;

    unsigned sends() const { return sends_in_turn + sends_unprompted; }
    void carry(Archive& archive);
};

}  // namespace rtiod::panel
