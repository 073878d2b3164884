// How a program asks count_tool.cpp for its count.
#pragma once

#include <valgrind/valgrind.h>

namespace bench {

/// A client request. It returns the instructions that the calling thread has executed so far.
constexpr unsigned count_request = VG_USERREQ_TOOL_BASE('I', 'C');

}  // namespace bench
