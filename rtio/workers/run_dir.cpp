#include "rtio/workers/run_dir.hpp"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/mman.h>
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
constexpr const char* lock_file = "lock";
constexpr std::string_view cure_for_directory =
    "set run_dir to a directory that this user can write";
/// A journal that is stopped for an upgrade finds the events that it has missed for this long.
constexpr std::time_t retired_for_s = 60;

[[noreturn]] void fail(const std::string& what, int error, std::string_view cure) {
    throw std::runtime_error{fmt::format("{}: {}; {}", what, strerrordesc_np(error), cure)};
}

bool is_named(const base::Fd& file, const std::string& path) {
    struct stat ours {};
    struct stat named {};
    return fstat(file.get(), &ours) == 0 && stat(path.c_str(), &named) == 0 &&
           ours.st_dev == named.st_dev && ours.st_ino == named.st_ino;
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

std::string RunDir::heading_for(const shm::Image& image) {
    return fmt::format("# What run {} of rtiod was given. Editing this copy does nothing.\n",
                       shm::run_name(image.header().run));
}

RunDir::RunDir(const ServiceConfig& service, Role role) : service_{service}, role_{role} {
    open_directory();
    if (role == Role::first) {
        lock();
        retire_last_image(directory_);
    }
}

RunDir::~RunDir() {
    if (!keeps_draft_) {
        remove_drafts();
    }
    if (role_ != Role::trial) {
        remove_retired_images(0);
    }
}

void RunDir::open_directory() {
    std::error_code error;
    std::filesystem::create_directories(path(), error);
    base::Fd directory{open(path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    if (!directory) {
        fail(path(), error ? error.value() : errno, cure_for_directory);
    }
    directory_ = std::move(directory);
}

// A file of its own: whoever can open a file can hold its lock, and no client can open this.
void RunDir::lock() {
    base::Fd file{openat(fd().get(), lock_file, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)};
    if (!file) {
        fail(path() + "/" + lock_file, errno, cure_for_directory);
    }
    if (flock(file.get(), LOCK_EX | LOCK_NB) != 0) {
        throw std::runtime_error{
            path() + ": another rtiod is already running here; stop it, or set another run_dir"};
    }
    lock_ = std::move(file);
}

void RunDir::reclaim() {
    if (is_named(lock_, path() + "/" + lock_file)) {
        return;
    }
    // Another service may have it now, and its files must not be taken for ours.
    base::Fd ours{fcntl(fd().get(), F_DUPFD_CLOEXEC, 0)};
    try {
        open_directory();
        lock();
    } catch (const std::runtime_error&) {
        directory_ = std::move(ours);
        throw;
    }
}

void RunDir::carry(Archive& archive, Descriptors& descriptors) {
    descriptors.pass(archive, "lock", lock_);
    descriptors.pass(archive, "image", archive.is_loading() ? last_image_ : image_);
}

bool RunDir::is_in_memory() const {
    struct statfs system {};
    return fstatfs(fd().get(), &system) == 0 &&
           (system.f_type == TMPFS_MAGIC || system.f_type == RAMFS_MAGIC);
}

bool RunDir::has(const char* name) const {
    return faccessat(fd().get(), name, F_OK, AT_EACCESS) == 0;
}

base::Fd RunDir::open_draft(const char* name) const {
    const bool is_new = role_ != Role::successor;
    if (is_new) {
        unlinkat(fd().get(), name, 0);
    }
    const int flags = O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW | (is_new ? O_EXCL : 0);
    return base::Fd{base::check(openat(fd().get(), name, flags, 0600), path() + "/" + name)};
}

// Without this, a full tmpfs would show as SIGBUS at the first touch of a page.
int RunDir::reserve(const base::Fd& draft, std::size_t size) {
    const off_t reserved = lseek(draft.get(), 0, SEEK_END);
    const off_t lacking = static_cast<off_t>(size) - reserved;
    return lacking > 0 ? posix_fallocate(draft.get(), reserved, lacking) : 0;
}

void RunDir::wipe(const base::Fd& draft) {
    const off_t size = lseek(draft.get(), 0, SEEK_END);
    base::check(ftruncate(draft.get(), 0), "wiping a draft");
    if (const int error = reserve(draft, size)) {
        throw std::system_error{error, std::generic_category(), "wiping a draft"};
    }
}

void RunDir::leave_draft() {
    wipe(image_);
    keeps_draft_ = true;
}

shm::Mapping RunDir::draft_image(const shm::ImagePlan& plan) {
    image_ = open_draft(draft_file);
    restrict(draft_file, service_.read_group, 0640);
    int error = reserve(image_, plan.size);
    // There may be room for one image, but not beside those of earlier runs.
    if (error == ENOSPC) {
        remove_retired_images(0);
        if (role_ == Role::first) {
            unlinkat(fd().get(), shm::image_file, 0);
        }
        error = reserve(image_, plan.size);
    }
    if (error != 0) {
        fail(fmt::format("{}: cannot reserve {} KiB for the image", path(), plan.size / 1024),
             error,
             "make room, set run_dir to a larger tmpfs, or " + advise_fewer_events(service_));
    }
    shm::Mapping mapping{image_.get(), shm::Mapping::Access::write_later};
    std::uint64_t run = 0;
    base::check(getrandom(&run, sizeof run, 0), "getrandom");
    plan.format(mapping.bytes(), run);
    shm::publish_clock_offset(shm::Image{mapping.bytes()}.header());
    return mapping;
}

void RunDir::remove_drafts() const {
    unlinkat(fd().get(), draft_file, 0);
    unlinkat(fd().get(), memory_draft, 0);
}

shm::Mapping RunDir::map_last_image() const {
    return {last_image_.get(), shm::Mapping::Access::read};
}

void RunDir::publish_image() {
    // Only its header, since a whole mapping for writing would have all its pages faulted in.
    void* const page = last_image_ ? mmap(nullptr, sizeof(shm::Header), PROT_READ | PROT_WRITE,
                                          MAP_SHARED, last_image_.get(), 0)
                                   : MAP_FAILED;
    auto* const last = page != MAP_FAILED ? static_cast<shm::Header*>(page) : nullptr;
    if (last != nullptr && is_named(last_image_, path() + "/" + shm::image_file)) {
        linkat(fd().get(), shm::image_file, fd().get(),
               shm::retired_image_file(shm::run_name(last->run)).c_str(), 0);
    }
    // First, so that no reader takes the new image for a restart.
    if (last != nullptr) {
        std::uint64_t run = 0;
        base::check(pread(image_.get(), &run, sizeof run, offsetof(shm::Header, run)), path());
        last->last_heartbeat_ns = last->heartbeat_ns.load();
        last->successor = run;
    }
    unlinkat(fd().get(), site_file, 0);
    base::check(renameat(fd().get(), draft_file, fd().get(), shm::image_file),
                path() + "/" + shm::image_file);
    if (last != nullptr) {
        last->heartbeat_ns = 0;
        shm::futex_wake(last->events.futex);
        munmap(page, sizeof(shm::Header));
    }
}

void RunDir::remove_retired_images(std::size_t most) const {
    const std::string prefix = shm::retired_image_file("");
    std::map<std::pair<std::time_t, long>, std::string, std::greater<>> newest_first;
    std::error_code error;
    for (std::filesystem::directory_iterator
             entry{fmt::format("/proc/self/fd/{}", fd().get()), error},
         end;
         entry != end; entry.increment(error)) {
        const std::string name = entry->path().filename();
        struct stat file {};
        if (name.starts_with(prefix) && name.size() == prefix.size() + shm::run_name(0).size() &&
            fstatat(fd().get(), name.c_str(), &file, 0) == 0) {
            newest_first[{file.st_ctim.tv_sec, file.st_ctim.tv_nsec}] = name;
        }
    }
    std::size_t seen = 0;
    for (const auto& [retired, name] : newest_first) {
        if (++seen > most || std::abs(std::time(nullptr) - retired.first) > retired_for_s) {
            unlinkat(fd().get(), name.c_str(), 0);
        }
    }
}

void RunDir::publish_site_file(const shm::Image& image, std::string_view text) const {
    constexpr const char* draft = "running.new";
    const std::string name = path() + "/" + site_file;
    const std::string bytes = heading_for(image) + normalise_text(name, text);
    unlinkat(fd().get(), draft, 0);
    const base::Fd file{base::check(
        openat(fd().get(), draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), name)};
    restrict(draft, service_.read_group, 0640);
    errno = ENOSPC;
    base::check(write(file.get(), bytes.data(), bytes.size()) == std::ssize(bytes) ? 0 : -1, name);
    base::check(renameat(fd().get(), draft, fd().get(), site_file), name);
}

void RunDir::restrict(const char* name, std::optional<gid_t> group, mode_t mode) const {
    if (fchownat(fd().get(), name, -1, group.value_or(getegid()), AT_SYMLINK_NOFOLLOW) != 0) {
        fail(fmt::format("{}/{}: cannot set its group", path(), name), errno,
             "the service's user must be a member of read_group and command_group");
    }
    base::check(fchmodat(fd().get(), name, mode, 0), path() + "/" + name);
}

}  // namespace rtiod
