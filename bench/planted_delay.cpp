// Preloaded by `tools/bench --plant`: delays one kind of call by rtiod's real-time thread or by the
// client library, and no peer's. A figure that claims to time that path must then move.
#include <dlfcn.h>
#include <link.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <string_view>

namespace {

template <class Function>
Function* real(const char* name) {
    return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

int real_clock(clockid_t clock, timespec* time) {
    static auto* const read_it = real<int(clockid_t, timespec*)>("clock_gettime");
    return read_it(clock, time);
}

bool is_planted(std::string_view call) {
    static const char* const planted = std::getenv("RTIO_BENCH_PLANT");
    return planted != nullptr && planted == call;
}

bool is_realtime_thread() {
    std::array<char, 16> name{};
    prctl(PR_GET_NAME, name.data());
    return std::string_view{name.data()} == "rtio-rt";
}

void spin(long microseconds) {
    const auto now = [] {
        timespec time{};
        real_clock(CLOCK_MONOTONIC, &time);
        return time.tv_sec * 1'000'000 + time.tv_nsec / 1000;
    };
    for (const long end = now() + microseconds; now() < end;) {
    }
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's are reserved names.
extern "C" ssize_t write(int fd, const void* bytes, std::size_t size) {
    static auto* const write_it = real<ssize_t(int, const void*, std::size_t)>("write");
    spin(is_planted("write") && is_realtime_thread() ? 300 : 0);
    // A poll that carries relay 1 of a rom16.
    const bool is_siren = size == 15 && static_cast<const char*>(bytes)[12] == 1;
    spin(is_planted("relay") && is_siren && is_realtime_thread() ? 100'000 : 0);
    return write_it(fd, bytes, size);
}

extern "C" ssize_t read(int fd, void* bytes, std::size_t size) {
    static auto* const read_it = real<ssize_t(int, void*, std::size_t)>("read");
    spin(is_planted("read") && is_realtime_thread() ? 300 : 0);
    return read_it(fd, bytes, size);
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    // Not dladdr, which is so slow that it would delay the peers too.
    dl_find_object caller{};
    if (is_planted("library") && _dl_find_object(__builtin_return_address(0), &caller) == 0 &&
        std::strstr(caller.dlfo_link_map->l_name, "librtio") != nullptr) {
        spin(5);
    }
    if (is_planted("clock") && is_realtime_thread()) {
        spin(20);
    }
    return real_clock(clock, time);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
