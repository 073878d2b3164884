// Why a point is stale, in words for `rtioctl get`, `top` and the log.
#pragma once

#include <array>
#include <string_view>

namespace rtiod {

/// One of those below, or one that its protocol has given to DirectoryBuilder::add_reasons.
using Why = std::string_view;

constexpr Why why_port_closed = "the link's port is closed or lost";
constexpr Why why_stalled = "rtiod stalled for 10 s or more, and has not heard from it since";
constexpr Why why_behind = "the link sends more than its budget lets rtiod read";
constexpr Why why_not_told_again =
    "it was not in the last report; it stands until it speaks or is forgotten";
constexpr Why why_recalled = "it is from before the restart, and has not been heard since";
constexpr Why why_lost = "rtiod's memory was damaged, and may have held alarms; see the log";
constexpr Why why_no_room = "it may be one of those whose alarms found no room before the reload";
constexpr Why why_member_stale = "one of those that it sums up is stale";
constexpr Why why_no_witness = "the link has nothing to listen with";

inline constexpr std::array common_reasons{why_port_closed,    why_stalled,      why_behind,
                                           why_not_told_again, why_member_stale, why_no_witness,
                                           why_recalled,       why_lost,         why_no_room};

}  // namespace rtiod
