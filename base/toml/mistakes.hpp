// Finds all of a file's mistakes with a reader that stops at the first.
#pragma once

#include <functional>

#include "base/toml/section.hpp"

namespace rtio::config {

/// Hands the file to `read`. After a mistake, it mends or excuses that key in its copy of the file
/// and calls `read` again, keeping quiet about what only follows from an earlier mistake. If there
/// was any, it ends with a ConfigError that has one on each line, in the order of the file.
void read_document(const std::string& name, std::string_view bytes,
                   const std::function<void(const Section& root)>& read);

}  // namespace rtio::config
