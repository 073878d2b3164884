// The control socket. The service opens with a greeting that hands over a channel, or a refusal.
// After that the socket tells each side when the other has gone. A reload ends every channel: the
// replies that are still owed then come on the socket, one a packet, just before it is closed.
#pragma once

#include <sys/un.h>

#include <string>

#include "base/posix.hpp"

namespace rtio::shm {

constexpr const char* control_file = "control";
constexpr std::uint32_t channel_version = 1;

struct Greeting {
    std::string refusal;  ///< Empty if the client is admitted.
    base::Fd memory;
    base::Fd doorbell;  ///< An eventfd that the client writes to after queuing a command.
};

base::Fd make_control_socket(int flags = 0);
/// Goes through an open directory, so that the run directory's path may be of any length.
sockaddr_un control_address(const base::Fd& run_dir, const char* name = control_file);

/// Never blocks. A client that has gone is noticed later, as any other is.
void send_greeting(const base::Fd& socket, const Greeting& greeting);
/// Throws std::system_error.
Greeting receive_greeting(const base::Fd& socket);

}  // namespace rtio::shm
