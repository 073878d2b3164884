#include "clients/journal/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include <filesystem>
#include <thread>

namespace journal {
namespace {

using namespace std::chrono_literals;
using rtio::base::check;

std::optional<struct stat> status_of(const std::string& path) {
    struct stat status {};
    return stat(path.c_str(), &status) == 0 ? std::optional{status} : std::nullopt;
}

}  // namespace

File::File(std::string path)
    : path_{std::move(path)},
      lock_{check(open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0640), path_)} {
    // Two recorders would store everything twice. A reader holds the lock for a moment only.
    for (int tries = 0; flock(lock_.get(), LOCK_EX | LOCK_NB) != 0; ++tries) {
        if (tries == 10) {
            throw std::runtime_error{path_ + ": another rtio-journal is writing to it"};
        }
        std::this_thread::sleep_for(50ms);
    }
    check(fstat(lock_.get(), &status_), path_);
    // SQLite keeps the log beside the file itself, not beside a link to it.
    path_ = std::filesystem::canonical(path_);
    was_left_open_ = status_of(path_ + "-wal").has_value();
    had_been_lost_ = was_left_open_ && status_.st_size == 0;
    if (had_been_lost_) {
        // SQLite would delete it.
        set_log_aside();
    }
}

bool File::is_being_recorded(const std::string& path) {
    const rtio::base::Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    return file && flock(file.get(), LOCK_SH | LOCK_NB) != 0;
}

bool File::looks_like_a_journal() const {
    constexpr std::size_t application_id_at = 68;
    std::string page(4096, '\0');
    const ssize_t size = pread(lock_.get(), page.data(), page.size(), 0);
    if (size < 0) {
        return false;
    }
    const std::string id = page.substr(application_id_at, 4);
    if (id == "rtio" || page.starts_with("SQLite format")) {
        // A young journal has its ID in the log alone.
        return id == "rtio" || (was_left_open_ && id == std::string(4, '\0'));
    }
    // A sector that a disk has lost reads as zeros, and the schema lies behind the first.
    return was_left_open_ || (size > 0 && page.find_first_not_of('\0') >= 512) ||
           page.find("CREATE TABLE entries") != std::string::npos;
}

std::array<ino_t, 2> File::find_companions() const {
    const struct stat none {};
    return {status_of(path_ + "-wal").value_or(none).st_ino,
            status_of(path_ + "-shm").value_or(none).st_ino};
}

void File::note_companions() {
    companions_ = find_companions();
    was_left_open_ = true;
}

bool File::has_gone() const {
    const auto now = status_of(path_);
    return !now || now->st_ino != status_.st_ino || now->st_dev != status_.st_dev;
}

bool File::has_lost_companions() const {
    return find_companions() != companions_;
}

std::optional<std::int64_t> File::has_shrunk_to() {
    const std::int64_t before = status_.st_size;
    fstat(lock_.get(), &status_);
    return status_.st_size < before ? std::optional{status_.st_size} : std::nullopt;
}

std::string File::free_name() const {
    for (int number = 1;; ++number) {
        std::string name = fmt::format("{}.damaged-{}", path_, number);
        if (!status_of(name) && !status_of(name + "-wal")) {
            return name;
        }
    }
}

void File::move_log_to(const std::string& name) const {
    const std::string log = path_ + "-wal";
    if (const auto status = status_of(log)) {
        check(status->st_size > 0 ? rename(log.c_str(), (name + "-wal").c_str())
                                  : unlink(log.c_str()),
              log);
    }
    // It is only an index of the log.
    unlink((path_ + "-shm").c_str());
}

std::string File::set_aside() const {
    std::string name = free_name();
    move_log_to(name);
    check(rename(path_.c_str(), name.c_str()), path_);
    return name;
}

void File::set_log_aside() const {
    move_log_to(free_name());
}

}  // namespace journal
