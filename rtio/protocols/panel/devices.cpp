#include "rtio/protocols/panel/devices.hpp"

#include "rtio/protocols/panel/schema.hpp"

namespace rtiod::panel {

bool report_notice(Alarms& alarms, const Notice& notice) {
    Report device = alarms.report(notice.address.key());
    device.seen().stamp(notice.time_text());
    if (notice.subtype != device_status) {
        device.set_number(mode, notice.code);
        return false;
    }
    // A burning detector may go on to report an open line, so a status speaks for its own family
    // alone. Only Normal speaks for all.
    device.set_number(status, notice.code);
    bool keeps_others = false;
    for (unsigned flag = 0; flag < status_flags.size(); ++flag) {
        if (notice.code == 0 || (notice.code & status_flags[flag].family) != 0) {
            device.set_flag(first_flag + flag, (notice.code & status_flags[flag].mask) != 0);
        } else {
            keeps_others =
                device.presume(first_flag + flag).is_raised(first_flag + flag) || keeps_others;
        }
    }
    return keeps_others;
}

void report_bas_mode(Alarms& alarms, Pool& stations, std::uint8_t station, std::uint8_t code) {
    const auto key = Text<4>::of("{}", station);
    const auto known = stations.find(key);
    alarms.report(known ? *known : alarms.add(stations, key))
        .by(the_panel)
        .seen()
        .set_number(0, code);
}

}  // namespace rtiod::panel
