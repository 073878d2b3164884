#include "clients/web/site/history.hpp"

#include <fcntl.h>
#include <fmt/ranges.h>
#include <poll.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>

#include "base/posix.hpp"
#include "clients/common/stop.hpp"

namespace web {
namespace {

namespace fs = std::filesystem;
using rtio::base::check;
using rtio::base::Fd;

/// Of each kind, on the page. The CSV has them all.
constexpr int most_shown = 1000;
constexpr std::size_t max_size = std::size_t{8} << 20U;
constexpr std::chrono::seconds time_limit{60};

/// The one that was installed or built with this program.
std::string journal_program() {
    const fs::path folder = fs::read_symlink("/proc/self/exe").parent_path();
    const fs::path installed = folder / "rtio-journal";
    const fs::path built = folder / "../journal/rtio-journal";
    return fs::exists(installed) || !fs::exists(built) ? installed : built;
}

class Report {
public:
    explicit Report(std::vector<std::string> words) {
        std::vector<char*> arguments(words.size() + 1);
        std::ranges::transform(words, arguments.begin(), [](auto& word) { return word.data(); });
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        std::array<Fd, 2> far_ends;
        for (const int stream : {0, 1}) {
            std::array<int, 2> ends{};
            check(pipe2(ends.data(), O_CLOEXEC), "pipe");
            pipes_[stream] = Fd{ends[0]};
            far_ends[stream] = Fd{ends[1]};
            posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO + stream);
        }
        const int error =
            posix_spawn(&pid_, arguments[0], &actions, nullptr, arguments.data(), environ);
        posix_spawn_file_actions_destroy(&actions);
        if (error != 0) {
            throw std::system_error{error, std::generic_category(), words[0]};
        }
        // The live view comes first.
        setpriority(PRIO_PROCESS, pid_, 10);
    }
    Report(const Report&) = delete;
    ~Report() {
        if (pid_ != 0) {
            kill(pid_, SIGKILL);
            waitpid(pid_, nullptr, 0);
        }
    }

    /// Returns as waitpid gives it.
    int finish() {
        const auto end = std::chrono::steady_clock::now() + time_limit;
        while (pipes_[0] || pipes_[1]) {
            if (output.size() + notes.size() > max_size) {
                throw Refusal{400, fmt::format("the report is over {} MiB; ask for a shorter time, "
                                               "or run rtio-journal report",
                                               max_size >> 20U)};
            }
            if (std::chrono::steady_clock::now() > end || clients::stop_requested()) {
                throw Refusal{503, fmt::format("the report took over {} s", time_limit.count())};
            }
            read_some();
        }
        int status = 0;
        TEMP_FAILURE_RETRY(waitpid(pid_, &status, 0));
        pid_ = 0;
        return status;
    }

    std::string output;
    std::string notes;

private:
    void read_some() {
        std::array<pollfd, 2> ready{{{pipes_[0].get(), POLLIN, 0}, {pipes_[1].get(), POLLIN, 0}}};
        poll(ready.data(), ready.size(), 100);
        std::array<char, 16384> chunk{};
        for (const int stream : {0, 1}) {
            if (ready[stream].revents == 0) {
                continue;
            }
            const ssize_t size = read(pipes_[stream].get(), chunk.data(), chunk.size());
            (stream == 0 ? output : notes).append(chunk.data(), check(size, "rtio-journal"));
            if (size == 0) {
                pipes_[stream] = {};
            }
        }
    }

    pid_t pid_ = 0;
    std::array<Fd, 2> pipes_;
};

std::vector<std::string> lines_of(const std::string& text) {
    constexpr std::string_view prefix = "rtio-journal: ";
    std::vector<std::string> lines;
    std::istringstream stream{text};
    for (std::string line; std::getline(stream, line);) {
        lines.push_back(line.substr(line.starts_with(prefix) ? prefix.size() : 0));
    }
    return lines;
}

}  // namespace

Response read_history(const std::string& journal, const Request& request, bool as_csv) {
    std::vector<std::string> words{journal_program(), "report", "--db=" + journal,
                                   as_csv ? "--csv" : "--json"};
    if (!as_csv) {
        words.push_back(fmt::format("--last={}", most_shown));
    }
    for (const char* name : {"since", "until", "kind", "match"}) {
        if (const std::string value = request.one(name); !value.empty()) {
            words.push_back(fmt::format("--{}={}", name, value));
        }
    }
    Report report{std::move(words)};
    const int status = report.finish();
    std::vector<std::string> notes = lines_of(report.notes);
    if (status != 0) {
        throw Refusal{WIFEXITED(status) && WEXITSTATUS(status) == 2 ? 400U : 503U,
                      notes.empty() ? "rtio-journal has failed" : notes[0]};
    }
    if (as_csv) {
        return {.type = "text/csv; charset=utf-8",
                .body = {make_text(std::move(report.output))},
                .headers = {{"Content-Disposition", R"(attachment; filename="rtio-report.csv")"}}};
    }
    std::ranges::transform(notes, notes.begin(), json_text);
    return Response::json(fmt::format("{{\"most\":{},\"notes\":[{}],\"records\":[{}]}}\n",
                                      most_shown, fmt::join(notes, ","),
                                      fmt::join(lines_of(report.output), ",")));
}

}  // namespace web
