// Real processes for the system tests and the benchmarks.
#pragma once

#include <csignal>
#include <functional>
#include <string>
#include <vector>

#include "base/posix.hpp"

namespace test {

using namespace std::chrono_literals;
using Words = std::vector<std::string>;

/// Polls the condition. The limit is generous, since it only matters to a test that fails.
bool eventually(const std::function<bool()>& condition, std::chrono::milliseconds limit = 30s);
std::string read_text(const std::string& path);
void write_text(const std::string& path, std::string_view text);

/// On tmpfs as a rule, and removed with all that is in it.
class TempDir {
public:
    explicit TempDir(const std::string& parent = "/dev/shm");
    TempDir(const TempDir&) = delete;
    ~TempDir();

    const std::string& path() const { return path_; }
    std::string operator/(std::string_view name) const { return path_ + "/" + std::string{name}; }

private:
    std::string path_;
};

/// It is killed when this object, or the test itself, ends.
class Process {
public:
    /// `prepare` runs in the child, just before the program.
    explicit Process(const Words& command, const std::function<void()>& prepare = {});
    Process(const Process&) = delete;
    ~Process();

    pid_t pid() const { return pid_; }
    void type(const std::string& line) const;
    /// Standard output and error together, so far.
    std::string output() const;
    bool says(std::string_view text) const;
    bool running();
    /// The exit status; 128 + N after signal N; -1 if it does not end.
    int wait(std::chrono::milliseconds limit = 60s);
    int stop(int signal = SIGTERM);

private:
    rtio::base::Fd input_;
    rtio::base::Fd output_;
    pid_t pid_;
    int status_ = -1;
};

struct Finished {
    int status;
    std::string output;
};

Finished run(const Words& command, const std::function<void()>& prepare = {});

}  // namespace test
