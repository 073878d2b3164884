// Checks a client's request against the directory, the same way for every protocol.
#pragma once

#include <tl/expected.hpp>

#include "rtio/core/machine.hpp"

namespace rtiod {

struct Routed {
    LinkId link;
    Command command;
};

/// The command and its link, or the reason for rejecting it. The command points into `request`,
/// which may be rewritten.
tl::expected<Routed, Message> route(const Points& points, shm::Request& request,
                                    const Ticket& ticket, Time now);

/// The request as a person would type it.
Message describe(const shm::Request& request);

}  // namespace rtiod
