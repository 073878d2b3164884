// Reads a text file however an editor saved it.
#pragma once

#include <string>

#include "base/program.hpp"

namespace rtio::config {

using ConfigError = base::UsageError;

constexpr std::size_t max_file_size = std::size_t{8} << 20U;
constexpr std::size_t max_line_size = 16384;

/// Stands in for each byte that was not valid UTF-8, as a legacy code page leaves them.
constexpr std::string_view bad_byte_mark = "\xEF\xBF\xBD";

std::string read_file(const std::string& path);

/// UTF-8 with LF line ends and no byte-order mark, from UTF-8, UTF-16 or UTF-32 with any line ends.
std::string normalise_text(const std::string& name, std::string_view bytes);

}  // namespace rtio::config
