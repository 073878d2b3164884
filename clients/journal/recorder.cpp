#include "clients/journal/recorder.hpp"

#include <fmt/core.h>

#include <thread>

#include "clients/common/program.hpp"
#include "clients/journal/collector.hpp"
#include "clients/journal/file.hpp"

namespace journal {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr std::size_t rows_per_commit = 10'000;
/// Kept in memory while the disk refuses them. Beyond that the ring holds them, while it can.
constexpr std::size_t most_rows_held = 200'000;
constexpr auto retry_pause = 1s;

class Recorder {
public:
    Recorder(const std::string& run_dir, const std::string& path, Retention retention)
        : run_dir_{run_dir}, path_{path}, retention_{retention}, monitor_{run_dir} {
        open_file();
    }

    void run() {
        for (auto give_up = Clock::time_point::max();;) {
            monitor_.look();
            const bool stopping = clients::stop_requested();
            give_up = std::min(give_up, stopping ? Clock::now() + 3s : give_up);
            try {
                step(stopping);
                if (stopping && (!collector_->has_more() || Clock::now() >= give_up)) {
                    store_->leave_at_rest();
                    return;
                }
            } catch (const Damage& damage) {
                set_aside(damage.what());
            } catch (const Setback& setback) {
                wait_out(setback.what());
            }
        }
    }

private:
    void step(bool stopping) {
        look_at_file();
        if (!store_) {
            open_store();
        }
        collector_->collect(stopping || next_trim_ < Clock::now() ? 0ms : 200ms, rows_per_commit);
        if (collector_->has_rows()) {
            collector_->commit(*store_);
            next_trim_ = {};
            trouble_.clear("the journal can be written again");
        }
        if (Clock::now() >= next_trim_ && !store_->trim(retention_, trusted_now())) {
            next_trim_ = Clock::now() + 1min;
        }
    }

    /// SQLite would go on writing to files that nobody can read.
    void look_at_file() {
        if (file_ && file_->has_gone()) {
            clients::log(path_ + " has been deleted or moved; starting a new file");
            close_store();
            file_->set_log_aside();
            file_.reset();
            gap_ = "the journal's earlier file was deleted or moved";
        } else if (store_ && file_->has_lost_companions()) {
            clients::log(path_ + "-wal or -shm has been deleted; opening the journal anew");
            close_store();
        } else if (const auto size = store_ ? file_->has_shrunk_to() : std::nullopt;
                   size && *size < store_->size()) {
            close_store();
        }
        try {
            file_ ? void() : open_file();
        } catch (const std::system_error& error) {
            throw Setback{error.what()};
        }
    }

    void open_file() {
        file_.emplace(path_);
        is_suspect_ = file_->was_left_open();
        if (file_->had_been_lost()) {
            gap_ = "the journal's earlier file was deleted or emptied";
            clients::log(path_ + " has been deleted or emptied; starting a new file");
        }
    }

    /// What has not reached the file is then taken from the ring again, or counted as lost.
    void close_store() {
        store_ ? store_->flush() : void();
        store_.reset();
        collector_.reset();
        is_suspect_ = true;
    }

    void open_store() {
        store_.emplace(path_);
        if (is_suspect_) {
            store_->verify();
            is_suspect_ = false;
        }
        if (!gap_.empty()) {
            store_->mark_gap(gap_);
            gap_.clear();
        }
        // Only a read or a write makes them.
        const Place place = store_->place();
        file_->note_companions();
        if (!clock_) {
            clock_.emplace(store_->trusted_time());
        }
        if (collector_) {
            collector_->reconcile(place);
        } else {
            collector_.emplace(run_dir_, place);
            clients::log("recording into " + path_);
        }
    }

    rtio::Timestamp trusted_now() {
        const Clock::time_point now = Clock::now();
        clock_->advance(std::chrono::system_clock::now(), now - std::exchange(clock_read_, now));
        store_->set_trusted_time(clock_->trusted());
        if (retention_.age > 0s && clock_->lead() > 24h) {
            clock_trouble_.report(
                "the clock is over a day ahead of the journal's own count of time, so rows grow "
                "old by that count until the two agree");
        } else {
            clock_trouble_.clear("the clock and the journal agree again");
        }
        return clock_->now();
    }

    void set_aside(const std::string& damage) {
        store_.reset();
        collector_.reset();
        if (!file_->looks_like_a_journal()) {
            throw std::runtime_error{damage + "; it is no journal of rtio's, and is left alone"};
        }
        const std::string name = file_->set_aside();
        clients::log(fmt::format("{}; it is now {}, and a new file begins", damage, name));
        file_.reset();
        gap_ = "the journal's earlier file was damaged, and is now " + name;
        // A failing disk may spoil each new file too.
        std::this_thread::sleep_for(retry_pause);
    }

    void wait_out(const std::string& setback) {
        store_.reset();
        if (clients::stop_requested()) {
            throw std::runtime_error{setback + "; the next start resumes from the ring"};
        }
        trouble_.report(setback + "; keeping the events, and trying again");
        for (const auto until = Clock::now() + retry_pause; Clock::now() < until;
             std::this_thread::sleep_for(50ms)) {
            collector_ ? collector_->collect(0ms, most_rows_held) : void();
        }
    }

    std::string run_dir_;
    std::string path_;
    Retention retention_;
    clients::ServiceMonitor monitor_;
    clients::ProblemLog trouble_;
    clients::ProblemLog clock_trouble_;
    std::optional<File> file_;
    std::optional<Store> store_;
    std::optional<Collector> collector_;
    bool is_suspect_ = false;
    std::string gap_;  ///< Why the file is a new one, until it says so.
    std::optional<RetentionClock> clock_;
    Clock::time_point clock_read_ = Clock::now();
    Clock::time_point next_trim_;
};

}  // namespace

void record(const std::string& run_dir, const std::string& path, Retention retention) {
    Recorder{run_dir, path, retention}.run();
}

}  // namespace journal
