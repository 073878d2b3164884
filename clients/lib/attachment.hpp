// One run's image, mapped read-only.
#pragma once

#include <sys/stat.h>

#include <memory>

#include "base/posix.hpp"
#include "shm/image.hpp"
#include "shm/mapping.hpp"
#include "shm/paths.hpp"

namespace rtio::detail {

class Attachment {
public:
    /// Throws Error.
    static std::shared_ptr<const Attachment> open(const std::string& run_dir);
    /// `current`, unless its service has stopped and another has put a new image in its place.
    static std::shared_ptr<const Attachment> renew(const std::shared_ptr<const Attachment>& current,
                                                   const std::string& run_dir);

    explicit Attachment(const base::Fd& file);

    const shm::Image& image() const { return image_; }
    const shm::Paths& paths() const { return paths_; }
    /// Throws Error unless some point is at or below `path`, or could appear there.
    void require(std::string_view path) const;

    /// How far the service's monotonic clock is ahead of ours.
    std::chrono::nanoseconds clock_lead() const { return clock_lead_; }

    bool alive() const {
        // The coarse clock is a few milliseconds behind at most, and several times cheaper.
        timespec now{};
        clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
        return same_boot_ && image_.beating(std::chrono::seconds{now.tv_sec} +
                                            std::chrono::nanoseconds{now.tv_nsec} + clock_lead_);
    }

private:
    /// Our mapping keeps its inode in use, so a new file cannot have that number.
    bool is_of(const struct stat& file) const {
        return file.st_ino == file_.st_ino && file.st_dev == file_.st_dev;
    }

    shm::Mapping mapping_;
    shm::Image image_;
    shm::Paths paths_;
    bool same_boot_;
    std::chrono::nanoseconds clock_lead_;
    struct stat file_ {};
};

/// As clients are shown it.
std::string run_name(const shm::Image& image);

}  // namespace rtio::detail
