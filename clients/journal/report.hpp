#pragma once

#include "clients/journal/query.hpp"

namespace journal {

/// Prints each alarm, outage and bypass, and the sources that alarmed most. Of the query it takes
/// all but `paths` and `alarms`.
void print_report(const std::string& path, const Query& query);

}  // namespace journal
