// Following changes as they happen.
#pragma once

#include <iterator>
#include <memory>

#include "rtio/command.hpp"
#include "rtio/view.hpp"

namespace rtio {

/// A place in the stream of events. All the events of one `seq` come from one change.
struct Position {
    std::string run;  ///< Unique to each start and each reload of the service.
    std::uint64_t seq = 0;
};

/// A command, or its outcome, as the service recorded it.
struct Audit {
    std::uint32_t uid = 0;
    std::uint32_t pid = 0;
    std::string text;               ///< The command as typed, or the outcome's reason.
    std::uint64_t command_seq = 0;  ///< For an outcome: the `seq` of its command.
    Outcome outcome = Outcome::rejected;
};

struct Event {
    enum class Kind {
        change,        ///< A point's value or quality has changed. Bit sets change bit by bit.
        lost,          ///< The watch fell behind by `lost` entries; take a new snapshot().
        service_down,  ///< Until service_up, every point is stale.
        service_up,
        command,
        outcome,
    };

    Kind kind = Kind::change;
    Position position;
    Reading reading;          ///< Its `time` is the event's, whatever the kind.
    std::string device_time;  ///< The device's own timestamp, if it sends one.
    std::uint64_t lost = 0;
    Audit audit;

    const std::string& point() const { return reading.point; }
    const Value& value() const { return reading.value; }
    Quality quality() const { return reading.quality; }
    /// For an outcome: the run that `audit.command_seq` counts in. A reload may have ended it.
    const std::string& command_run() const {
        return reading.text.empty() ? position.run : reading.text;
    }
    /// For an operator's command: the name that they gave. It is their own word, so show it beside
    /// `audit.uid`, which is the kernel's. Like note(), it may hold any bytes; see printable().
    std::string_view by() const {
        const auto* name = kind == Kind::command ? reading.value.get_if<std::string>() : nullptr;
        return name != nullptr ? std::string_view{*name} : std::string_view{};
    }
    /// Its `note`, or the `reason` of a bypass.
    std::string_view note() const {
        return kind == Kind::command ? std::string_view{reading.text} : std::string_view{};
    }
    /// The service_up of a reload. Nothing has been missed or will be repeated: each point that
    /// the reload has changed or removed has an event next.
    bool reloaded() const { return kind == Kind::service_up && reading.text == "reloaded"; }
    /// For a loss whose size nobody knows, since a whole ring is gone. `lost` is then 1.
    bool lost_at_least() const { return kind == Kind::lost && !reading.text.empty(); }
    static Event unknown_loss() {
        Event event;
        event.kind = Kind::lost;
        event.reading.text = "some events were lost, and nobody knows how many";
        event.lost = 1;
        return event;
    }
};

/// An Event that allocates nothing, if it is a change.
struct EventView {
    Event::Kind kind = Event::Kind::change;
    std::uint64_t seq = 0;
    Timestamp time;
    std::string_view point;  ///< Of a change. For one bit of a set, the whole set's name.
    unsigned bit = 0;        ///< That bit, counted from 1; else 0.
    ValueView value;
    const Event* whole = nullptr;  ///< For every other kind, and for the changes of a reload.
};

std::string to_json(const Event& event);
/// With Watch::label_of its point, it is one line of `rtioctl --json watch`.
std::string to_json(const Event& event, std::string_view label);

struct WatchOptions {
    /// Also report commands and their outcomes.
    bool commands = false;
    /// Start after this place instead of now. If it is of another run, start with this run's first
    /// event, unless a reload has only just ended that run. What the ring no longer holds is
    /// reported as lost.
    std::optional<Position> after;
};

/// It outlives restarts of the service, and belongs to one thread at a time.
class Watch {
public:
    Watch(Watch&& other) noexcept;
    Watch& operator=(Watch&& other) noexcept;
    ~Watch();

    /// The watched points as of the last change delivered. The events to come follow it with no
    /// gap.
    std::vector<Reading> snapshot() const;

    /// As Client::label_of, by the site file that the last event came under.
    std::string label_of(std::string_view point) const;

    /// How far it has read. Once poll() has returned nothing, a later watch can resume after this.
    Position position() const;

    /// The next event, if there is one. While the service runs, this makes no system call.
    std::optional<Event> poll();
    /// Sleeps until the next event.
    Event next();
    std::optional<Event> next(std::chrono::nanoseconds timeout);
    /// As poll() and next(), and they may be mixed with those. Null if there is none.
    const EventView* poll_view();
    const EventView* next_view(std::chrono::nanoseconds timeout);
    /// For epoll. When it is readable, call poll() until that returns nothing. It stays the same
    /// over restarts of the service. The first call starts a thread that feeds it.
    int descriptor();

    /// An endless range: `for (const Event& event : watch)`.
    struct Iterator {
        Watch* watch;
        Event event;

        const Event& operator*() const { return event; }
        Iterator& operator++() {
            event = watch->next();
            return *this;
        }
        bool operator==(std::default_sentinel_t /*end*/) const { return false; }
    };
    Iterator begin() { return {this, next()}; }
    static std::default_sentinel_t end() { return {}; }

private:
    friend class Client;
    Watch(std::string run_dir, std::vector<std::string> paths, WatchOptions options);

    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace rtio
