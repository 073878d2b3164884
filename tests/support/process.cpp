#include "tests/support/process.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <array>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

namespace test {

using rtio::base::check;
using rtio::base::Fd;

bool eventually(const std::function<bool()>& condition, std::chrono::milliseconds limit) {
    const auto end = std::chrono::steady_clock::now() + limit;
    while (!condition()) {
        if (std::chrono::steady_clock::now() > end) {
            return false;
        }
        std::this_thread::sleep_for(10ms);
    }
    return true;
}

std::string read_text(const std::string& path) {
    std::ostringstream text;
    text << std::ifstream{path}.rdbuf();
    return text.str();
}

void write_text(const std::string& path, std::string_view text) {
    std::ofstream{path} << text;
}

TempDir::TempDir(const std::string& parent) : path_{parent + "/rtio-test.XXXXXX"} {
    check(mkdtemp(path_.data()) == nullptr ? -1 : 0, "mkdtemp");
}

TempDir::~TempDir() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

Process::Process(const Words& command, const std::function<void()>& prepare)
    : output_{check(memfd_create("output", MFD_CLOEXEC), "memfd_create")} {
    fcntl(output_.get(), F_SETFL, O_APPEND);
    std::array<int, 2> ends{};
    check(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()), "socketpair");
    const Fd childs_input{ends[0]};
    input_ = Fd{ends[1]};
    std::vector<char*> argv;
    for (const std::string& word : command) {
        argv.push_back(const_cast<char*>(word.c_str()));
    }
    argv.push_back(nullptr);

    pid_ = check(fork(), "fork");
    if (pid_ == 0) {
        dup2(childs_input.get(), STDIN_FILENO);
        dup2(output_.get(), STDOUT_FILENO);
        dup2(output_.get(), STDERR_FILENO);
        if (prepare) {
            prepare();
        }
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execvp(argv[0], argv.data());
        perror(argv[0]);
        _exit(127);
    }
}

Process::~Process() {
    stop(SIGKILL);
}

void Process::type(const std::string& line) const {
    send(input_.get(), (line + "\n").data(), line.size() + 1, MSG_NOSIGNAL);
}

std::string Process::output() const {
    return read_text("/proc/self/fd/" + std::to_string(output_.get()));
}

bool Process::says(std::string_view text) const {
    return eventually([&] { return output().find(text) != std::string::npos; });
}

bool Process::running() {
    int status = 0;
    if (status_ < 0 && waitpid(pid_, &status, WNOHANG) == pid_) {
        status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    }
    return status_ < 0;
}

int Process::wait(std::chrono::milliseconds limit) {
    eventually([this] { return !running(); }, limit);
    return status_;
}

int Process::stop(int signal) {
    if (running()) {
        kill(pid_, signal);
    }
    return wait();
}

Finished run(const Words& command, const std::function<void()>& prepare) {
    Process process{command, prepare};
    const int status = process.wait();
    return {status, process.output()};
}

}  // namespace test
