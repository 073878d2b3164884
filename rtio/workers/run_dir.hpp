// The run directory, which one service owns at a time, and the image file in it.
#pragma once

#include "rtio/io/descriptors.hpp"
#include "rtio/site/site_config.hpp"
#include "shm/image.hpp"
#include "shm/mapping.hpp"

namespace rtiod {

/// A cure for an image that does not fit.
std::string advise_fewer_events(const ServiceConfig& service);

class RunDir {
public:
    enum class Role {
        first,
        trial,      ///< Of a reload. The running service has the directory.
        successor,  ///< After a reload. It gets the lock by carry().
    };
    /// A copy of the site file that is running, for `rtiod --check --diff`, and its first line.
    static constexpr const char* site_file = "running.toml";
    static std::string heading_for(const rtio::shm::Image& image);
    static constexpr const char* memory_draft = "memory.new";

    /// Makes it if need be. Throws if another service has it, having touched nothing.
    explicit RunDir(const ServiceConfig& service, Role role = Role::first);
    RunDir(const RunDir&) = delete;
    /// Removes a draft that was never published, since on tmpfs it would go on taking memory.
    ~RunDir();

    /// Makes and locks it again, if it has been removed. Throws as the constructor does.
    void reclaim();
    /// For a reload: the lock and the image.
    void carry(Archive& archive, Descriptors& descriptors);

    Role role() const { return role_; }
    const rtio::base::Fd& image() const { return image_; }
    const rtio::base::Fd& fd() const { return directory_; }
    const std::string& path() const { return service_.run_dir; }
    bool is_in_memory() const;
    bool has(const char* name) const;

    /// An empty image with all its pages reserved, under a name that no client looks for.
    rtio::shm::Mapping draft_image(const rtio::shm::ImagePlan& plan);
    /// A trial leaves its pages to the successor, which then needs no room and less time.
    void leave_draft();
    /// Opens a draft whose bytes are all zero: a new one, or the one that a trial has left.
    rtio::base::Fd open_draft(const char* name) const;
    /// Makes sure that it has pages up to that size. Returns an errno value, or 0.
    static int reserve(const rtio::base::Fd& draft, std::size_t size);
    /// Turns its bytes to zero, and keeps its size and its room.
    static void wipe(const rtio::base::Fd& draft);
    void remove_drafts() const;
    /// Of a successor.
    rtio::shm::Mapping map_last_image() const;
    /// Puts it in the place of the last run's, which its readers can go on draining.
    void publish_image();
    /// Removes those that reloads have replaced: after a minute, or if there are more than that.
    void remove_retired_images(std::size_t most = 2) const;
    void publish_site_file(const rtio::shm::Image& image, std::string_view text) const;
    /// Gives a file its group and mode.
    void restrict(const char* name, std::optional<gid_t> group, mode_t mode) const;

private:
    void open_directory();
    void lock();

    const ServiceConfig& service_;
    Role role_;
    bool keeps_draft_ = false;
    rtio::base::Fd directory_;
    rtio::base::Fd lock_;
    rtio::base::Fd image_;
    rtio::base::Fd last_image_;
};

}  // namespace rtiod
