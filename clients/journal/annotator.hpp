// What the report needs beyond the events themselves: labels, the inputs that are true when all is
// well, and the values that the journal has not seen come.
#pragma once

#include <set>

#include "clients/journal/store.hpp"

namespace journal {

/// The `text` of a row whose point is set, and is a key switch or a source that a zone inverts.
constexpr std::string_view no_alarm_text = "no alarm for its zone";

class Annotator {
public:
    /// Before the watch's first event.
    Annotator(const std::string& run_dir, const rtio::Watch& watch);

    /// Adds the event's row, with any that must come before or after it.
    void add(rtio::Event event, std::vector<Row>& rows);

private:
    Row row_of(rtio::Event event, bool standing) const;
    void read_zones();
    void complete_cause(const rtio::Event& event, std::vector<Row>& rows);
    void restate(const rtio::Event& gap, std::vector<Row>& rows);

    rtio::Client site_;
    const rtio::Watch& watch_;
    std::string run_;
    std::set<std::string, std::less<>> no_alarms_;  ///< Flags, bits, and whole bit sets.
    std::map<std::string, rtio::Reading> unrecorded_causes_;
};

}  // namespace journal
