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
    bool is_no_alarm(std::string_view point) const;
    void read_zones();
    std::vector<std::string> points_of(const std::string& source);
    void note_disarming(const rtio::Reading& reading);
    void complete_cause(const rtio::Event& event, std::vector<Row>& rows);
    void restate(const rtio::Event& gap, std::vector<Row>& rows);

    rtio::Client site_;
    const rtio::Watch& watch_;
    std::string run_;
    // The keys are flags, bits, and whole bit sets.
    std::set<std::string, std::less<>> no_alarms_;
    /// To the point `disarmed` of each zone that has it as a source.
    std::multimap<std::string, std::string, std::less<>> sources_;
    std::set<std::string> disarmed_;
    std::map<std::string, rtio::Reading> unrecorded_causes_;
};

}  // namespace journal
