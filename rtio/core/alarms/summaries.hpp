// A link's summaries, kept as counts for each witness, so that neither a change of one member nor
// the loss of a witness needs a scan.
#pragma once

#include "rtio/core/alarms/member_spec.hpp"
#include "rtio/core/truth.hpp"

namespace rtiod {

/// Adds a member's row to the counts, or with a `sign` of -1 takes it out again. Returns the
/// summaries that it has in alarm, a bit for each.
unsigned tally(AlarmTable::Head& head, const MemberSpec& members, const Row& row, int sign);

/// None of its members is current any longer.
void clear_current(Witness& witness);

/// The summaries that the member's last known values make true, a bit for each.
unsigned summaries_raised_by(const MemberSpec& members, const Row& row);

/// The members that make it stale, once it has a verdict, with an alarm of the last run's.
int count_recalled(const AlarmTable::Head& head, const MemberSpec& members, std::size_t summary);

AnyOf summarise(const AlarmTable::Head& head, const MemberSpec& members, std::size_t summary);

}  // namespace rtiod
