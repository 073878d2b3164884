// The points, commands and counters of a STAR link.
#pragma once

#include "rtio/core/alarms/member_spec.hpp"
#include "rtio/protocols/star/radio.hpp"

namespace rtiod::star {

enum ReaderField : unsigned {
    online,
    first_flag,
    status_c = first_flag + status_flags.size(),
    status_d
};
/// One field for each SealValue follows.
enum SealField : unsigned { present, heard_by, tampered, wire_open, low_battery, first_value };

enum class StarCount : unsigned {
    missed_replies = unsigned(Count::first_own),  ///< The reader's misses of T_RLSC.
    missed_acks,                                  ///< Our misses of T_ACK.
    session_errors,
    verifies,
    alerts,
};
constexpr auto ack_delay = Timing::first_own;

constexpr std::size_t max_listed_seals = 256;

/// The code of a command that stays within the reader.
std::uint8_t code_of(std::string_view command);

shm::Schema line_schema();
shm::Schema reader_schema();
/// `readers` are the paths of their records.
MemberSpec seal_members(std::vector<std::string> readers, std::uint32_t limit);

}  // namespace rtiod::star
