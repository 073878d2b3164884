#include "rtio/watch.hpp"

#include "clients/lib/feeder.hpp"
#include "clients/lib/follower.hpp"
#include "clients/lib/view_of_event.hpp"
#include "rtio/client.hpp"

namespace rtio {

using detail::Attachment;
using detail::Feeder;
using detail::Lull;

struct Watch::State {
    std::string run_dir;
    detail::Selection selection;
    WatchOptions options;
    std::shared_ptr<const Attachment> attachment;
    std::optional<detail::Follower> follower;
    bool up = true;               ///< As last reported.
    std::uint64_t successor = 0;  ///< As last looked at.
    bool has_lost_track = false;  ///< That run has ended, and its image is gone.
    std::optional<Event> loss;
    std::unique_ptr<Feeder> feeder;
    detail::ViewOfEvent last_viewed;

    /// Returns whether it has moved to another run.
    bool attach(bool first) {
        auto latest = Attachment::renew(attachment, run_dir);
        if (latest == attachment ||
            (attachment != nullptr && attachment->successor() != 0 && !has_lost_track)) {
            return false;
        }
        if (const auto retired = options.after && attachment == nullptr
                                     ? Attachment::open_retired(run_dir, options.after->run)
                                     : nullptr) {
            latest = retired;
        }
        std::optional<std::uint64_t> after =
            first && !options.after ? std::nullopt : std::optional<std::uint64_t>{0};
        const bool resumes =
            options.after && options.after->run == detail::run_name(latest->image());
        if (resumes) {
            after = options.after->seq;
        }
        // It was meant to go on with the service's first event, and a reload has taken that away.
        const bool misses_start = !resumes && !has_lost_track &&
                                  latest->image().header().earlier_entries > 0 &&
                                  (!first || (options.after && !options.after->run.empty()));
        follower.emplace(latest->image(), selection, options.commands, after);
        attachment = latest;
        has_lost_track = false;
        if (misses_start) {
            loss = lost(std::nullopt);
        }
        return true;
    }

    /// Once an image that a reload has replaced has been read to its end. Nullopt if the next one
    /// is not there yet.
    std::optional<Event> follow_reload() {
        auto next = Attachment::open_retired(run_dir, shm::run_name(successor));
        try {
            next = next != nullptr ? next : Attachment::open(run_dir);
        } catch (const Error&) {
            return std::nullopt;
        }
        // It may have been retired in between.
        if (next->image().header().run != successor) {
            const auto retired = Attachment::open_retired(run_dir, shm::run_name(successor));
            next = retired != nullptr ? retired : next;
        }
        const shm::Header& old = attachment->image().header();
        const shm::Header& now = next->image().header();
        const std::uint64_t told = old.earlier_entries + follower->position() - old.restated;
        if (now.run == old.run) {
            return std::nullopt;
        }
        if (now.pid != old.pid || now.earlier_entries < told) {
            has_lost_track = true;
            return lost(std::nullopt);
        }
        detail::Follower fresh{next->image(), selection, options.commands, now.restated};
        fresh.begin_with_changes_since(*follower);
        const std::uint64_t missed = now.earlier_entries - told;
        follower.emplace(std::move(fresh));
        attachment = next;
        Event event = announce(true);
        loss = missed > 0 ? std::optional{lost(missed)} : std::nullopt;
        event.reading.text = "reloaded";
        return event;
    }

    std::optional<Event> poll() {
        // Read before the ring, so that a dying service's last events come before the news of it.
        const bool alive = attachment != nullptr && attachment->alive();
        successor = attachment != nullptr ? attachment->successor() : 0;
        if (alive && !up) {
            return announce(true);
        }
        if (loss) {
            return std::exchange(loss, std::nullopt);
        }
        if (auto event = follower ? follower->poll() : std::nullopt) {
            return event;
        }
        if (auto event = successor != 0 && !has_lost_track ? follow_reload() : std::nullopt) {
            return event;
        }
        if (alive) {
            return std::nullopt;
        }
        if (up) {
            return announce(false);
        }
        try {
            // Even a run that is already over has events to give.
            return attach(false) ? std::optional{announce(true)} : std::nullopt;
        } catch (const Error&) {
            return std::nullopt;
        }
    }

    const EventView* poll_view() {
        // The usual case first: a running service, and nothing to tell before its changes.
        if (up && !loss && follower) {
            if (const EventView* view = follower->poll_view()) {
                return view;
            }
            if (!follower->has_event() && attachment->is_current()) {
                return nullptr;
            }
        }
        std::optional<Event> event = poll();
        return event ? &last_viewed.show(std::move(*event), attachment.get()) : nullptr;
    }

    /// Until `take` has something, or the time is up.
    template <class Take>
    auto await(std::chrono::nanoseconds timeout, Take take) {
        using Clock = std::chrono::steady_clock;
        for (const Clock::time_point start = Clock::now();;) {
            auto event = take();
            if (event) {
                return event;
            }
            const auto left = timeout - (Clock::now() - start);
            if (left.count() <= 0) {
                return event;
            }
            lull().nap(std::min(left, detail::longest_nap));
        }
    }

    /// A reload is no outage, however late it is read.
    bool is_service_alive() const {
        try {
            return (attachment->successor() != 0 && !has_lost_track
                        ? Attachment::renew(attachment, run_dir)
                        : attachment)
                ->alive();
        } catch (const Error&) {
            return false;
        }
    }

    Position position() const {
        return follower ? Position{detail::run_name(attachment->image()), follower->position()}
                        : Position{};
    }

    Event lost(std::optional<std::uint64_t> count) const {
        Event event =
            count ? Event{.kind = Event::Kind::lost, .lost = *count} : Event::unknown_loss();
        event.position = position();
        event.reading.time = std::chrono::system_clock::now();
        return event;
    }

    Event announce(bool now_up) {
        up = now_up;
        return {up ? Event::Kind::service_up : Event::Kind::service_down,
                position(),
                {.time = std::chrono::system_clock::now()}};
    }

    Lull lull() const { return {attachment, follower ? follower->position() : 0, up, successor}; }
};

Watch::Watch(std::string run_dir, std::vector<std::string> paths, WatchOptions options)
    : state_{std::make_unique<State>(
          State{std::move(run_dir), detail::Selection{std::move(paths)}, std::move(options)})} {
    try {
        state_->attach(true);
    } catch (const Error& error) {
        if (error.kind() == Error::Kind::no_service) {
            return;
        }
        throw;
    }
    const auto latest = Attachment::renew(state_->attachment, state_->run_dir);
    for (const std::string& path : state_->selection.paths()) {
        latest->require(path);
    }
}

Watch::Watch(Watch&& other) noexcept = default;
Watch& Watch::operator=(Watch&& other) noexcept = default;
Watch::~Watch() = default;

std::vector<Reading> Watch::snapshot() const {
    return state_->follower ? state_->follower->snapshot(state_->is_service_alive())
                            : std::vector<Reading>{};
}

std::string Watch::label_of(std::string_view point) const {
    return state_->attachment != nullptr ? std::string{state_->attachment->labels().of(point)} : "";
}

Position Watch::position() const {
    return state_->position();
}

std::optional<Event> Watch::poll() {
    std::optional<Event> event = state_->poll();
    if (!event && state_->feeder != nullptr) {
        state_->feeder->rearm(state_->lull());
    }
    return event;
}

const EventView* Watch::poll_view() {
    const EventView* const view = state_->poll_view();
    if (view == nullptr && state_->feeder != nullptr) {
        state_->feeder->rearm(state_->lull());
    }
    return view;
}

Event Watch::next() {
    return next(std::chrono::nanoseconds::max()).value();
}

std::optional<Event> Watch::next(std::chrono::nanoseconds timeout) {
    return state_->await(timeout, [this] { return state_->poll(); });
}

const EventView* Watch::next_view(std::chrono::nanoseconds timeout) {
    return state_->await(timeout, [this] { return state_->poll_view(); });
}

int Watch::descriptor() {
    if (state_->feeder == nullptr) {
        state_->feeder = std::make_unique<Feeder>();
    }
    return state_->feeder->descriptor();
}

}  // namespace rtio
