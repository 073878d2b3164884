#include "clients/web/site/observer.hpp"

#include <fmt/core.h>

#include "base/path_parts.hpp"
#include "clients/web/http/message.hpp"

namespace web {

using namespace std::chrono_literals;
using rtio::base::link_of;

Observer::Observer(std::string run_dir, std::function<void(const Picture&)> on_picture)
    : site_{std::move(run_dir)},
      on_picture_{std::move(on_picture)},
      thread_{[this](const std::stop_token& stop) { run(stop); }} {}

void Observer::show_plan(std::shared_ptr<const Plan> plan) {
    const std::lock_guard lock{plan_mutex_};
    plan_ = std::move(plan);
    has_all_changed_ = true;
}

void Observer::run(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
        try {
            look();
        } catch (const std::exception& error) {
            // A reload may take a link away in the middle of a read. The next one is whole again.
            const auto* const ours = dynamic_cast<const rtio::Error*>(&error);
            has_all_changed_ = true;
            if (ours == nullptr || ours->kind() != rtio::Error::Kind::no_such_point) {
                problems_.report(picture_.problem = error.what());
                on_picture_(picture_);
            }
            std::this_thread::sleep_for(50ms);
        }
    }
}

void Observer::look() {
    if (!watch_) {
        begin_watch();
    }
    const bool has_caught_up = follow_events(Clock::now() + 20ms);
    const Clock::time_point now = Clock::now();
    const bool was_alive = site_.alive();
    // Why a point is stale can change with no event.
    if (now >= next_whole_read_ || was_alive != picture_.problem.empty()) {
        has_all_changed_ = has_all_changed_ || was_alive || picture_.problem.empty();
    }
    // A site that never rests costs a third of a core while it is watched, and else a twentieth.
    const Clock::duration rest =
        is_watched_ ? std::min<Clock::duration>(2 * read_took_, 400ms) : 20 * read_took_;
    const bool has_changed = has_all_changed_ || !changed_links_.empty();
    const bool reads = has_changed && now >= read_ended_ + rest;
    if (reads) {
        read_site();
        read_ended_ = Clock::now();
        read_took_ = read_ended_ - now;
    }
    if (reads || (!has_changed && has_caught_up)) {
        picture_.as_of = now;
    }
    if (reads || now >= next_pulse_) {
        next_pulse_ = now + pulse;
        if (!was_alive || !site_.alive()) {
            problems_.report(picture_.problem = "rtiod has stopped, or does not answer");
        } else if (reads) {
            picture_.problem.clear();
            problems_.clear("rtiod is running");
        }
        on_picture_(picture_);
    }
}

/// A little way back, so that a restart of this program forgets no brief alarm of a moment ago.
void Observer::begin_watch() {
    constexpr std::uint64_t most_replayed = 8192;
    const rtio::Status status = site_.status();
    const rtio::Position back{status.run, std::max(status.last_seq, most_replayed) - most_replayed};
    watch_ = site_.watch_all({}, {.after = back});
    // A ring that does not reach so far back has lost nothing that this program ever had.
    if (const auto first = watch_->poll(); first && first->kind != rtio::Event::Kind::lost) {
        board_.take(*first);
    }
}

/// Returns whether it has read them all.
bool Observer::follow_events(Clock::time_point until) {
    for (auto event = watch_->next(until - Clock::now()); event; event = watch_->poll()) {
        board_.take(*event);
        if (event->kind != rtio::Event::Kind::change) {
            has_all_changed_ = true;
        } else if (!changed_links_.contains(link_of(event->point()))) {
            changed_links_.emplace(link_of(event->point()));
        }
        if (Clock::now() > until + pulse) {
            return false;
        }
    }
    return true;
}

void Observer::read_site() {
    const bool is_whole = has_all_changed_.exchange(false);
    const Clock::time_point began = Clock::now();
    std::unique_lock lock{plan_mutex_};
    const std::shared_ptr<const Plan> plan = plan_;
    lock.unlock();

    Rows rest;
    board_.add_rows(site_, rest);
    const rtio::Status status = site_.status();
    rest["service"] = service_row(status, plan.get());
    decltype(picture_.sections) sections;
    for (const rtio::LinkStatus& link : status.links) {
        const auto known = picture_.sections.find(link.name);
        sections[link.name] =
            is_whole || changed_links_.contains(link.name) || known == picture_.sections.end()
                ? read_link(link.name, plan.get())
                : known->second;
    }
    for (std::size_t index = 0; plan != nullptr && index < plan->places.size(); ++index) {
        if (const Place& place = plan->places[index];
            !sections.contains(std::string{link_of(place.path)})) {
            add_place(site_, place, rest);
        }
    }
    sections[""] = std::make_shared<const Rows>(std::move(rest));
    picture_.sections = std::move(sections);
    changed_links_.clear();
    if (is_whole) {
        next_whole_read_ = began + std::max<Clock::duration>(1s, 40 * (Clock::now() - began));
    }
}

std::shared_ptr<const Rows> Observer::read_link(const std::string& link, const Plan* plan) {
    Rows rows;
    add_records(site_, link, rows);
    for (std::size_t index = 0; plan != nullptr && index < plan->places.size(); ++index) {
        if (link_of(plan->places[index].path) == link) {
            add_place(site_, plan->places[index], rows);
        }
    }
    return std::make_shared<const Rows>(std::move(rows));
}

std::string Observer::service_row(const rtio::Status& status, const Plan* plan) {
    std::string links;
    for (const rtio::LinkStatus& link : status.links) {
        links += (links.empty() ? "" : ",") + json_text(link.name);
    }
    return fmt::format(
        R"({{"links":[{}],"is_realtime":{},"config_current":{},"memory_trouble":{},"plan":{}}})",
        links, status.realtime.fifo && status.realtime.memory_locked,
        site_.config_current().value_or(true), json_text(site_.memory_trouble()),
        json_text(plan != nullptr ? plan->version : ""));
}

}  // namespace web
