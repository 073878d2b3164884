#include "clients/journal/recorder.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <thread>

#include "base/posix.hpp"
#include "clients/common/program.hpp"
#include "clients/journal/annotator.hpp"

namespace journal {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Kind = rtio::Event::Kind;

constexpr std::size_t rows_per_commit = 10'000;
/// Kept in memory while the disk refuses them. Beyond that the ring holds them, while it can.
constexpr std::size_t most_rows_held = 200'000;
constexpr auto retry_pause = 1s;

/// Turns events into rows, and knows up to where the rows are complete.
class Collector {
public:
    Collector(const std::string& run_dir, const Place& stored)
        : place_{stored},
          watch_{rtio::Client{run_dir}.watch_all({}, {.commands = true, .after = stored.position})},
          annotator_{run_dir, watch_} {}

    /// Takes what comes within `timeout`, and all that is waiting, up to about `limit` rows. Many
    /// events can share a `seq`, and it never stops among those, since a restart could not resume
    /// there.
    void collect(std::chrono::nanoseconds timeout, std::size_t limit) {
        if (!next_) {
            next_ = watch_.next(timeout);
        }
        for (; next_; next_ = watch_.poll()) {
            const rtio::Position& at = next_->position;
            if (rows.size() >= limit &&
                (at.seq != place_.position.seq || at.run != place_.position.run)) {
                return;
            }
            take(std::move(*next_));
        }
        // The last entries may have made no event.
        if (const rtio::Position reached = watch_.position(); reached.run == place_.position.run) {
            place_.position = reached;
        }
    }

    void commit(Store& store) {
        attempt_ = {rows.size(), place_};
        store.append(rows, place_);
        attempt_.reset();
        before_ = place_;
        rows.clear();
    }

    /// A commit that reported a failure may have reached the disk all the same.
    void reconcile(const Place& stored) {
        if (attempt_ && attempt_->second == stored && stored != before_) {
            rows.erase(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(attempt_->first));
        }
        before_ = stored;
        attempt_.reset();
    }

    bool has_more() const { return next_.has_value(); }

    std::vector<Row> rows;

private:
    void take(rtio::Event event) {
        const rtio::Position at = event.position;
        const bool same_run = at.run == place_.position.run;
        if (event.kind == Kind::service_down && (at.run.empty() || (same_run && place_.ended))) {
            return;
        }
        if (!same_run && !place_.ended && !event.reloaded()) {
            // That run's ring went with it, and nobody can say how much it still held.
            rows.push_back({{Kind::lost, place_.position, {.time = event.reading.time}}});
        }
        // A watch that begins on a running service announces nothing.
        if (place_.ended && !place_.position.run.empty() && event.kind != Kind::service_up) {
            rows.push_back({{Kind::service_up, at, {.time = event.reading.time}}});
        }
        place_ = {at, event.kind == Kind::service_down};
        annotator_.add(std::move(event), rows);
    }

    Place place_;
    Place before_ = place_;  ///< As last stored.
    std::optional<std::pair<std::size_t, Place>> attempt_;
    rtio::Watch watch_;
    Annotator annotator_;
    std::optional<rtio::Event> next_;
};

/// Two of them would store everything twice.
rtio::base::Fd lock(const std::string& path) {
    rtio::base::Fd file{
        rtio::base::check(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0640), path)};
    if (flock(file.get(), LOCK_EX | LOCK_NB) != 0) {
        throw std::runtime_error{path + ": another rtio-journal is writing to it"};
    }
    return file;
}

}  // namespace

void record(const std::string& run_dir, const std::string& path, Retention retention) {
    const rtio::base::Fd exclusive = lock(path);
    std::optional<Store> store;
    std::optional<Collector> collector;
    clients::ProblemLog trouble;
    clients::ServiceMonitor monitor{run_dir};
    Clock::time_point next_trim;
    for (auto give_up = Clock::time_point::max();;) {
        monitor.look();
        const bool stopping = clients::stop_requested();
        give_up = std::min(give_up, stopping ? Clock::now() + 3s : give_up);
        try {
            if (!store) {
                store.emplace(path, retention);
                collector ? collector->reconcile(store->place()) : void();
            }
            if (!collector) {
                collector.emplace(run_dir, store->place());
                clients::log("recording into " + path);
            }
            collector->collect(stopping || next_trim < Clock::now() ? 0ms : 200ms, rows_per_commit);
            if (!collector->rows.empty()) {
                collector->commit(*store);
                next_trim = {};
                trouble.clear("the journal can be written again");
            }
            if (Clock::now() >= next_trim && !store->trim()) {
                next_trim = Clock::now() + 1min;
            }
            if (stopping && (!collector->has_more() || Clock::now() >= give_up)) {
                return;
            }
        } catch (const Setback& setback) {
            store.reset();
            if (stopping) {
                throw std::runtime_error{std::string{setback.what()} +
                                         "; the next start resumes from the ring"};
            }
            trouble.report(std::string{setback.what()} + "; keeping the events, and trying again");
            for (const auto until = Clock::now() + retry_pause; Clock::now() < until;
                 std::this_thread::sleep_for(50ms)) {
                collector ? collector->collect(0ms, most_rows_held) : void();
            }
        }
    }
}

}  // namespace journal
