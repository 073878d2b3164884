#include "clients/journal/history.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <nlohmann/json.hpp>
#include <unordered_map>
#include <unordered_set>

#include "base/path_parts.hpp"
#include "base/zone_states.hpp"
#include "clients/journal/annotator.hpp"

namespace journal {
namespace {

using namespace std::chrono_literals;
using Kind = Episode::Kind;
using rtio::base::last_of;
using rtio::base::link_of;
using rtio::base::parent_of;

enum Column { kind, time, point, value, alarm, quality, text, uid, user, lost, label, by, note };

/// A zone follows its source within this time, even on a computer that is struggling.
constexpr auto zone_delay = 2s;

struct TextHash {
    using is_transparent = void;
    std::size_t operator()(std::string_view text) const {
        return std::hash<std::string_view>{}(text);
    }
};

/// Of a stored value that is a path, a name or a time, and so has nothing escaped.
std::string_view unquoted(std::string_view json) {
    return json.size() >= 2 && json[0] == '"' ? json.substr(1, json.size() - 2) : "";
}

std::uint32_t number_in(std::string_view digits) {
    std::uint32_t number = 0;
    std::from_chars(digits.begin(), digits.end(), number);
    return number;
}

Timestamp time_in(std::string_view json) {
    const std::string_view text = unquoted(json);
    return read_stored_time(fmt::format("{}.000000Z", text.substr(0, text.size() - 1)));
}

struct Point;

struct Zone {
    std::string_view path;
    std::optional<std::uint32_t> count;  ///< Nullopt while it has no points under alarms/.
    std::string_view cause;
    std::string_view cause_label;
    bool cause_stale = false;
    /// A run begins by stating all of a zone's points, of which `priority` is the first.
    std::optional<Timestamp> restated_at;
    bool has_unknown_alarm = false;
    Point* told = nullptr;  ///< The cause of such an alarm, if its own row was yet to come.
    std::vector<Episode*> active;
    std::vector<Episode*> unanswered;
    std::shared_ptr<const Action> command;  ///< An `ack` or `bypass` that has no outcome yet.
};

struct Point {
    enum class Role { plain, output, presence, zone, life, bypass };

    std::string_view path;
    Role role = Role::plain;
    std::string_view label;
    Zone* zone = nullptr;
    Point* summary = nullptr;  ///< Its link's point of the same name.
    Point* whole = nullptr;    ///< If it may be a bit.
    std::vector<Point*> bits;  ///< Those that have ever been in alarm.
    Episode* last = nullptr;
    Timestamp member_began;  ///< For a summary.
    Timestamp last_counted;
    Timestamp last_stated;
    bool is_told = false;      ///< A zone has reported and counted its next alarm.
    bool is_no_alarm = false;  ///< A key switch, or an input that is set when all is well.
    std::size_t alarms = 0;

    bool is_open() const { return last != nullptr && !last->end; }
};

/// One record under alarms/bypasses.
struct Slot {
    std::string_view source;
    Timestamp began;
    Timestamp ends;
    std::string_view zone;
    Timestamp began_stated_at;
};

struct Bypass {
    Episode* episode;
    Timestamp ends;
    Timestamp stated_at;

    /// Returns whether it has ended.
    bool end_unless_stated_at(Timestamp moment) const {
        episode->end = stated_at != moment ? std::optional{std::min(ends, moment)} : std::nullopt;
        return episode->end.has_value();
    }
};

}  // namespace

class History::Reader {
public:
    Reader(Database& database, const Range& wanted)
        : range{wanted},
          row_{database,
               fmt::format("SELECT kind, time, point, value, alarm, quality, text, uid, user, "
                           "lost, {} "
                           "FROM entries ORDER BY id",
                           database.has_labels() ? R"(label, "by", note)" : "NULL, NULL, NULL")} {
        while (row_.step()) {
            take_row();
        }
        end_what_is_not_restated();
        for (auto& [key, bypass] : bypasses_) {
            if (bypass.ends <= std::chrono::system_clock::now()) {
                bypass.episode->end = bypass.ends;
            }
        }
    }

    bool contains(Timestamp moment) const {
        return moment >= range.since.value_or(Timestamp::min()) &&
               moment < range.until.value_or(Timestamp::max());
    }

    Range range;
    std::deque<Episode> episodes;
    std::unordered_map<std::string_view, Point> points;
    std::optional<Timestamp> now;

private:
    std::string_view keep(std::string_view text) {
        const auto known = texts_.find(text);
        return known != texts_.end() ? *known : *texts_.emplace(text).first;
    }

    Zone& zone_named(std::string_view name) {
        const std::string_view path = keep(fmt::format("zone/{}", name));
        return zones_.try_emplace(path, Zone{path}).first->second;
    }

    Point& point_at(std::string_view path) {
        if (const auto known = points.find(path); known != points.end()) {
            return known->second;
        }
        path = keep(path);
        Point& made = points.emplace(path, Point{path}).first->second;
        const std::string_view link = link_of(path);
        const std::string_view name = last_of(path);
        const auto depth = std::ranges::count(path, '/');
        if (link == "zone") {
            made.role = Point::Role::zone;
            made.zone = &zone_named(name);
        } else if (link == "alarms" && depth == 2 && std::ranges::count(life_points, name) > 0) {
            made.role = Point::Role::life;
            made.zone = &zone_named(last_of(parent_of(path)));
        } else if (path.starts_with("alarms/bypasses/") && depth == 3 &&
                   std::isdigit(static_cast<unsigned char>(name[0])) == 0) {
            made.role = Point::Role::bypass;
        } else if ((depth == 2 && name == "relays") ||
                   (depth == 3 && last_of(parent_of(path)) == "relays")) {
            made.role = Point::Role::output;
        } else if (name == "up" || name == "online") {
            made.role = Point::Role::presence;
        } else if (depth > 1 && name.find_first_not_of("0123456789") == std::string_view::npos) {
            made.whole = &point_at(parent_of(path));
        } else if (depth > 1) {
            made.summary = &point_at(fmt::format("{}/{}", link, name));
        }
        return made;
    }

    Episode& begin(Kind what, std::string_view path, std::string_view its_label) {
        return episodes.emplace_back(Episode{what, path, its_label, *now});
    }

    void take_row() {
        const std::string_view what = row_.view(kind);
        const std::optional<Timestamp> before =
            std::exchange(now, read_stored_time(row_.view(time)));
        const bool is_found = what == "standing" || what == "restated";
        if (!is_found) {
            end_what_is_not_restated();
        }
        if (is_found || what == "change") {
            take_change(point_at(row_.view(point)));
        } else if (what == "command" || what == "outcome") {
            take_command(what == "command");
        } else if (what == "gap") {
            Episode& gap = begin(Kind::outage, "rtio-journal", "events may be missing");
            gap.end = gap.start;
            gap.start = std::min(before.value_or(*now), *now);
            // The other gaps are followed by a run from its start.
            counted_gap_ = row_.number(lost) ? now : std::nullopt;
        } else if (what == "service_down" && service_down_ == nullptr) {
            service_down_ = &begin(Kind::outage, "rtiod", "the service was not running");
        } else if (what == "service_up" && service_down_ != nullptr) {
            std::exchange(service_down_, nullptr)->end = now;
        }
    }

    /// Every alarm and bypass that stands is restated after a gap. The others ended within it.
    void end_what_is_not_restated() {
        const std::optional<Timestamp> gap = std::exchange(counted_gap_, std::nullopt);
        if (!gap) {
            return;
        }
        for (auto& [path, known] : points) {
            if (known.is_open() && known.last->kind == Kind::alarm && known.last_stated != *gap) {
                known.last->end = gap;
            }
        }
        std::erase_if(bypasses_,
                      [&](const auto& entry) { return entry.second.end_unless_stated_at(*gap); });
    }

    void take_command(bool is_command) {
        const std::string_view target = row_.view(point);
        if (!target.starts_with("zone/")) {
            return;
        }
        Zone& zone = zone_named(last_of(target));
        const std::string_view command =
            row_.view(text).substr(std::min(target.size(), row_.view(text).size()));
        if (!is_command) {
            zone.command.reset();
        } else if (command.starts_with(" ack") || command.starts_with(" bypass")) {
            zone.command = std::make_shared<Action>(
                Action{*now, static_cast<std::uint32_t>(row_.number(uid).value_or(0)),
                       row_.text(user), row_.text(by), row_.text(note)});
        }
    }

    void take_change(Point& changed) {
        if (const std::string_view latest = row_.view(label); latest != changed.label) {
            changed.label = keep(latest);
        }
        switch (changed.role) {
            case Point::Role::life:
                return take_life(changed, *changed.zone);
            case Point::Role::bypass:
                return take_bypass(changed);
            case Point::Role::presence:
                return take_presence(changed);
            case Point::Role::output:
                return;
            case Point::Role::zone:
            case Point::Role::plain:
                break;
        }
        bool in_alarm = row_.number(alarm) == 1;
        if (in_alarm) {
            changed.is_no_alarm = row_.view(text) == no_alarm_text;
            in_alarm = !changed.is_no_alarm;
        }
        if (changed.is_no_alarm) {
            withdraw(changed);
        }
        if ((in_alarm || !changed.bits.empty()) && row_.view(value).starts_with('[')) {
            take_bit_set(changed);
        } else {
            set_alarm(changed, in_alarm && (changed.zone == nullptr || !changed.zone->count));
        }
    }

    /// After a restart, a bit that has cleared meanwhile makes no event of its own.
    void take_bit_set(Point& whole) {
        std::vector<Point*> set;
        for (const auto& bit : nlohmann::json::parse(row_.view(value), nullptr, false)) {
            set.push_back(&point_at(fmt::format("{}/{}", whole.path, bit.dump())));
            set.back()->label = set.back()->label.empty() ? whole.label : set.back()->label;
            set_alarm(*set.back(), !set.back()->is_no_alarm && !whole.is_no_alarm);
        }
        for (Point* bit : whole.bits) {
            if (std::ranges::count(set, bit) == 0) {
                set_alarm(*bit, false);
            }
        }
    }

    void set_alarm(Point& changed, bool in_alarm) {
        changed.last_stated = *now;
        if (in_alarm == changed.is_open()) {
            return;
        }
        if (!in_alarm) {
            changed.last->end = now;
            return;
        }
        if (changed.last == nullptr && changed.whole != nullptr) {
            changed.whole->bits.push_back(&changed);
        }
        changed.last = &begin(Kind::alarm, changed.path, changed.label);
        changed.last->is_hidden =
            std::exchange(changed.is_told, false) || *now - changed.member_began < zone_delay;
        if (changed.summary != nullptr) {
            tell_of(*changed.summary);
        }
        if (!changed.last->is_hidden && changed.zone == nullptr) {
            count(changed);
        }
    }

    /// A summary is no alarm beside that of its member, whichever comes first.
    void tell_of(Point& summary) const {
        summary.member_began = *now;
        withdraw(summary);
    }

    /// Of an alarm that has just begun.
    void withdraw(Point& source) const {
        if (source.is_open() && !source.last->is_hidden && *now - source.last->start < zone_delay) {
            source.last->is_hidden = true;
            source.alarms -= source.zone == nullptr && contains(source.last->start) ? 1 : 0;
        }
    }

    void count(Point& source) const {
        source.alarms += contains(*now) ? 1 : 0;
        source.last_counted = *now;
    }

    void take_presence(Point& changed) {
        const std::string_view shown = row_.view(value);
        // One that a reload has removed turns null, and is no outage from then on.
        if (shown != "false" && changed.is_open()) {
            changed.last->end = now;
        } else if (shown == "false" && !changed.is_open() && row_.view(quality) == "good") {
            changed.last = &begin(Kind::outage, parent_of(changed.path), changed.label);
        }
    }

    void take_life(const Point& changed, Zone& zone) {
        const std::string_view name = last_of(changed.path);
        const std::string_view shown = row_.view(value);
        if (name == "state") {
            take_state(changed, zone, shown);
        } else if (shown == "null") {
            // A reload has removed the zone.
            if (name == "count") {
                end_alarms(zone);
                zone = {zone.path};
            }
        } else if (name == "count") {
            const std::uint32_t number = number_in(shown);
            const std::uint32_t added = number - zone.count.value_or(0);
            const bool differs = std::exchange(zone.count, number) != number && number != 0;
            // What is restated may be long over, and its state will tell.
            zone.has_unknown_alarm = differs && zone.restated_at == now;
            if (differs && !zone.has_unknown_alarm) {
                begin_zone_alarm(changed, zone, added);
            }
        } else if (name == "cause") {
            zone.cause = keep(unquoted(shown));
            zone.cause_label = keep(row_.view(text));
        } else if (name == "cause_stale") {
            zone.cause_stale = shown == "true";
        } else {
            zone.restated_at = now;
            end_forgotten_bypasses(zone);
        }
    }

    /// `added` to its count; nullopt for an alarm that the journal has not seen come.
    void begin_zone_alarm(const Point& changed, Zone& zone, std::optional<std::uint32_t> added) {
        Episode& episode = begin(Kind::alarm, zone.path, changed.label);
        episode.cause = zone.cause;
        episode.cause_label = zone.cause_label;
        episode.cause_stale = zone.cause_stale;
        episode.takes_ack = true;
        zone.active.push_back(&episode);
        zone.unanswered.push_back(&episode);
        if (zone.cause.empty() || zone.cause.starts_with("zone/")) {
            return;
        }
        Point& source = point_at(zone.cause);
        source.label = zone.cause_label;
        if (last_of(source.path) == "present") {
            tell_of(point_at(fmt::format("{}/missing", link_of(source.path))));
        }
        const bool has_own_row = !zone.cause_stale && !source.is_no_alarm;
        if (has_own_row && source.last != nullptr && *now - source.last->start < zone_delay) {
            hide_with_neighbours(source, added.value_or(1));
            return;
        }
        // It has gone blind, is inverted, or began unseen. Several zones may say so at once.
        // One that has stood through a bypass was counted when it began.
        if (*now != source.last_counted && !(has_own_row && source.is_open())) {
            count(source);
        }
        if (has_own_row && !added && !source.is_open()) {
            source.is_told = true;
            zone.told = &source;
        }
    }

    /// Neighbouring cells often come together, and the cause names the first.
    void hide_with_neighbours(const Point& source, std::uint32_t cells) {
        source.last->is_hidden = true;
        if (source.whole == nullptr) {
            return;
        }
        const std::uint32_t first = number_in(last_of(source.path));
        for (std::uint32_t step = 1; step < cells; ++step) {
            const auto next = points.find(fmt::format("{}/{}", source.whole->path, first + step));
            if (next == points.end() || !next->second.is_open() ||
                next->second.last->start != source.last->start) {
                return;
            }
            next->second.last->is_hidden = true;
        }
    }

    void take_state(const Point& changed, Zone& zone, std::string_view shown) {
        if (shown == "null") {
            return;
        }
        const auto state = rtio::base::zone_state_named(unquoted(shown));
        if (std::exchange(zone.has_unknown_alarm, false) &&
            (is_active(state) || awaits_ack(state))) {
            begin_zone_alarm(changed, zone, std::nullopt);
        }
        if (!is_active(state)) {
            end_alarms(zone);
        }
        if (!awaits_ack(state)) {
            for (Episode* episode : std::exchange(zone.unanswered, {})) {
                episode->action = zone.command;
                // Else somebody has, while the journal was not running.
                episode->takes_ack = zone.command != nullptr;
            }
        }
    }

    void end_alarms(Zone& zone) const {
        if (zone.told != nullptr) {
            std::exchange(zone.told, nullptr)->is_told = false;
        }
        for (Episode* episode : std::exchange(zone.active, {})) {
            episode->end = now;
        }
    }

    /// A record's `zone` comes last, both when it appears and when it goes.
    void take_bypass(const Point& changed) {
        Slot& slot = slots_[parent_of(changed.path)];
        const std::string_view name = last_of(changed.path);
        const std::string_view shown = row_.view(value);
        if (shown == "null") {
            if (name == "zone") {
                end_bypass(std::exchange(slot, {}), *now);
            }
        } else if (name == "source") {
            slot.source = keep(unquoted(shown));
            slot.zone = {};
            source_label_ = keep(row_.view(text));
        } else if (name == "began") {
            slot.began = time_in(shown);
            slot.began_stated_at = *now;
        } else if (name == "zone") {
            slot.zone = zone_named(unquoted(shown)).path;
            state_bypass(slot);
        } else if (name == "ends") {
            slot.ends = time_in(shown);
            // A renewal, or a step of the clock; but not a new run's use of this record.
            if (bypasses_.contains({slot.zone, slot.source}) &&
                (slot.began_stated_at != now || is_commanded(zones_.at(slot.zone)))) {
                state_bypass(slot);
            }
        }
    }

    bool is_commanded(const Zone& zone) const {
        return zone.command != nullptr && zone.command->time == now;
    }

    void state_bypass(const Slot& slot) {
        const Zone& zone = zones_.at(slot.zone);
        const auto known = bypasses_.find({slot.zone, slot.source});
        if (known != bypasses_.end() && !is_commanded(zone)) {
            known->second = {known->second.episode, slot.ends, *now};
            return;
        }
        const bool is_renewed = known != bypasses_.end();
        const std::string_view cause_label =
            is_renewed ? known->second.episode->cause_label : source_label_;
        end_bypass(slot, *now);
        Episode& episode =
            begin(Kind::bypass, slot.zone,
                  point_at(fmt::format("alarms/{}/count", last_of(slot.zone))).label);
        episode.start = is_commanded(zone) ? *now : slot.began;
        episode.cause = slot.source;
        episode.cause_label = cause_label;
        episode.action = is_commanded(zone) ? zone.command : nullptr;
        bypasses_[{slot.zone, slot.source}] = {&episode, slot.ends, *now};
    }

    void end_bypass(const Slot& slot, Timestamp moment) {
        if (const auto known = bypasses_.extract({slot.zone, slot.source})) {
            known.mapped().episode->end = moment;
        }
    }

    /// A run states its bypasses just before its zones. The others ended while no service ran.
    void end_forgotten_bypasses(const Zone& zone) {
        auto entry = bypasses_.lower_bound({zone.path, ""});
        while (entry != bypasses_.end() && entry->first.first == zone.path) {
            entry = entry->second.end_unless_stated_at(*now) ? bypasses_.erase(entry)
                                                             : std::next(entry);
        }
    }

    static constexpr auto life_points =
        std::to_array<std::string_view>({"priority", "cause", "cause_stale", "count", "state"});

    Statement row_;
    std::unordered_set<std::string, TextHash, std::equal_to<>> texts_;
    std::unordered_map<std::string_view, Zone> zones_;
    std::unordered_map<std::string_view, Slot> slots_;
    std::string_view source_label_;
    /// By zone and source.
    std::map<std::pair<std::string_view, std::string_view>, Bypass> bypasses_;
    Episode* service_down_ = nullptr;
    std::optional<Timestamp> counted_gap_;  ///< While the rows that restate the site follow it.
};

History::History(Database& database, const Range& range)
    : reader_{std::make_unique<Reader>(database, range)} {}

History::~History() = default;

std::vector<const Episode*> History::episodes(Episode::Kind kind) const {
    const Range& range = reader_->range;
    std::vector<const Episode*> found;
    for (const Episode& episode : reader_->episodes) {
        if (episode.kind == kind && !episode.is_hidden &&
            episode.start < range.until.value_or(Timestamp::max()) &&
            episode.end.value_or(Timestamp::max()) >= range.since.value_or(Timestamp::min())) {
            found.push_back(&episode);
        }
    }
    return found;
}

std::vector<FrequentSource> History::most_frequent(std::size_t count) const {
    std::vector<FrequentSource> sources;
    for (const auto& [path, known] : reader_->points) {
        if (known.alarms > 0) {
            sources.push_back({path, known.label, known.alarms});
        }
    }
    std::ranges::sort(sources, [](const FrequentSource& one, const FrequentSource& other) {
        return std::tie(other.alarms, one.point) < std::tie(one.alarms, other.point);
    });
    sources.resize(std::min(sources.size(), count));
    return sources;
}

std::optional<Timestamp> History::last_time() const {
    return reader_->now;
}

}  // namespace journal
