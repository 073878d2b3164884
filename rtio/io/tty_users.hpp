// Which other programs have a tty open. One that takes no lock cannot be kept out, and gets the
// bytes that were meant for us.
#pragma once

#include <sys/types.h>

#include <map>
#include <set>
#include <string>

namespace rtiod {

/// Whether another program sleeps in a read of this non-blocking tty, be it one that /proc hides.
/// It takes no byte, and does not block. A read of ours at the same moment would fail.
bool has_waiting_reader(int fd);

/// What /proc shows at one moment: as a rule this user's processes, and to root all of them.
class TtyUsers {
public:
    /// Leaves out this process, and `service`. It can take long.
    explicit TtyUsers(pid_t service = 0);

    /// The cause and the cure; empty if nobody else has the tty.
    std::string warning_for(const std::string& path, bool has_reader) const;

    /// The device's number, and for a pty its file system: each container numbers its own.
    using Device = std::pair<dev_t, dev_t>;

private:
    void add_process(const std::string& pid);

    std::map<Device, std::set<std::string>> names_;
};

}  // namespace rtiod
