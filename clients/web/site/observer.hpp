// Keeps the page's rows current, on a thread of its own: a large site takes a while to read.
#pragma once

#include <mutex>
#include <set>
#include <thread>

#include "clients/common/program.hpp"
#include "clients/web/http/loop.hpp"
#include "clients/web/site/alarm_board.hpp"

namespace web {

struct Picture {
    /// By link; and under "", all the rest. One that has not been read again is the same object.
    std::map<std::string, std::shared_ptr<const Rows>> sections;
    /// Nothing that happened before this is missing from it.
    Clock::time_point as_of;
    std::string problem = "rtio-web has only just started";  ///< Empty while it can be believed.
};

class Observer {
public:
    static constexpr std::chrono::milliseconds pulse{250};

    /// `on_picture` is called on that thread: when the site has changed, and at each pulse.
    Observer(std::string run_dir, std::function<void(const Picture&)> on_picture);

    // From any thread.
    void show_plan(std::shared_ptr<const Plan> plan);
    /// With nobody watching, it takes its time.
    void set_watched(bool is_watched) { is_watched_ = is_watched; }

private:
    void run(const std::stop_token& stop);
    void look();
    void begin_watch();
    bool follow_events(Clock::time_point until);
    void read_site();
    std::shared_ptr<const Rows> read_link(const std::string& link, const Plan* plan);
    std::string service_row(const rtio::Status& status, const Plan* plan);

    rtio::Client site_;
    std::function<void(const Picture&)> on_picture_;
    std::optional<rtio::Watch> watch_;
    AlarmBoard board_;
    Picture picture_;
    clients::ProblemLog problems_;

    std::set<std::string, std::less<>> changed_links_;
    std::atomic<bool> has_all_changed_ = true;
    Clock::time_point read_ended_;
    Clock::duration read_took_{};
    Clock::time_point next_whole_read_;
    Clock::time_point next_pulse_;

    std::atomic<bool> is_watched_ = false;
    std::mutex plan_mutex_;
    std::shared_ptr<const Plan> plan_;
    std::jthread thread_;  ///< Last, so that it starts last and ends first.
};

}  // namespace web
