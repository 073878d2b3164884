// A whole file, mapped shared.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace boost::interprocess {
class mapped_region;
}

namespace rtio::shm {

class Mapping {
public:
    enum class Access { read, write, write_later };

    /// The descriptor may be closed afterwards. An empty file gives an empty mapping. Only with
    /// `write` is it faulted in at once. Throws std::system_error.
    Mapping(int fd, Access access);

    std::span<std::byte> bytes() const { return bytes_; }

private:
    std::shared_ptr<boost::interprocess::mapped_region> region_;
    std::span<std::byte> bytes_;
};

}  // namespace rtio::shm
