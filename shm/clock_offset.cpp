#include "shm/clock_offset.hpp"

#include <filesystem>
#include <fstream>

namespace rtio::shm {
namespace {

/// From the clock of the initial namespace.
std::optional<std::chrono::nanoseconds> own_offset() {
    // The file describes the namespace of our children, which unshare(2) can make another one.
    std::error_code ignored;
    if (std::filesystem::read_symlink("/proc/self/ns/time", ignored) !=
        std::filesystem::read_symlink("/proc/self/ns/time_for_children", ignored)) {
        return std::nullopt;
    }
    std::ifstream offsets{"/proc/self/timens_offsets"};
    offsets.imbue(std::locale::classic());
    std::string clock;
    for (std::int64_t seconds = 0, rest_ns = 0; offsets >> clock >> seconds >> rest_ns;) {
        if (clock == "monotonic") {
            return std::chrono::seconds{seconds} + std::chrono::nanoseconds{rest_ns};
        }
    }
    return std::nullopt;
}

}  // namespace

void publish_clock_offset(Header& header) {
    if (const auto offset = own_offset()) {
        header.has_clock_offset = 1;
        header.clock_offset_ns = offset->count();
    }
}

std::chrono::nanoseconds service_clock_lead(const Header& header) {
    const auto ours = header.has_clock_offset != 0 ? own_offset() : std::nullopt;
    return ours ? std::chrono::nanoseconds{header.clock_offset_ns} - *ours
                : std::chrono::nanoseconds{};
}

}  // namespace rtio::shm
