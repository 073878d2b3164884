// The end of a program that runs until it is told to stop.
#pragma once

namespace clients {

/// From now on SIGINT and SIGTERM only set a flag, and end a system call that is waiting.
void catch_stop_signals();
bool stop_requested();
/// For the programs that outlive their peers, their log's reader and a limit on file sizes.
void ignore_write_signals();

}  // namespace clients
