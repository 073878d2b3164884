// Times as people give them, as the journal stores them, and as people are shown them.
#pragma once

#include <rtio/value.hpp>

namespace journal {

using rtio::Timestamp;

struct Range {
    /// Either may be empty. Throws UsageError.
    static Range parse(const std::string& since, const std::string& until,
                       Timestamp now = std::chrono::system_clock::now());

    std::optional<Timestamp> since;
    std::optional<Timestamp> until;  ///< It is not included.
};

/// Takes what rtio::format_time gives. Anything else reads as 1970.
Timestamp read_stored_time(std::string_view text);

/// As `2026-01-31 09:00:00 CET`.
std::string show_local(Timestamp time, bool with_milliseconds = false);

}  // namespace journal
