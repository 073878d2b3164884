// A zone of `any` as the manual describes it, on the shared table of states. It counts nothing
// ahead and stores nothing: each step looks at every source.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "base/zone_states.hpp"
#include "rtio/core/time.hpp"

namespace test {

using namespace std::chrono_literals;

struct ZoneModel {
    using State = rtio::base::ZoneState;
    using Event = rtio::base::ZoneEvent;
    using Time = rtiod::Time;

    /// As the image shows a source.
    struct Seen {
        bool value = false;
        bool good = false;
        bool awaited = false;
        bool blind = false;  ///< Its link is down, or was when it last spoke.
    };
    struct Input {
        bool bypassed = false;
        bool standing = false;
        bool lapsed = false;
        bool was_bypassed = false;  ///< And has had no verdict since.
        bool was_read = false;      ///< Or bypassed, since the restart.
    };
    struct World {
        Time now;
        std::vector<Seen> seen;
        std::vector<bool> bypassed;  ///< Of each source, and then of the zone.
        bool off_duty = false;
        bool key = false;
        bool key_awaited = false;
        bool key_unsent = false;
    };

    bool waits_for_key(const World& world) {
        if (!world.key_awaited) {
            key_due = std::min(key_due, world.key_unsent ? world.now + 1s : rtiod::long_ago);
        }
        return world.now < key_due && !world.key && !world.off_duty && !world.bypassed.back();
    }

    void step(const World& world) {
        Found found = look(world);
        if (waits_for_key(world)) {
            kept_alarms += found.alarms;
            is_awaited = !latched;
            is_true = latched;
            return;
        }
        key_due = rtiod::long_ago;
        found.alarms += std::exchange(kept_alarms, 0);
        keyed = world.key;
        const bool disarmed = world.off_duty || world.key;
        const bool is_bypassed = world.bypassed.back() || found.in_service == 0;
        const bool was_on_guard = std::exchange(on_guard, !is_bypassed && !disarmed);
        const bool has_returned = on_guard && !was_on_guard;
        pass_time(world.now, found);
        is_returning = is_returning || has_returned;
        if ((is_returning && found.blind > 0) || found.blind_restored) {
            stale_time = stale_after;
        }

        is_returning = is_returning && found.any_awaited;
        unsigned alarms = on_guard || (was_on_guard && !is_new) ? found.alarms : 0;
        alarms = alarms == 0 && has_returned && found.any_true && !found.is_awaited ? 1 : alarms;
        is_new = false;
        raise(alarms);
        latched = (latched || (latches && alarms > 0)) && !is_bypassed;

        const bool was_blind = blind;
        blind = alarm_on_stale && on_guard && stale_time >= stale_after && found.lapsed > 0 &&
                (was_blind || found.blind > 0);
        raise(!blind ? 0 : was_blind ? found.lapses : found.lapsed);

        is_awaited = on_guard && found.is_awaited;
        was_true = was_true && is_awaited && found.any_unread;
        was_blind_before = was_blind_before && is_awaited && found.any_unread;
        sources_are_true = on_guard && (found.any_true || was_true);
        is_true = latched || sources_are_true;
        if (stands() && on_guard && !is_active(state)) {
            raise(1);
        }
        if (!stands()) {
            state = after(state, Event::end);
            silenced = false;
        }
        state = after(state, is_bypassed ? Event::bypass : Event::restore);
        state = after(state, disarmed ? Event::disarm : Event::arm);
    }

    void acknowledge() {
        state = after(state, Event::ack);
        latched = false;
    }
    void restart(Time now) {
        good_since.reset();
        was_true = sources_are_true;
        was_blind_before = !was_true && (blind || was_blind_before);
        key_due = keyed ? now + 10s : rtiod::long_ago;
        kept_alarms = 0;
        is_new = true;
        is_returning = false;
        for (Input& input : inputs) {
            input.standing = input.standing && on_guard;
            input.was_read = false;
        }
    }
    bool stands() const { return is_true || blind || was_blind_before; }
    bool sounds() const { return stands() && !silenced; }
    bool is_waiting() const { return was_lapsed && stale_time < stale_after; }

    // Its keys.
    bool latches = false;
    bool alarm_on_stale = true;
    rtiod::Duration stale_after{};

    std::vector<Input> inputs;
    State state = State::normal;
    unsigned count = 0;
    bool on_guard = true;
    bool is_new = false;
    bool is_returning = false;
    bool keyed = false;
    Time key_due = rtiod::long_ago;
    unsigned kept_alarms = 0;
    bool is_true = false;
    bool sources_are_true = false;
    bool is_awaited = false;
    // Before the restart, which stands until the first verdict.
    bool was_true = false;
    bool was_blind_before = false;
    bool latched = false;
    bool silenced = false;
    bool blind = false;
    rtiod::Duration stale_time{};
    Time last_step;
    bool was_lapsed = false;
    std::optional<Time> good_since;

private:
    struct Found {
        unsigned in_service = 0;
        unsigned alarms = 0;
        unsigned lapses = 0;
        unsigned lapsed = 0;
        unsigned blind = 0;
        bool blind_restored = false;
        bool any_true = false;
        bool any_awaited = false;
        bool any_unread = false;
        bool is_good = true;
        bool is_awaited = false;
    };

    Found look(const World& world) {
        Found found;
        bool has_alarm = false;
        bool has_stale = false;
        for (std::size_t index = 0; index < inputs.size(); ++index) {
            Input& input = inputs[index];
            const Seen seen = world.seen[index];
            input.bypassed = world.bypassed[index];
            const bool is_restored = !seen.awaited && std::exchange(input.was_bypassed, false);
            if (input.bypassed) {
                input = {.bypassed = true, .was_bypassed = true, .was_read = true};
                continue;
            }
            ++found.in_service;
            input.was_read = input.was_read || seen.good;
            found.any_unread = found.any_unread || !input.was_read;
            found.alarms += !std::exchange(input.standing, seen.value) && seen.value ? 1 : 0;
            found.lapses += seen.blind && !input.lapsed ? 1 : 0;
            input.lapsed = seen.blind || (input.lapsed && !seen.good);
            found.lapsed += input.lapsed ? 1 : 0;
            found.blind += input.lapsed && !seen.good && !seen.awaited ? 1 : 0;
            found.blind_restored = found.blind_restored || (is_restored && seen.blind);
            found.any_true = found.any_true || seen.value;
            found.any_awaited = found.any_awaited || seen.awaited;
            found.is_good = found.is_good && seen.good;
            has_alarm = has_alarm || (seen.good && seen.value);
            has_stale = has_stale || (!seen.good && !seen.awaited);
        }
        found.is_good = found.is_good || has_alarm;
        found.is_awaited = !found.is_good && !has_stale;
        return found;
    }

    void pass_time(Time now, const Found& found) {
        stale_time = std::min(stale_after, stale_time + (was_lapsed ? now - last_step : 0s));
        stale_time = good_since && now - *good_since >= stale_after ? 0s : stale_time;
        good_since =
            found.is_good && found.lapsed == 0 ? good_since.value_or(now) : std::optional<Time>{};
        was_lapsed = found.lapsed > 0;
        last_step = now;
    }

    void raise(unsigned alarms) {
        if (alarms > 0) {
            state = after(after(after(state, Event::restore), Event::arm), Event::alarm);
            count += alarms;
            silenced = false;
        }
    }
};

}  // namespace test
