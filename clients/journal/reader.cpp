#include "clients/journal/reader.hpp"

#include <fmt/core.h>

#include "clients/common/program.hpp"
#include "clients/journal/file.hpp"

namespace journal {

Database open_for_reading(const std::string& path, const Range& range) {
    const Timestamp until = range.until.value_or(std::chrono::system_clock::now());
    if (range.since && *range.since >= until) {
        throw clients::UsageError{
            fmt::format("--since is {}, which is not before {}, so the range is empty",
                        show_local(*range.since), range.until ? show_local(until) : "now")};
    }
    const bool is_being_recorded = File::is_being_recorded(path);
    Database database{path, Database::Access::read};
    Statement ends{database,
                   "SELECT (SELECT min(time) FROM entries), (SELECT max(time) FROM entries)"};
    if (!ends.step() || ends.view(0).empty()) {
        clients::log("the journal has no row yet");
        return database;
    }
    const Timestamp first = read_stored_time(ends.view(0));
    const Timestamp last = read_stored_time(ends.view(1));
    if (range.since.value_or(until) < first) {
        clients::log("the journal knows nothing before " + show_local(first));
    }
    if (!is_being_recorded && (range.since || range.until) && until > last) {
        clients::log("no rtio-journal is recording into this file, and it knows nothing after " +
                     show_local(last));
    }
    return database;
}

}  // namespace journal
