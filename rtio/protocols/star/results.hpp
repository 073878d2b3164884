// From what a reader or its seals answered to a command's outcome.
#pragma once

#include "rtio/protocols/star/commands.hpp"

namespace rtiod::star {

/// For a command that stays within the reader.
void finish_short(const Host& host, const Job& job, const Response& response);
/// For a radio command whose sessions are over. `last` has the records of the last.
void finish_radio(const Host& host, const Job& job, Bytes last);
/// For a radio command that `response` has cut short.
void abort_radio(const Host& host, const Job& job, const Response& response);

}  // namespace rtiod::star
