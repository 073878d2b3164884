// Writes state files for the real-time thread, on a thread of its own since a disk can stall.
#pragma once

#include "rtio/workers/loop_message.hpp"
#include "rtio/workers/state_file.hpp"
#include "rtio/workers/worker.hpp"

namespace rtiod {

class StateStore {
public:
    StateStore(std::filesystem::path directory, std::size_t max_cells, LoopQueue& to_loop)
        : directory_{std::move(directory)}, jobs_{max_cells}, to_loop_{to_loop} {}

    /// Before the first request.
    Recalled recall(const std::string& name) {
        Recalled recalled = read_state_file(files_.emplace_back(directory_ / name));
        recalled.cell = files_.size() - 1;
        return recalled;
    }

    /// From the real-time thread. A Stored message follows.
    void request(LinkId link, std::uint32_t cell, std::uint32_t value) {
        jobs_.push({link, cell, value});
        worker_.wake();
    }

private:
    struct Job {
        LinkId link;
        std::uint32_t cell;
        std::uint32_t value;
    };

    void work() {
        while (const auto job = jobs_.pop()) {
            to_loop_.post(
                Stored{job->link, job->cell, write_state_file(files_[job->cell], job->value)});
        }
    }

    std::filesystem::path directory_;
    std::vector<std::filesystem::path> files_;
    Queue<Job> jobs_;
    LoopQueue& to_loop_;
    Worker worker_{"rtio-store", [this] { work(); }};
};

}  // namespace rtiod
