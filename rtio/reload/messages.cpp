#include "rtio/reload/messages.hpp"

#include <sys/mman.h>

namespace rtiod {

SiteConfig Origin::site_of(std::string_view text) const {
    SiteConfig site = parse_site(site_file, text);
    if (!rehearsal.empty()) {
        rehearse_in(rehearsal, site);
    }
    return site;
}

base::Fd write_memfd(std::string_view bytes) {
    base::Fd file{base::check(memfd_create("rtio-reload", MFD_CLOEXEC), "memfd_create")};
    while (!bytes.empty()) {
        bytes.remove_prefix(
            base::check(write(file.get(), bytes.data(), bytes.size()), "writing the hand-over"));
    }
    return file;
}

std::string read_memfd(int fd) {
    constexpr const char* doing = "reading the hand-over";
    std::string bytes(base::check(lseek(fd, 0, SEEK_END), doing), '\0');
    bytes.resize(base::check(pread(fd, bytes.data(), bytes.size(), 0), doing));
    return bytes;
}

}  // namespace rtiod
