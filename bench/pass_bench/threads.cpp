#include "bench/pass_bench/threads.hpp"

#include <fcntl.h>
#include <sys/syscall.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <filesystem>
#include <thread>

#include "base/posix.hpp"

namespace bench {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

/// Not `read`: that is where a thread that could run waits for valgrind's lock.
constexpr std::array idle_calls{
#ifdef SYS_poll
    SYS_poll,
#endif
    SYS_ppoll, SYS_futex, SYS_clock_nanosleep};

/// Empty if the thread has ended.
std::string start_of(const fs::path& path) {
    const rtio::base::Fd file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
    std::array<char, 48> text{};
    const ssize_t size = read(file.get(), text.data(), text.size());
    return {text.data(), static_cast<std::size_t>(std::max<ssize_t>(size, 0))};
}

bool is_idle(const fs::path& task) {
    // As in "7 (rtio-log) S".
    const std::string stat = start_of(task / "stat");
    // The kernel's own, for io_uring.
    if (stat.find("(iou-") != std::string::npos) {
        return true;
    }
    // The state first: `syscall` still names the wait while a wake-up is on its way to another CPU.
    if (stat.find(") S ") == std::string::npos) {
        return false;
    }
    const std::string text = start_of(task / "syscall");
    int call = -1;
    std::from_chars(text.data(), text.data() + text.size(), call);
    return std::ranges::count(idle_calls, call) > 0;
}

bool others_are_idle() {
    const std::string self = std::to_string(gettid());
    return std::ranges::all_of(fs::directory_iterator{"/proc/self/task"}, [&](const auto& task) {
        return task.path().filename() == self || is_idle(task);
    });
}

}  // namespace

void await_other_threads() {
    constexpr auto pause = 200us;
    // Twice in a row, since a thread may wake one that we have just looked at.
    for (int in_a_row = 0, pauses = 0; in_a_row < 2;) {
        if (others_are_idle()) {
            ++in_a_row;
        } else if (++pauses * pause > 30s) {
            throw std::runtime_error{
                "a thread never comes to rest; if it waits in a new way, add that to idle_calls"};
        } else {
            in_a_row = 0;
            std::this_thread::sleep_for(pause);
        }
    }
}

}  // namespace bench
