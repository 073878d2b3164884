// One run's image, mapped read-only.
#pragma once

#include <sys/stat.h>

#include <memory>

#include "base/posix.hpp"
#include "clients/lib/labels.hpp"
#include "shm/image.hpp"
#include "shm/mapping.hpp"
#include "shm/paths.hpp"

namespace rtio::detail {

class Attachment {
public:
    /// Throws Error.
    static std::shared_ptr<const Attachment> open(const std::string& run_dir);
    /// An image that a reload has replaced a short while ago; null if it is gone.
    static std::shared_ptr<const Attachment> open_retired(const std::string& run_dir,
                                                          std::string_view run);
    /// `current`, unless a restart or a reload has put a new image in its place.
    static std::shared_ptr<const Attachment> renew(const std::shared_ptr<const Attachment>& current,
                                                   const std::string& run_dir);

    explicit Attachment(const base::Fd& file);

    const shm::Image& image() const { return image_; }
    const shm::Paths& paths() const { return paths_; }
    const Labels& labels() const { return labels_; }
    /// Throws Error unless some point is at or below `path`, or could appear there.
    void require(std::string_view path) const;

    /// How far the service's monotonic clock is ahead of ours.
    std::chrono::nanoseconds clock_lead() const { return clock_lead_; }

    /// The run that a reload has put in its place; 0 if none has.
    std::uint64_t successor() const {
        return image_.header().successor.load(std::memory_order_acquire);
    }
    /// Whether reading it again would show what has happened since.
    bool is_current() const { return successor() == 0 && alive(); }

    /// Whether its points can be believed. A reader that a reload overtakes may finish its read.
    bool alive() const {
        // The coarse clock is a few milliseconds behind at most, and several times cheaper.
        timespec now{};
        clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
        const auto time =
            std::chrono::seconds{now.tv_sec} + std::chrono::nanoseconds{now.tv_nsec} + clock_lead_;
        return same_boot_ && (image_.beating(time) || image_.was_just_succeeded(time));
    }

private:
    static std::shared_ptr<const Attachment> open_file(const std::string& run_dir,
                                                       const std::string& name);

    /// Our mapping keeps its inode in use, so a new file cannot have that number.
    bool is_of(const struct stat& file) const {
        return file.st_ino == file_.st_ino && file.st_dev == file_.st_dev;
    }

    shm::Mapping mapping_;
    shm::Image image_;
    shm::Paths paths_;
    Labels labels_{image_.directory()};
    bool same_boot_;
    std::chrono::nanoseconds clock_lead_;
    struct stat file_ {};
};

/// As clients are shown it.
inline std::string run_name(const shm::Image& image) {
    return shm::run_name(image.header().run);
}

}  // namespace rtio::detail
