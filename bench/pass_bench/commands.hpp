// Commands from real clients, each on a thread of its own since a client waits for its outcome.
#pragma once

#include <fmt/core.h>

#include <atomic>
#include <functional>
#include <list>
#include <thread>

#include "bench/pass_bench/threads.hpp"
#include "bench/pass_bench/witness.hpp"

namespace bench {

class Commands {
public:
    explicit Commands(std::string run_dir) : run_dir_{std::move(run_dir)} {}

    /// Returns when the command is in its ring.
    void begin(std::function<rtio::Reply(rtio::Client&)> command) {
        // The client outlives its thread, which ends at a moment of the scheduler's choosing.
        rtio::Client& client = clients_.emplace_back(run_dir_);
        threads_.emplace_back([this, &client, command = std::move(command)] {
            succeeded_ += command(client).ok() ? 1 : 0;
        });
        await_other_threads();
    }

    /// None once all have succeeded.
    Objection objection() const {
        await_other_threads();
        return succeeded_ == threads_.size() ? ""
                                             : fmt::format("{} of {} commands have succeeded",
                                                           succeeded_.load(), threads_.size());
    }

    /// Once all have their outcome.
    void disconnect() {
        threads_.clear();
        while (!clients_.empty()) {
            clients_.pop_front();
            await_other_threads();
        }
    }

private:
    std::string run_dir_;
    std::atomic<unsigned> succeeded_ = 0;
    std::list<rtio::Client> clients_;
    std::list<std::jthread> threads_;
};

}  // namespace bench
