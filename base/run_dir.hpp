// Where the service is, for a program that has not been told.
#pragma once

#include <cstdlib>
#include <string>

namespace rtio::base {

constexpr const char* standard_run_dir = "/run/rtio";

/// `$RTIO_DIR`, unless it is unset or empty.
inline std::string default_run_dir() {
    const char* chosen = secure_getenv("RTIO_DIR");
    return chosen != nullptr && *chosen != '\0' ? chosen : standard_run_dir;
}

}  // namespace rtio::base
