// The run directory, which one service owns at a time, and the image file in it.
#pragma once

#include "base/posix.hpp"
#include "rtio/site/site_config.hpp"
#include "shm/image.hpp"
#include "shm/mapping.hpp"

namespace rtiod {

/// A cure for an image that does not fit.
std::string advise_fewer_events(const ServiceConfig& service);

class RunDir {
public:
    /// Makes it if need be. Throws if another service has it, having touched nothing.
    explicit RunDir(const ServiceConfig& service);
    RunDir(const RunDir&) = delete;
    /// Removes a draft that was never published, since on tmpfs it would go on taking memory.
    ~RunDir();

    const rtio::base::Fd& fd() const { return directory_; }
    const std::string& path() const { return service_.run_dir; }
    bool is_in_memory() const;
    bool has(const char* name) const;

    /// An empty image with all its pages reserved, under a name that no client looks for.
    rtio::shm::Mapping draft_image(const rtio::shm::ImagePlan& plan) const;
    /// Puts it in the place of the last run's, which its readers can go on draining.
    void publish_image() const;
    /// Gives a file its group and mode.
    void restrict(const char* name, std::optional<gid_t> group, mode_t mode) const;

private:
    const ServiceConfig& service_;
    rtio::base::Fd directory_;
    rtio::base::Fd lock_;
};

}  // namespace rtiod
