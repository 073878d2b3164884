#include "rtio/workers/run_dir.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <filesystem>

#include "shm/clock_offset.hpp"
#include "shm/futex.hpp"

namespace rtiod {
namespace {

namespace base = rtio::base;
namespace shm = rtio::shm;

constexpr const char* draft_file = "image.new";

[[noreturn]] void fail(const std::string& what, int error, std::string_view cure) {
    throw std::runtime_error{fmt::format("{}: {}; {}", what, strerrordesc_np(error), cure)};
}

/// After a crash its heartbeat may still look fresh. Its readers need not wait for it to age.
void retire_last_image(const base::Fd& directory) {
    const base::Fd file{openat(directory.get(), shm::image_file, O_RDWR | O_CLOEXEC | O_NOFOLLOW)};
    try {
        const shm::Mapping mapping{file.get(), shm::Mapping::Access::write};
        const shm::Image image{mapping.bytes()};
        image.header().heartbeat_ns = 0;
        shm::futex_wake(image.events().futex());
    } catch (const std::runtime_error&) {
        // There is none, or none that anybody can be reading.
    }
}

}  // namespace

std::string advise_fewer_events(const ServiceConfig& service) {
    const std::size_t bytes = std::bit_ceil(service.events) * sizeof(shm::EventRing::Cell);
    return fmt::format("lower events = {} in [service], which takes {} KiB", service.events,
                       bytes / 1024);
}

RunDir::RunDir(const ServiceConfig& service) : service_{service} {
    constexpr std::string_view cure = "set run_dir to a directory that this user can write";
    std::error_code error;
    std::filesystem::create_directories(path(), error);
    directory_ = base::Fd{open(path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    if (!directory_) {
        fail(path(), error ? error.value() : errno, cure);
    }
    // A file of its own: whoever can open a file can hold its lock, and no client can open this.
    lock_ = base::Fd{openat(fd().get(), "lock", O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)};
    if (!lock_) {
        fail(path() + "/lock", errno, cure);
    }
    if (flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
        throw std::runtime_error{
            path() + ": another rtiod is already running here; stop it, or set another run_dir"};
    }
    retire_last_image(directory_);
}

RunDir::~RunDir() {
    unlinkat(fd().get(), draft_file, 0);
}

bool RunDir::is_in_memory() const {
    struct statfs system {};
    return fstatfs(fd().get(), &system) == 0 &&
           (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
}

bool RunDir::has(const char* name) const {
    return faccessat(fd().get(), name, F_OK, AT_EACCESS) == 0;
}

shm::Mapping RunDir::draft_image(const shm::ImagePlan& plan) const {
    unlinkat(fd().get(), draft_file, 0);
    const base::Fd file{
        base::check(openat(fd().get(), draft_file, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600),
                    path() + "/" + draft_file)};
    restrict(draft_file, service_.read_group, 0640);
    // Without this, a full tmpfs would show as SIGBUS at the first touch of a page.
    const auto reserve = [&] {
        return posix_fallocate(file.get(), 0, static_cast<off_t>(plan.size));
    };
    int error = reserve();
    // There may be room for one image, but not beside the last run's.
    if (error == ENOSPC && unlinkat(fd().get(), shm::image_file, 0) == 0) {
        error = reserve();
    }
    if (error != 0) {
        fail(fmt::format("{}: cannot reserve {} KiB for the image", path(), plan.size / 1024),
             error,
             "make room, set run_dir to a larger tmpfs, or " + advise_fewer_events(service_));
    }
    shm::Mapping mapping{file.get(), shm::Mapping::Access::write};
    // A write to each page, so that the first event into it takes no fault.
    std::ranges::fill(mapping.bytes(), std::byte{});
    std::uint64_t run = 0;
    base::check(getrandom(&run, sizeof run, 0), "getrandom");
    plan.format(mapping.bytes(), run);
    shm::publish_clock_offset(shm::Image{mapping.bytes()}.header());
    return mapping;
}

void RunDir::publish_image() const {
    base::check(renameat(fd().get(), draft_file, fd().get(), shm::image_file),
                path() + "/" + shm::image_file);
}

void RunDir::restrict(const char* name, std::optional<gid_t> group, mode_t mode) const {
    if (fchownat(fd().get(), name, -1, group.value_or(getegid()), AT_SYMLINK_NOFOLLOW) != 0) {
        fail(fmt::format("{}/{}: cannot set its group", path(), name), errno,
             "the service's user must be a member of read_group and command_group");
    }
    base::check(fchmodat(fd().get(), name, mode, 0), path() + "/" + name);
}

}  // namespace rtiod
