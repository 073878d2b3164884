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

constexpr Why why_offline = "the reader does not answer";
constexpr Why why_asleep = "the reader has been put to sleep";
constexpr Why why_cannot_verify = "the reader cannot verify";
constexpr Why why_radio_fault = "the reader says that its radio channel is faulty";
constexpr Why why_no_bursts = "Get Burst keeps failing, so the reader's alerts are lost";
constexpr Why why_no_mode = "the reader does not take the MODE that `alerts` needs";
constexpr Why why_left = "the seal has left";
constexpr Why why_unchecked = "the seal is unheard, and its check is overdue";
constexpr Why why_check_failed = "the seal is unheard, and cannot be checked";
constexpr Why why_unreadable =
    "the seal answers with a failure, or with a record that cannot be read";
inline constexpr std::array reasons{
    why_offline, why_asleep, why_cannot_verify, why_radio_fault,  why_no_bursts,
    why_no_mode, why_left,   why_unchecked,     why_check_failed, why_unreadable};

constexpr std::size_t max_listed_seals = 256;

/// The code of a command that stays within the reader.
std::uint8_t code_of(std::string_view command);

shm::Schema line_schema();
shm::Schema reader_schema();
/// `readers` are the paths of their records.
MemberSpec seal_members(std::vector<std::string> readers, std::uint32_t limit);

}  // namespace rtiod::star
