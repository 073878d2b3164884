// A zone's line in the memory, and what a reload hands over beyond it. docs/formats.md has the
// keys.
#include "rtio/zones/zone.hpp"

namespace rtiod {
namespace {

constexpr std::string_view alarm_key = "+alarm";
constexpr std::string_view demand_key = "+demand";
constexpr std::string_view ended_key = "+ended";
constexpr std::string_view lost_cause_key = "+gone";
constexpr std::string_view hold_key = "+hold";
constexpr std::string_view state_key = "+state";
constexpr std::string_view count_key = "+count";
constexpr std::string_view cause_key = "+cause";
constexpr std::string_view since_key = "+since";
constexpr std::string_view used_key = "+used";
constexpr std::string_view runs_out_key = "+wait";
constexpr std::string_view serial_key = "+serial";

/// Enough to find the dialect of a full bus, and to read it.
constexpr Duration key_patience = 10s;

constexpr auto flags = std::to_array<std::pair<std::string_view, bool Zone::Life::*>>({
    {"+lapse", &Zone::Life::cause_is_stale},
    {"+latch", &Zone::Life::latched},
    {"+silent", &Zone::Life::silenced},
    {"+blind", &Zone::Life::blind},
    {"+all", &Zone::Life::all_stands},
    {"+stale", &Zone::Life::all_lapsed},
    {"+bypass", &Zone::Life::bypassed},
    {"+off", &Zone::Life::disarmed},
    {"+key", &Zone::Life::keyed},
});

}  // namespace

void Zone::remember(const KeptLines& lines, const ZoneClock& clock) {
    serial_ += std::exchange(has_new_lines_, false) ? 1 : 0;
    // While its sources are in alarm, all of the hold is yet to come.
    const bool will_hold = sources_in_alarm_ && config_->hold > 0s;
    const WallTime hold_ends =
        will_hold ? WallTime::max() : (clock.now() < held_until_ ? hold_ends_ : WallTime{});
    // What the hold or the latch alone demands ends with it, so this is what its sources demand.
    const bool is_true = is_in_service() && (sources().value || was_true_);
    const bool demands = !config_->relays.empty() && !is_true && (was_in_alarm_ || life_.blind);
    // Each of these lasts until the first verdict, which another restart may put off.
    const bool has_ended = !config_->relays.empty() && has_decided_ && !verdict_.demand;
    const bool has_lost_cause =
        sources_know_why_ && (was_true_ ? !sources().value : was_in_alarm_ && !life_.blind);
    const Kept kept{is_true,   demands, has_ended,      has_lost_cause,
                    hold_ends, life_,   patience_.kept, serial_};
    if (std::exchange(kept_, kept) == kept) {
        return;
    }
    memory::Line line{path_, {}};
    line.add_unless_zero(alarm_key, is_true ? 1 : 0)
        .add_unless_zero(demand_key, demands ? 1 : 0)
        .add_unless_zero(ended_key, has_ended ? 1 : 0)
        .add_unless_zero(lost_cause_key, has_lost_cause ? 1 : 0)
        .add_unless_zero(hold_key, hold_ends.time_since_epoch() / 1ms)
        .add_unless_zero(state_key, static_cast<std::uint64_t>(life_.state))
        .add_unless_zero(used_key, patience_.kept.used.count())
        .add_unless_zero(serial_key, serial_);
    for (const auto& [key, flag] : flags) {
        line.add_unless_zero(key, life_.*flag ? 1 : 0);
    }
    if (life_.count != 0) {
        line.add(count_key, life_.count).add(cause_key, shm::as_bytes(cause_));
        clock.add(line, since_key, life_.last_alarm);
    }
    if (patience_.kept.runs_out) {
        clock.add(line, runs_out_key, *patience_.kept.runs_out);
    }
    lines.write(cell_, line, clock.wall());
}

bool Zone::recall(const KeptLines& lines, const ZoneClock& clock) {
    const memory::Entry entry = lines.recall(path_);
    // Whatever the clock has done, no more than a whole hold is left.
    const std::uint64_t ends_ms = std::min<std::uint64_t>(
        entry.number(hold_key), (clock.wall() + config_->hold).time_since_epoch() / 1ms);
    hold_ends_ = WallTime{1ms * static_cast<std::int64_t>(ends_ms)};
    if (hold_ends_ > clock.wall()) {
        held_until_ = clock.now() + (hold_ends_ - clock.wall());
    }
    was_true_ = entry.number(alarm_key) != 0;
    was_in_alarm_ = entry.number(demand_key) != 0;
    has_decided_ = entry.number(ended_key) != 0;
    sources_know_why_ = entry.number(lost_cause_key) != 0;

    // A state of a later version asks for a person.
    const std::uint64_t state = entry.number(state_key);
    life_.state = state < rtio::base::zone_state_names.size() ? static_cast<ZoneState>(state)
                                                              : ZoneState::unacknowledged;
    life_.count = static_cast<std::uint32_t>(entry.number(count_key));
    life_.last_alarm = clock.recall(entry, since_key, 0s).value_or(Moment{});
    for (const auto& [key, flag] : flags) {
        life_.*flag = entry.number(key) != 0;
    }
    life_.latched = life_.latched && config_->latches;
    cause_ = Cause{shm::as_text(entry.bytes(cause_key))};
    serial_ = static_cast<std::uint32_t>(entry.number(serial_key));
    patience_.kept = {std::min(from_number(entry.number(used_key)), config_->stale_after),
                      clock.recall(entry, runs_out_key, config_->stale_after)};
    key_due_ = life_.keyed ? clock.now() + key_patience : long_ago;
    details_.fingerprint = life_.count;
    return is_in_service();
}

void Zone::leave_to_sources() {
    sources_know_why_ = sources_know_why_ || (was_true_ ? !raised_.empty() && !life_.all_stands
                                                        : has_lapsed() && life_.blind);
}

void Zone::carry(Archive& archive, bool keeps_sources) {
    // A hold that has begun runs to its end, whatever `hold_s` says now.
    RTIO_CARRY(archive, sources_in_alarm_, held_until_, hold_ends_, is_returning_,
               stale_members_for_alarm_, patience_, details_);
    Time key_due = key_due_;
    RTIO_CARRY(archive, has_decided_, key_due);
    key_due_ = key_due != long_ago ? key_due : key_due_;
    // While it waits for its key.
    RTIO_CARRY(archive, news_.alarms, news_.member_alarms, news_cause_, member_cause_);
    if (keeps_sources) {
        RTIO_CARRY(archive, was_true_, was_in_alarm_, sources_know_why_);
    }
}

}  // namespace rtiod
