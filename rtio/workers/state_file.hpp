// One number in one file, so that it survives a crash or a power cut at any moment.
#pragma once

#include <filesystem>

#include "rtio/core/io.hpp"

namespace rtiod {

/// A file that cannot be used is kept beside it, under a name that ends in `.damaged`.
Recalled read_state_file(const std::filesystem::path& path);

/// Returns an errno value, or 0. After a failure the file is as it was.
int write_state_file(const std::filesystem::path& path, std::uint32_t value);

}  // namespace rtiod
