// What rtio-mqtt keeps on the disk for its next start. docs/formats.md has the two files.
#pragma once

#include <future>

#include "clients/mqtt/broker.hpp"
#include "clients/mqtt/outbox.hpp"

namespace mqtt {

class State {
public:
    /// The files are named after the site, the run directory and the broker, so that several
    /// publishers can share a directory.
    State(const std::string& directory, const std::string& run_dir, const Broker& broker);

    /// Nullopt at the very first start. If it cannot be known how far the last start has come, it
    /// is that of an unknown run that has not ended.
    std::optional<Progress> load_progress();
    /// Those that the broker may retain.
    Topics load_topics() const;

    /// False within a second of the last write, and while that is still under way.
    bool is_due();
    /// Writes what has changed, on another thread, so that a slow disk holds up no alarm.
    void save(const Progress& progress, std::optional<Topics> topics);
    /// Waits a few seconds for the disk.
    void finish();

private:
    std::string directory_;
    std::string stem_;
    std::optional<Progress> saved_;
    std::optional<Topics> unsaved_topics_;
    std::future<void> writing_;
    std::chrono::steady_clock::time_point next_write_;
    clients::ProblemLog trouble_;
};

}  // namespace mqtt
