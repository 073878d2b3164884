// The trial of a reload: a child process of the new program, which does all that a start does short
// of touching a port or a client. Whatever is wrong kills the child, and not the site.
#pragma once

#include <sys/types.h>

#include "rtio/reload/messages.hpp"

namespace rtiod {

/// The parent's end. It never blocks; SIGCHLD says when to look.
class Trial {
public:
    /// `image` is the running one's descriptor. Throws with the cause.
    Trial(std::string program, Proposal proposal, int image);
    Trial(const Trial&) = delete;
    ~Trial();

    /// Nullopt while it runs.
    std::optional<Verdict> verdict();

private:
    std::string explain(int status) const;

    std::string program_;
    base::Fd output_;
    base::Fd errors_;
    Time give_up_at_;
    pid_t child_ = 0;
};

/// The child's end: `rtiod --trial`.
void stand_trial();

}  // namespace rtiod
