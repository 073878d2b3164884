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

bool is_idle(const fs::path& task) {
    const rtio::base::Fd file{open((task / "syscall").c_str(), O_RDONLY | O_CLOEXEC)};
    // The call's number, or "running" from the moment that the thread has been woken.
    std::array<char, 16> text{};
    int call = -1;
    if (read(file.get(), text.data(), text.size()) > 0) {
        std::from_chars(text.begin(), text.end(), call);
    }
    return std::ranges::count(idle_calls, call) > 0;
}

bool is_of_the_kernel(const fs::path& task) {
    const rtio::base::Fd file{open((task / "comm").c_str(), O_RDONLY | O_CLOEXEC)};
    std::array<char, 4> name{};
    return read(file.get(), name.data(), name.size()) > 0 && name == std::array{'i', 'o', 'u', '-'};
}

bool others_are_idle() {
    const std::string self = std::to_string(gettid());
    return std::ranges::all_of(fs::directory_iterator{"/proc/self/task"}, [&](const auto& task) {
        return task.path().filename() == self || is_idle(task) || is_of_the_kernel(task);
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
