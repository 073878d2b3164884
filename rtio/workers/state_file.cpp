#include "rtio/workers/state_file.hpp"

#include <fcntl.h>

#include <boost/crc.hpp>
#include <charconv>

#include "base/posix.hpp"

namespace rtiod {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view heading = "rtio-state 1\nvalue ";

std::string encode(std::uint32_t value) {
    const std::string body = fmt::format("{}{:08X}\n", heading, value);
    boost::crc_32_type crc;
    crc.process_bytes(body.data(), body.size());
    return fmt::format("{}crc32 {:08X}\n", body, crc.checksum());
}

std::optional<std::uint32_t> decode(std::string_view text) {
    std::uint32_t value = 0;
    if (text.starts_with(heading)) {
        std::from_chars(text.begin() + heading.size(), text.end(), value, 16);
    }
    return text == encode(value) ? std::optional{value} : std::nullopt;
}

/// False, with errno set, unless all of it is on the disk.
bool write_and_sync(const base::Fd& file, std::string_view text) {
    // A short write sets no errno; a full disk is what causes one.
    errno = file ? ENOSPC : errno;
    return file && write(file.get(), text.data(), text.size()) == std::ssize(text) &&
           fdatasync(file.get()) == 0;
}

}  // namespace

/// Gives it a second name, and leaves the first: were that gone before its replacement is safely
/// written, the next start would take the state for new.
std::string set_aside(const fs::path& path) {
    for (int attempt = 0; attempt < 100; ++attempt) {
        const std::string aside =
            path.string() + (attempt == 0 ? ".damaged" : fmt::format(".{}.damaged", attempt));
        if (link(path.c_str(), aside.c_str()) == 0) {
            return " and is kept as " + aside;
        }
        if (errno != EEXIST) {
            break;
        }
    }
    return "";
}

Recalled read_state_file(const fs::path& path) {
    const base::Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (!file && (errno == ENOENT || errno == ENOTDIR)) {
        return {};
    }
    std::array<char, 128> text{};
    const ssize_t size = file ? read(file.get(), text.data(), text.size()) : -1;
    const std::string fault = size < 0 ? fmt::format("cannot be read ({})", strerrordesc_np(errno))
                                       : "is damaged or from a later version";
    if (const auto value = decode({text.data(), static_cast<std::size_t>(std::max(size, 0L))})) {
        return {.state = Recalled::State::present, .value = *value};
    }
    return {
        .state = Recalled::State::damaged,
        .problem = fmt::format("the state file {} {}{}", path.string(), fault, set_aside(path))};
}

int write_state_file(const fs::path& path, std::uint32_t value) {
    return replace_file(path, encode(value));
}

int append_to_file(const fs::path& path, std::string_view text) {
    const base::Fd file{open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC)};
    return write_and_sync(file, text) ? 0 : errno;
}

int replace_file(const fs::path& path, std::string_view text) {
    std::error_code ignored;
    const bool made = fs::create_directories(path.parent_path(), ignored);
    const base::Fd directory{open(path.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    if (!directory) {
        return ignored ? ignored.value() : errno;
    }
    const std::string draft = path.string() + ".new";
    const base::Fd file{
        open(draft.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0640)};
    if (!write_and_sync(file, text) || rename(draft.c_str(), path.c_str()) != 0) {
        const int error = errno;
        unlink(draft.c_str());
        return error;
    }
    // The next start reads the new value whether or not these work, so they cannot undo success.
    if (made) {
        syncfs(directory.get());
    }
    fsync(directory.get());
    return 0;
}

}  // namespace rtiod
