// A file that the installer may change while the program runs.
#pragma once

#include <sys/stat.h>

#include <tuple>

#include "clients/common/program.hpp"

namespace web {

class WatchedFile {
public:
    /// Calls `read` at once, and passes on what that throws.
    WatchedFile(std::string path, std::function<void(const std::string& path)> read)
        : path_{std::move(path)}, read_{std::move(read)}, stamp_{stamp()}, last_seen_{stamp_} {
        read_(path_);
    }

    /// Calls it again if the file has changed. If it throws now, the log says why.
    void look() {
        // It must have stood still since the last look. An editor may empty a file before it writes
        // it, and an empty users file would end every login.
        const Stamp now = stamp();
        if (std::exchange(last_seen_, now) == now && std::exchange(stamp_, now) != now) {
            try {
                read_(path_);
                clients::log(path_ + " has changed, and is in use");
            } catch (const std::exception& error) {
                clients::log(std::string{error.what()} + "; going on with the file as it was");
            }
        }
    }

private:
    using Stamp = std::tuple<ino_t, off_t, time_t, long>;

    Stamp stamp() const {
        struct stat file {};
        stat(path_.c_str(), &file);
        return {file.st_ino, file.st_size, file.st_ctim.tv_sec, file.st_ctim.tv_nsec};
    }

    std::string path_;
    std::function<void(const std::string&)> read_;
    Stamp stamp_;  ///< When it was read.
    Stamp last_seen_;
};

}  // namespace web
