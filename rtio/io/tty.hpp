// Opening a tty. It can block, so it is never done on the real-time thread.
#pragma once

#include "base/posix.hpp"
#include "rtio/core/port_spec.hpp"

namespace rtiod {

struct OpenTty {
    rtio::base::Fd fd;
    std::string warning;
    bool has_reader = false;  ///< Another program was waiting for its bytes.
};

/// Exclusive, raw, 8N1, non-blocking and empty. Throws with the cause and the cure.
OpenTty open_tty(const TtySpec& spec);

bool is_pty(dev_t device);

/// Sets 8N1 at that rate, and reads it back. Throws.
void make_raw(int fd, std::uint32_t baud);

/// Drops what has not left yet, so that it neither holds up closing nor goes out later.
void discard_tty_output(int fd);
/// Lets others open it, though the kernel may hold on to it for a while after it is closed.
void unlock_tty(int fd);

}  // namespace rtiod
