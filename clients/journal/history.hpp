// What the journal's rows add up to: alarms, outages and bypasses, each from its start to its end.
#pragma once

#include <deque>
#include <memory>

#include "clients/journal/database.hpp"
#include "clients/journal/times.hpp"

namespace journal {

/// An operator's command.
struct Action {
    Timestamp time;
    std::uint32_t uid = 0;
    std::string user;
    std::string by;
    std::string note;
};

/// Its texts belong to the History.
struct Episode {
    enum class Kind { alarm, outage, bypass };

    Kind kind;
    /// `zone/NAME`, a point, a link or a device. An outage may also be of `rtiod` or
    /// `rtio-journal`.
    std::string_view point;
    std::string_view label;
    Timestamp start;
    std::optional<Timestamp> end;
    std::string_view cause;  ///< Of a zone's alarm; or the source that is bypassed.
    std::string_view cause_label;
    bool cause_stale = false;
    bool takes_ack = false;
    bool is_hidden = false;  ///< Another alarm tells of it.
    /// The `ack` or `bypass` that has answered an alarm, or the command that has begun a bypass.
    std::shared_ptr<const Action> action;
};

struct FrequentSource {
    std::string_view point;
    std::string_view label;
    std::size_t alarms = 0;
};

class History {
public:
    /// It reads all rows, since an alarm may begin before the range and be acknowledged after it.
    History(Database& database, const Range& range);
    ~History();

    /// Those that reach into the range, in the order of their starts.
    std::vector<const Episode*> episodes(Episode::Kind kind) const;
    /// Those with the most alarms that began within the range.
    std::vector<FrequentSource> most_frequent(std::size_t count) const;
    /// Of the last row; nullopt if there is none.
    std::optional<Timestamp> last_time() const;

private:
    class Reader;
    std::unique_ptr<Reader> reader_;
};

}  // namespace journal
