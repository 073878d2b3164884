// An image in anonymous shared memory, which a forked child sees too.
#pragma once

#include <sys/mman.h>

#include "shm/image.hpp"

namespace test {

class MemoryImage {
public:
    explicit MemoryImage(const rtio::shm::ImagePlan& plan, std::uint64_t run = 1)
        : bytes_{static_cast<std::byte*>(mmap(nullptr, plan.size, PROT_READ | PROT_WRITE,
                                              MAP_SHARED | MAP_ANONYMOUS, -1, 0)),
                 plan.size},
          image_{(plan.format(bytes_, run), bytes_)} {}
    MemoryImage(const MemoryImage&) = delete;
    ~MemoryImage() { munmap(bytes_.data(), bytes_.size()); }

    std::span<std::byte> bytes() const { return bytes_; }
    const rtio::shm::Image& image() const { return image_; }

private:
    std::span<std::byte> bytes_;
    rtio::shm::Image image_;
};

}  // namespace test
