// The library's list of alarms, with a memory of where an alarm was. A fence's alarm is over in a
// second or two, and whoever looks up from their desk must still see the place.
#pragma once

#include "clients/web/site/ended_alarms.hpp"
#include "clients/web/site/rows.hpp"

namespace web {

class AlarmBoard {
public:
    void take(const rtio::Event& event);
    /// The rows `alarm:PATH`, `zone:NAME` and `order`.
    void add_rows(rtio::Client& site, Rows& rows);

private:
    /// The sources that have tripped since a zone was last acknowledged.
    struct Trail {
        void add(const std::string& source);

        std::vector<std::string> sources;  ///< The oldest first.
        // As the zone's events have them, which come before that of its count.
        std::string cause;
        bool is_cause_stale = false;
    };

    std::string row_of(rtio::Client& site, const rtio::Alarm& alarm);

    EndedAlarms ended_;
    std::map<std::string, Trail> trails_;
};

}  // namespace web
