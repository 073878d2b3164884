// Opens and closes ports for the real-time thread.
#pragma once

#include "rtio/site/site_config.hpp"
#include "rtio/workers/log.hpp"
#include "rtio/workers/loop_message.hpp"

namespace rtiod {

class PortOpener {
public:
    PortOpener(const SiteConfig& config, std::shared_ptr<LoopQueue> to_loop, Log& log)
        : config_{config},
          to_loop_{std::move(to_loop)},
          log_{log},
          jobs_{64 * config.links.size()} {}

    /// At start: closes, before it opens anything, the ports that a reload has left over.
    void give_up(std::vector<int> descriptors) {
        left_over_ = std::move(descriptors);
        has_left_over_ = true;
        worker_.wake();
    }

    // From the real-time thread. A link has one open under way at most.

    // An Opened message follows each of these three. `host` counts among the link's hosts.
    void open_tty(LinkId link, std::uint32_t baud) { request({link, -1, baud}); }
    void listen(LinkId link) { request({link}); }
    void dial(LinkId link, unsigned host, unsigned attempt) {
        request({link, -1, 0, host, attempt});
    }

    bool is_idle() const { return jobs_under_way_ == 0; }
    void retune(LinkId link, int fd, std::uint32_t baud) { request({link, fd, baud}); }
    /// Has the log name the other program that is reading the link's tty.
    void name_reader(LinkId link) { request({.link = link, .has_reader = true}); }
    void close(LinkId link, int fd) {
        // Only a stream of strangers' connections can fill the queue, and a socket closes at once.
        if (jobs_.size() < jobs_.capacity() / 2) {
            request({link, fd});
        } else {
            ::close(fd);
        }
    }

private:
    struct Job {
        LinkId link = 0;
        int fd = -1;
        std::uint32_t baud = 0;
        unsigned host = 0;
        unsigned attempt = 0;
        bool has_reader = false;
    };

    void request(const Job& job) {
        jobs_under_way_ += jobs_.push(job) ? 1 : 0;
        worker_.wake();
    }
    void work();
    void open(const Job& job);
    void open(LinkId link, const TtySpec& spec);
    void warn_of_other_users();

    const SiteConfig& config_;
    std::shared_ptr<LoopQueue> to_loop_;  ///< Shared with look-ups, which may outlive the service.
    Log& log_;
    Queue<Job> jobs_;
    std::atomic<int> jobs_under_way_ = 0;
    std::vector<int> left_over_;
    std::atomic<bool> has_left_over_ = false;
    std::map<LinkId, bool> ttys_to_look_at_;  ///< With whether a reader is known to be there.
    std::map<LinkId, std::string> last_warnings_;
    Worker worker_{"rtio-ports", [this] { work(); }};
};

}  // namespace rtiod
