#include "shm/mapping.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <boost/interprocess/mapped_region.hpp>

#include "base/posix.hpp"

namespace rtio::shm {
namespace {

namespace ipc = boost::interprocess;

/// Boost's MemoryMappable for a descriptor: a memfd has no name, and a name can change hands.
struct Descriptor {
    int fd;
    ipc::mapping_handle_t get_mapping_handle() const {
        return ipc::ipcdetail::mapping_handle_from_file_handle(fd);
    }
};

}  // namespace

Mapping::Mapping(int fd, Access access) {
    struct stat status {};
    base::check(fstat(fd, &status), "fstat");
    if (status.st_size == 0) {
        return;
    }
    const bool write = access != Access::read;
    try {
        region_ = std::make_shared<ipc::mapped_region>(
            Descriptor{fd}, write ? ipc::read_write : ipc::read_only, 0,
            static_cast<std::size_t>(status.st_size), nullptr,
            access == Access::write ? MAP_POPULATE : 0);
    } catch (const ipc::interprocess_exception& error) {
        throw std::system_error{error.get_native_error(), std::generic_category(), "mmap"};
    }
    bytes_ = {static_cast<std::byte*>(region_->get_address()), region_->get_size()};
}

}  // namespace rtio::shm
