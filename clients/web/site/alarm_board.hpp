// The library's list of alarms, with a memory of where an alarm was. A fence's alarm is over in a
// second or two, and whoever looks up from their desk must still see the place.
#pragma once

#include <set>

#include "clients/web/site/rows.hpp"

namespace web {

class AlarmBoard {
public:
    /// Of the ended alarms that no zone covers. A zone keeps its own until it is acknowledged.
    static constexpr std::chrono::hours ended_kept_for{1};
    static constexpr std::size_t most_ended = 200;

    void take(const rtio::Event& event);
    /// The rows `alarm:PATH`, `zone:NAME` and `order`.
    void add_rows(rtio::Client& site, Rows& rows);

private:
    static constexpr std::size_t most_risen = 10'000;
    static constexpr std::size_t longest_trail = 64;

    void remember(rtio::Client& site, std::vector<rtio::Alarm>& alarms);
    std::vector<rtio::Alarm> ended();
    std::string trail_of(const rtio::Alarm& alarm, std::set<std::string>& trail);
    void note_loss();

    std::vector<rtio::Reading> risen_;  ///< Since the last rows.
    /// The alarms that no zone covers, whether they stand or have ended.
    std::map<std::string, rtio::Alarm> uncovered_;
    std::set<std::string> standing_;
    /// For each zone: the sources that have tripped since it was last acknowledged.
    std::map<std::string, std::set<std::string>, std::less<>> trails_;
};

}  // namespace web
