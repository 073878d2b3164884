#include "clients/web/site/feeds.hpp"

#include <algorithm>
#include <rtio/client.hpp>

namespace web {

using namespace std::chrono_literals;
using Kind = rtio::Event::Kind;

class Feeds::Feed {
public:
    Feed(Loop& loop, const std::string& run_dir, std::vector<std::string> paths)
        : site_{run_dir},
          paths_{std::move(paths)},
          watch_{site_.watch_all(paths_)},
          pumping_{loop.when_readable(watch_.descriptor(), [this] { pump(); })} {}

    void join(Listener listener) {
        pump();
        std::vector<Text> opening = large_opening_;
        if (opening.empty()) {
            opening = present_values();
            if (is_down_) {
                opening.push_back(make_text(line_of({.kind = Kind::service_down})));
            }
            if (size_of(opening) > large_text) {
                large_opening_ = opening;
                large_opening_ends_ = Clock::now() + 2s;
            }
        }
        // Its values are all stale, and no event will say otherwise if the service only stalls.
        owes_values_ = owes_values_ || is_down_;
        listener.exchange->begin_stream();
        audience.add(std::move(listener), opening);
    }

    /// `alive` vouches for all that has come before it, so it waits for a backlog of events.
    void beat() {
        static const Text alive = make_text("event: alive\ndata: {}\n\n");
        if (pump() && !is_down_) {
            audience.send({alive});
        }
        if (Clock::now() > large_opening_ends_) {
            large_opening_.clear();
        }
    }

    Audience audience;

private:
    /// Then other connections get their turn.
    static constexpr int most_at_once = 1000;

    /// Returns whether it has caught up.
    bool pump() {
        Pieces lines;
        bool needs_values = false;
        int count = 0;
        for (; count < most_at_once && !needs_values; ++count) {
            const std::optional<rtio::Event> event = watch_.poll();
            if (!event) {
                break;
            }
            lines += line_of(*event);
            if (event->kind == Kind::service_down || event->kind == Kind::service_up) {
                is_down_ = event->kind == Kind::service_down;
            }
            needs_values =
                event->kind == Kind::lost || (!is_down_ && std::exchange(owes_values_, false));
        }
        send(lines.take());
        if (needs_values) {
            send(present_values());
        }
        return count < most_at_once && !needs_values;
    }

    void send(const std::vector<Text>& texts) {
        audience.send(texts);
        if (!large_opening_.empty()) {
            large_opening_.insert(large_opening_.end(), texts.begin(), texts.end());
        }
    }

    std::string line_of(const rtio::Event& event) const {
        return "data: " + to_json(event, watch_.label_of(event.point())) + "\n\n";
    }

    /// What makes no event, such as `seen`, is newer in a watch that has just been opened.
    std::vector<rtio::Reading> snapshot() {
        const rtio::Position ours = watch_.position();
        try {
            const rtio::Watch fresh = site_.watch_all(paths_, {.after = ours});
            if (fresh.position().run == ours.run && fresh.position().seq == ours.seq) {
                return fresh.snapshot();
            }
        } catch (const rtio::Error&) {
            // A reload has removed one of the paths.
        }
        return watch_.snapshot();
    }

    std::vector<Text> present_values() {
        Pieces lines;
        for (const rtio::Reading& reading : snapshot()) {
            lines += "data: " + to_json(reading, watch_.label_of(reading.point)) + "\n\n";
        }
        return lines.take();
    }

    rtio::Client site_;
    std::vector<std::string> paths_;
    rtio::Watch watch_;
    bool is_down_ = false;
    bool owes_values_ = false;
    /// The values of a moment ago and the events since, for streams that open in a crowd.
    std::vector<Text> large_opening_;
    Clock::time_point large_opening_ends_;
    Loop::Subscription pumping_;
};

Feeds::Feeds(Loop& loop, std::string run_dir) : loop_{loop}, run_dir_{std::move(run_dir)} {
    beating_ = loop.every(500ms, [this] {
        sift();
        for (const auto& [paths, feed] : feeds_) {
            feed->beat();
        }
    });
}

Feeds::~Feeds() = default;

void Feeds::join(std::vector<std::string> paths, Listener listener) {
    if (sift() >= max_streams) {
        throw Refusal{503, "there are " + std::to_string(max_streams) +
                               " streams of events already, which is the limit"};
    }
    std::ranges::sort(paths);
    paths.erase(std::unique(paths.begin(), paths.end()), paths.end());
    if (!paths.empty() && paths[0].empty()) {
        paths.clear();
    }
    auto feed = feeds_.find(paths);
    if (feed == feeds_.end()) {
        feed = feeds_.emplace(paths, std::make_unique<Feed>(loop_, run_dir_, paths)).first;
    }
    feed->second->join(std::move(listener));
}

std::size_t Feeds::sift() {
    std::size_t streams = 0;
    for (const auto& [paths, feed] : feeds_) {
        feed->audience.sift();
        streams += feed->audience.size();
    }
    std::erase_if(feeds_, [](const auto& entry) { return entry.second->audience.size() == 0; });
    return streams;
}

}  // namespace web
