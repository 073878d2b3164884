// The information frames that we send: one at a time, each until it is acknowledged.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

struct Job {
    static Job of(CommandCode code);
    static Job of(const Command& given, const Host& host);
    /// The confirmation of a BAS mode frame.
    static Job confirming(Bytes mode_body);

    /// Call it on first sending, when "now" has its meaning.
    void stamp(const Host& host);
    /// Whether the panel's answer to it covers every device.
    bool asks_for_full_report() const;

    bool from_client = false;
    Ticket ticket;
    Time deadline = never;
    Body body;
    bool needs_time = false;

    std::uint16_t serial = 0;
    unsigned sends = 0;
};

}  // namespace rtiod::panel
