// Opens the journal for a question about a range of time.
#pragma once

#include "clients/journal/database.hpp"
#include "clients/journal/times.hpp"

namespace journal {

/// Says on stderr what part of the range the journal knows nothing of, which would otherwise look
/// like a quiet night. Throws UsageError if the range is empty.
Database open_for_reading(const std::string& path, const Range& range);

}  // namespace journal
