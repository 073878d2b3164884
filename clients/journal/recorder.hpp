#pragma once

#include "clients/journal/store.hpp"

namespace journal {

/// Stores every event until SIGTERM or SIGINT. Throws if some could not be stored by then.
void record(const std::string& run_dir, const std::string& path, Retention retention);

}  // namespace journal
