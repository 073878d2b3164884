// The system functions that clients can ask for: from arguments to data, and from reply to outcome.
#pragma once

#include "rtio/core/machine.hpp"
#include "rtio/protocols/ipp/codec.hpp"

namespace rtiod::ipp {

struct Job {
    Job() = default;
    Job(const Command& command, std::uint8_t to, const Host& host);

    /// The request's data. Call it on sending, when "now" has its meaning for set-clock.
    Bytes prepare(const Host& host);
    bool expects_reply() const;
    /// Gives the outcome for a reply that has passed is_well_formed().
    void finish(const Host& host, const Frame& reply) const;
    void carry(Archive& archive) { RTIO_CARRY(archive, ticket, deadline, address, function, data); }

    Ticket ticket;
    Time deadline;
    std::uint8_t address = 0;
    std::uint16_t function = 0;
    Buffer<max_tag_size + 1> data;
};

/// Whether a reply has a length that its function allows.
bool is_well_formed(const Frame& reply);

}  // namespace rtiod::ipp
