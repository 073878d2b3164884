// All the parts of a running site, from one start or reload to the next.
#pragma once

#include "rtio/loop/realtime_thread.hpp"
#include "rtio/reload/messages.hpp"

namespace rtiod {

class Run {
public:
    /// Makes everything that it will need, and touches no port and no client. A successor has a
    /// `hand_over`. Throws with the cause.
    Run(const SiteConfig& site, RunDir::Role role, HandOver* hand_over = nullptr);

    /// Publishes the image, and lets the real-time thread go. A successor only then locks its
    /// memory, since a few page faults cost the site less than waiting for all of them.
    void start(const std::function<void()>& before_locking);
    /// At the end of a trial.
    void leave_drafts();
    /// While the real-time thread is parked. It changes nothing.
    void save(Archive& archive, HandOver& hand_over);

    const SiteConfig& config;
    RunDir run_dir;
    const shm::Mapping mapping;
    const shm::Image image;
    Log log;
    const std::shared_ptr<LoopQueue> to_loop;
    ReloadNotices reloads;
    PortOpener ports;
    StateStore store;
    MemoryStore memory;
    ControlListener listener;
    UtcOffset utc_offset;
    std::unique_ptr<Loop> loop;
    std::optional<RealtimeThread> thread;

private:
    void carry_files(Archive& archive, Descriptors& descriptors);
    void tune();
    void make_resident(std::vector<std::string>& lacking);
    void report(const std::vector<std::string>& lacking);
};

/// Calls `start`. If that fails for want of memory, throws with the cure.
void explaining_memory(const ServiceConfig& service, const std::function<void()>& start);

}  // namespace rtiod
