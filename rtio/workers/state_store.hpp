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
        const auto known = std::ranges::find(handed_over_, name, &File::name);
        Recalled recalled = known != handed_over_.end() && known->value
                                ? Recalled{0, Recalled::State::present, *known->value}
                                : read_state_file(directory_ / name);
        recalled.cell = files_.size();
        const bool is_damaged = recalled.state == Recalled::State::damaged;
        files_.push_back({name, is_damaged ? std::nullopt : std::optional{recalled.value}});
        return recalled;
    }

    /// What the files hold, so that a reload need not wait for the disk. No store may be under way.
    void carry(Archive& archive) {
        archive.carry("files", archive.is_loading() ? handed_over_ : files_);
    }

    /// From the real-time thread. A Stored message follows.
    void request(LinkId link, std::uint32_t cell, std::uint32_t value) {
        jobs_.push({link, cell, value});
        worker_.wake();
    }

private:
    struct File {
        void carry(Archive& archive) { RTIO_CARRY(archive, name, value); }

        std::string name;
        std::optional<std::uint32_t> value;
    };
    struct Job {
        LinkId link;
        std::uint32_t cell;
        std::uint32_t value;
    };

    void work() {
        while (const auto job = jobs_.pop()) {
            File& file = files_[job->cell];
            const int error = write_state_file(directory_ / file.name, job->value);
            file.value = error == 0 ? job->value : file.value;
            to_loop_.post(Stored{job->link, job->cell, error});
        }
    }

    std::filesystem::path directory_;
    std::vector<File> files_;
    std::vector<File> handed_over_;
    Queue<Job> jobs_;
    LoopQueue& to_loop_;
    Worker worker_{"rtio-store", [this] { work(); }};
};

}  // namespace rtiod
