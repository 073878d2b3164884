#include "rtio/io/tty_users.hpp"

#include <fmt/ranges.h>
#include <linux/major.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <optional>
#include <vector>

#include "base/printable.hpp"
#include "rtio/io/tty.hpp"

namespace rtiod {
namespace {

namespace fs = std::filesystem;

/// The entries that are numbers. A process may end while they are being listed.
std::vector<std::string> numbers_in(const fs::path& directory) {
    std::vector<std::string> numbers;
    std::error_code error;
    for (fs::directory_iterator entry{directory, error}; !error && entry != fs::end(entry);
         entry.increment(error)) {
        if (std::string name = entry->path().filename(); name[0] >= '0' && name[0] <= '9') {
            numbers.push_back(std::move(name));
        }
    }
    return numbers;
}

std::optional<TtyUsers::Device> device_at(const fs::path& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISCHR(status.st_mode)) {
        return std::nullopt;
    }
    return TtyUsers::Device{status.st_rdev, is_pty(status.st_rdev) ? status.st_dev : 0};
}

/// The pty whose far end this descriptor is.
dev_t pty_behind(const fs::path& fdinfo) {
    std::ifstream words{fdinfo};
    unsigned index = 0;
    for (std::string word; words >> word;) {
        if (word == "tty-index:" && words >> index) {
            return makedev(UNIX98_PTY_SLAVE_MAJOR, index);
        }
    }
    return 0;
}

}  // namespace

bool has_waiting_reader(int fd) {
    // A sleeping reader holds the tty's read lock, which even a read of nothing has to take.
    char none = 0;
    return read(fd, &none, 0) < 0 && errno == EAGAIN;
}

TtyUsers::TtyUsers(pid_t service) {
    std::error_code ignored;
    const std::string self = fs::read_symlink("/proc/self", ignored);
    for (const std::string& pid : numbers_in("/proc")) {
        if (pid != self && pid != std::to_string(service)) {
            add_process(pid);
        }
    }
}

void TtyUsers::add_process(const std::string& pid) {
    const fs::path process = fs::path{"/proc"} / pid;
    std::set<Device> held;
    std::set<dev_t> driven;
    for (const std::string& fd : numbers_in(process / "fd")) {
        // The name first: stat() of a file on a dead network mount would hang.
        std::error_code ignored;
        const fs::path target = fs::read_symlink(process / "fd" / fd, ignored);
        if (!target.native().starts_with("/dev/")) {
            continue;
        }
        if (target.filename() == "ptmx") {
            driven.insert(pty_behind(process / "fdinfo" / fd));
        } else if (const auto device = device_at(process / "fd" / fd)) {
            held.insert(*device);
        }
    }
    // Whoever has a pty's far end is the equipment, such as a simulator, and no rival for it.
    std::erase_if(held, [&driven](const Device& device) { return driven.contains(device.first); });
    std::string name;
    if (!held.empty() && std::getline(std::ifstream{process / "comm"}, name)) {
        for (const Device& device : held) {
            names_[device].insert(fmt::format("{} (pid {})", rtio::base::printable(name), pid));
        }
    }
}

std::string TtyUsers::warning_for(const std::string& path, bool has_reader) const {
    constexpr std::string_view cause = "another program has it open";
    const auto device = device_at(path);
    if (const auto found = device ? names_.find(*device) : names_.end(); found != names_.end()) {
        return fmt::format("{}: {}; stop it, since what it reads is lost to rtiod", cause,
                           fmt::join(found->second, ", "));
    }
    return has_reader
               ? fmt::format("{}; find it with fuser -v {} as root, and stop it", cause, path)
               : "";
}

}  // namespace rtiod
