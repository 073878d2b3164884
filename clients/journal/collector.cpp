#include "clients/journal/collector.hpp"

namespace journal {

using Kind = rtio::Event::Kind;

Collector::Collector(const std::string& run_dir, const Place& stored)
    : place_{stored},
      watch_{rtio::Client{run_dir}.watch_all({}, {.commands = true, .after = stored.position})},
      annotator_{run_dir, watch_} {}

void Collector::collect(std::chrono::nanoseconds timeout, std::size_t limit) {
    if (!next_) {
        next_ = watch_.next(timeout);
    }
    for (; next_; next_ = watch_.poll()) {
        const rtio::Position& at = next_->position;
        if (rows_.size() >= limit &&
            (at.seq != place_.position.seq || at.run != place_.position.run)) {
            return;
        }
        take(std::move(*next_));
    }
    place_.catch_up_with(watch_);
}

void Collector::commit(Store& store) {
    attempt_ = {rows_.size(), place_};
    store.append(rows_, place_);
    attempt_.reset();
    before_ = place_;
    rows_.clear();
}

void Collector::reconcile(const Place& stored) {
    if (attempt_ && attempt_->second == stored && stored != before_) {
        rows_.erase(rows_.begin(), rows_.begin() + static_cast<std::ptrdiff_t>(attempt_->first));
    }
    before_ = stored;
    attempt_.reset();
}

void Collector::take(rtio::Event event) {
    if (place_.knows(event)) {
        return;
    }
    if (place_.is_cut_off_by(event)) {
        rows_.push_back({{Kind::lost, place_.position, {.time = event.reading.time}}});
    }
    if (place_.misses_start_before(event)) {
        rows_.push_back({{Kind::service_up, event.position, {.time = event.reading.time}}});
    }
    place_.move_past(event);
    annotator_.add(std::move(event), rows_);
}

}  // namespace journal
