#include "rtio/reload/address_space_holder.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <csignal>

namespace rtiod {
namespace {

/// It shares the parent's thread-local storage, so it makes only bare system calls.
int hold(void* pipe) {
    syscall(SYS_dup3, *static_cast<int*>(pipe), STDIN_FILENO, 0);
    // It must hold no port and no lock.
    if (syscall(SYS_close_range, STDIN_FILENO + 1, UINT32_MAX, 0) == 0) {
        char nothing = 0;
        syscall(SYS_read, STDIN_FILENO, &nothing, 1);
    }
    return 0;
}

}  // namespace

AddressSpaceHolder::AddressSpaceHolder() : stack_(std::size_t{64} * 1024) {
    if (pipe2(ends_.data(), O_CLOEXEC) == 0) {
        const rtio::base::Fd theirs{ends_[0]};
        release = rtio::base::Fd{ends_[1]};
        child_ = clone(hold, stack_.data() + stack_.size(), CLONE_VM | SIGCHLD, ends_.data());
    }
}

AddressSpaceHolder::~AddressSpaceHolder() {
    release = {};
    // Its stack is about to be freed.
    if (child_ > 0) {
        waitpid(child_, nullptr, 0);
    }
}

}  // namespace rtiod
