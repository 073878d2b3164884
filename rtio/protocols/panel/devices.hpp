// What a panel's notices say of its devices.
#pragma once

#include "rtio/core/alarms/alarms.hpp"
#include "rtio/protocols/panel/codec.hpp"

namespace rtiod::panel {

/// The panel itself answers for all its devices.
constexpr WitnessId the_panel = 0;

/// A status or a mode.
/// Returns whether the device keeps a status of another family beside this one.
bool report_notice(Alarms& alarms, const Notice& notice);
void report_bas_mode(Alarms& alarms, Pool& stations, std::uint8_t station, std::uint8_t code);

}  // namespace rtiod::panel
