#include "shm/channel.hpp"

#include <fcntl.h>
#include <sys/mman.h>

namespace rtio::shm {

base::Fd Channel::create() {
    base::Fd memory{
        base::check(memfd_create("rtio-channel", MFD_CLOEXEC | MFD_ALLOW_SEALING), "memfd_create")};
    base::check(fallocate(memory.get(), 0, 0, sizeof(ChannelLayout)), "sizing a command ring");
    base::check(fcntl(memory.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW),
                "sealing a command ring");
    return memory;
}

Channel::Channel(const base::Fd& memory) : mapping_{memory.get(), Mapping::Access::write} {
    if (mapping_.bytes().size() != sizeof(ChannelLayout)) {
        throw std::system_error{EPROTO, std::generic_category(), "mapping a command ring"};
    }
}

void Channel::pin(const base::Fd& memory) const {
    base::check(fcntl(memory.get(), F_ADD_SEALS, F_SEAL_FUTURE_WRITE | F_SEAL_SEAL),
                "sealing a command ring");
    // The client may have punched holes until now.
    base::check(madvise(&layout(), sizeof(ChannelLayout), MADV_POPULATE_WRITE),
                "filling a command ring");
}

}  // namespace rtio::shm
