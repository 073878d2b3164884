// Keeps every CPU busy with sums, context switches and page faults, for as long as it lives.
#pragma once

#include <list>
#include <thread>

#include "bench/common/host.hpp"

namespace bench {

class Load {
public:
    static constexpr const char* description =
        "a busy loop for each CPU, two processes that wake each other, and one that faults 64 MiB "
        "in again and again";

    Load() {
        for (unsigned cpu = 0; cpu < std::thread::hardware_concurrency(); ++cpu) {
            children_.emplace_back([] {
                for (volatile std::uint64_t sum = 1;;) {
                    sum = sum * 3 + 1;
                }
            });
        }
        children_.emplace_back(fault_pages);
        const std::array bells{rtio::base::Fd{eventfd(1, EFD_CLOEXEC)},
                               rtio::base::Fd{eventfd(0, EFD_CLOEXEC)}};
        for (const std::size_t own : {0, 1}) {
            children_.emplace_back([&] {
                for (eventfd_t rung = 0; eventfd_read(bells[own].get(), &rung) == 0;) {
                    eventfd_write(bells[1 - own].get(), 1);
                }
            });
        }
    }

private:
    static void fault_pages() {
        constexpr std::size_t size = std::size_t{64} << 20U;
        for (;;) {
            munmap(mmap(nullptr, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0),
                   size);
        }
    }

    std::list<Child> children_;
};

}  // namespace bench
