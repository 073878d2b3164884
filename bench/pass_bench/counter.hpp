// Counts and profiles the calling thread's instructions, through valgrind.
#pragma once

#include <cstdint>

namespace bench {

// These two need the tool of count_tool.cpp.
std::uint64_t instructions_so_far();
/// Throws unless a loop of known length is counted rightly, and another thread's work is not.
void check_counter();

// These two need `valgrind --tool=callgrind --instr-atstart=no --collect-atstart=no`.
void begin_profile();
/// Has callgrind write its next file.
void end_profile(std::uint64_t pass);

}  // namespace bench
