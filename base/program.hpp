// What every program does on its way in and out.
#pragma once

#include <functional>
#include <stdexcept>
#include <string_view>

namespace rtio::base {

/// A file or an argument that cannot be used. The message names the place, the cause and, if it
/// can, the cure.
struct UsageError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// Runs `run`, and turns what it throws into a message and the exit status: 2 for a UsageError, and
/// else 1.
int run_program(const char* name, const std::function<int()>& run);

/// One line on stderr behind the program's name, from any thread.
void log(std::string_view line);

}  // namespace rtio::base
