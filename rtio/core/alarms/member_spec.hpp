// What a protocol says of its members: the detectors, seals or inputs that come and go at run time.
// From this follow their pool, the link's summaries, its point `overflow`, and `forget`.
#pragma once

#include "rtio/core/alarms/table.hpp"
#include "rtio/core/directory_builder.hpp"

namespace rtiod {

/// A point of the link that is true if a flag is true for any member.
struct SummarySpec {
    std::string name;
    unsigned field = 0;
    /// Instead: if the flag is false for any member that the site file lists.
    bool absence = false;
};

struct MemberSpec {
    std::string noun;    ///< As in "seal". The site file's key for `limit` is then max_seals.
    std::string folder;  ///< Below the link; may be empty.
    shm::Schema schema;
    std::vector<shm::KeyPart> key;
    std::uint32_t limit = 0;
    /// The fields that the witness tells of unasked, so that its silence means "normal". With
    /// none, the members are polled, and each is current only once it has been heard again.
    Fields announced = 0;
    /// The paths of their records. One that announces is the only one.
    std::vector<std::string> witnesses;
    std::vector<SummarySpec> summaries;
    /// Whether the witness can be asked for all that stands.
    bool has_roll_call = false;
    /// The first parts of the key. With them, the link takes `forget` for all members that match.
    std::vector<shm::Argument> key_arguments;
};

constexpr std::string_view forget_command = "forget";
constexpr std::string_view forget_overflow_command = "forget-overflow";
constexpr std::string_view overflow_point = "overflow";

/// After the link has described all else.
void describe_members(DirectoryBuilder& builder, const std::string& link, MemberSpec members);

}  // namespace rtiod
