// Keeps this process's memory alive across an exec. Freeing it takes about 0.2 ms a megabyte, which
// the exec would otherwise spend while the site stands still.
#pragma once

#include <sys/types.h>

#include <array>
#include <vector>

#include "base/posix.hpp"

namespace rtiod {

/// A child that shares the memory, and does nothing but wait until a pipe is closed.
class AddressSpaceHolder {
public:
    /// If there can be none, the exec only takes longer.
    AddressSpaceHolder();
    AddressSpaceHolder(const AddressSpaceHolder&) = delete;
    ~AddressSpaceHolder();

    /// Whoever closes this lets it go.
    rtio::base::Fd release;

private:
    std::vector<std::byte> stack_;
    std::array<int, 2> ends_{};
    pid_t child_ = -1;
};

}  // namespace rtiod
