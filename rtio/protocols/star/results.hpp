// From what a reader or its seals answered to a command's outcome.
#pragma once

#include "rtio/protocols/star/commands.hpp"

namespace rtiod::star {

/// For a command that stays within the reader.
void finish_short(const Host& host, const Job& job, const Response& response);
/// One element of a result's list "seals".
void write_seal(Json& json, const SealRecord& record, const SealReport& report, bool raw);
/// For a radio command whose sessions are over. `last` has the records of the last. A result that
/// has been `begun` has all of that list but its end.
void finish_radio(const Host& host, const Job& job, Bytes last, std::optional<Json> begun);
/// For a radio command that `response` has cut short.
void abort_radio(const Host& host, const Job& job, const Response& response);

}  // namespace rtiod::star
