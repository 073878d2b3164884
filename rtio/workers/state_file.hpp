// The files of state_dir, written so that they survive a crash or a power cut at any moment.
#pragma once

#include <filesystem>

#include "rtio/core/io.hpp"

namespace rtiod {

/// Keeps a file that cannot be used under a name that ends in `.damaged`. Returns the words that
/// say so, or nothing, with errno set.
std::string set_aside(const std::filesystem::path& path);

/// A file with one number. It is set aside if it cannot be used.
Recalled read_state_file(const std::filesystem::path& path);

// Each returns an errno value, or 0. Only a failure to append can leave the file changed.
int write_state_file(const std::filesystem::path& path, std::uint32_t value);
int replace_file(const std::filesystem::path& path, std::string_view text);
int append_to_file(const std::filesystem::path& path, std::string_view text);

}  // namespace rtiod
