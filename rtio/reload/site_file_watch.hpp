// Keeps the image's word on whether the site file still says what is running. It has a thread of
// its own, since a disk can stall.
#pragma once

#include <sys/stat.h>

#include "rtio/site/site_config.hpp"
#include "rtio/workers/worker.hpp"
#include "shm/image.hpp"

namespace rtiod {

class SiteFileWatch {
public:
    SiteFileWatch(const SiteConfig& running, shm::Header& header)
        : running_{running}, header_{header} {
        worker_.wake();
    }

private:
    void look() {
        struct stat file {};
        const bool exists = stat(running_.name.c_str(), &file) == 0;
        // The file is read once more after each change, since two writes can have the same time.
        const auto stamp =
            std::tuple{file.st_ino, file.st_size, file.st_ctim.tv_sec, file.st_ctim.tv_nsec};
        looks_ = std::exchange(stamp_, stamp) == stamp ? looks_ + 1 : 0;
        // A pipe has been read, and cannot be again.
        if (looks_ > 2 || (exists && !S_ISREG(file.st_mode))) {
            return;
        }
        header_.site_file =
            is_current() ? shm::SiteFileState::current : shm::SiteFileState::differs;
    }

    bool is_current() const {
        try {
            return read_file(running_.name) == running_.text;
        } catch (const std::exception&) {
            return false;
        }
    }

    const SiteConfig& running_;
    shm::Header& header_;
    std::tuple<ino_t, off_t, std::time_t, long> stamp_;
    std::uint64_t looks_ = 0;  ///< Since it last changed.
    Worker worker_{"rtio-site-file", [this] { look(); }, shm::heartbeat_period};
};

}  // namespace rtiod
