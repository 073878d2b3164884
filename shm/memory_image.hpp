// An image that no service runs: for replays and tests. A forked child sees it too.
#pragma once

#include <sys/mman.h>

#include "shm/image.hpp"

namespace rtio::shm {

class MemoryImage {
public:
    explicit MemoryImage(const ImagePlan& plan, std::uint64_t run = 1)
        : bytes_{static_cast<std::byte*>(mmap(nullptr, plan.size, PROT_READ | PROT_WRITE,
                                              MAP_SHARED | MAP_ANONYMOUS, -1, 0)),
                 plan.size},
          image_{(plan.format(bytes_, run), bytes_)} {}
    MemoryImage(const MemoryImage&) = delete;
    ~MemoryImage() { munmap(bytes_.data(), bytes_.size()); }

    std::span<std::byte> bytes() const { return bytes_; }
    const Image& image() const { return image_; }

private:
    std::span<std::byte> bytes_;
    Image image_;
};

}  // namespace rtio::shm
