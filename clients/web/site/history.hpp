// /api/history: the journal's report. rtio-journal makes it in a process of its own, since the
// report of a large journal takes more memory than this program may have.
#pragma once

#include "clients/web/http/message.hpp"

namespace web {

/// Takes the parameters since, until, kind and match. It may take seconds. Throws Refusal.
Response read_history(const std::string& journal, const Request& request, bool as_csv);

}  // namespace web
