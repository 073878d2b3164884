// The points and commands of zones.
#pragma once

#include "rtio/core/directory_builder.hpp"
#include "rtio/core/text.hpp"
#include "shm/command.hpp"
#include "shm/entry.hpp"

namespace rtiod {

constexpr std::string_view zone_folder = "zone";
constexpr std::string_view alarms_folder = "alarms";
/// The keys of this pool are numbers, so a zone may have the same name.
constexpr std::string_view bypasses_folder = "alarms/bypasses";

/// Under alarms/NAME. Events come in this order, so a watcher has the cause before the state.
enum class AlarmField : unsigned {
    priority,
    cause,
    cause_stale,
    count,
    detected,
    trouble,
    out_of_service,
    disarmed,
    silenced,
    cut_off,
    state,
};
enum class BypassField : unsigned { source, began, ends, zone };

enum class Action : unsigned { ack, silence, bypass, restore };

constexpr Duration longest_bypass = 24h * 366;
constexpr std::size_t max_bypasses_of_zone = 16;
constexpr std::size_t max_bypasses = 4096;

/// Its commands are in the order of Action.
shm::Schema zone_schema();
shm::Schema alarms_schema();
shm::Schema bypass_schema();
shm::CommandSpec trust_clock_spec();

/// Whether it is a command to a zone, or to their clock.
bool is_for_zones(const shm::Request& request);
/// Which remark an argument is, if any. Every command takes `by`, and only those take a note.
std::optional<shm::Remark> remark_named(const shm::Request& request, std::string_view key);
/// One that is past its limit is left out, as the command is then rejected.
shm::Remarks remarks_of(const shm::Request& request);
/// `by` is for the journal, and no device takes it. Returns what is wrong with it, if anything.
Message take_out_by(shm::Request& request);

}  // namespace rtiod
