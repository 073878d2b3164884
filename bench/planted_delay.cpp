// Preloaded by `tools/bench --plant`: delays one kind of call by rtiod's real-time thread or by the
// client library, and no peer's. A figure that claims to time that path must then move.
#include <dlfcn.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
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
    return write_it(fd, bytes, size);
}

extern "C" ssize_t read(int fd, void* bytes, std::size_t size) {
    static auto* const read_it = real<ssize_t(int, void*, std::size_t)>("read");
    spin(is_planted("read") && is_realtime_thread() ? 300 : 0);
    return read_it(fd, bytes, size);
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
    Dl_info caller{};
    if (is_planted("library") && dladdr(__builtin_return_address(0), &caller) != 0 &&
        std::string_view{caller.dli_fname}.find("librtio") != std::string_view::npos) {
        spin(5);
    }
    if (is_planted("clock") && is_realtime_thread()) {
        spin(20);
    }
    return real_clock(clock, time);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
