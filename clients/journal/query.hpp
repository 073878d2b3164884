#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace journal {

struct Query {
    std::vector<std::string> paths;
    std::string since;
    std::string until;
    bool alarms = false;
    std::string kind;        ///< Of a report's records; empty for all.
    std::string match;       ///< What one of a record's texts must contain, in any case.
    std::int64_t last = -1;  ///< Below 0 for all.
    bool json = false;
    bool csv = false;
};

/// Prints the rows that match, oldest first. Gaps and outages of the service concern every path.
void print_rows(const std::string& path, const Query& query);

}  // namespace journal
