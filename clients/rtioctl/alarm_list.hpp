// Alarms and zones for people: in `alarms`, `zones` and `top`.
#pragma once

#include <rtio/alarms.hpp>

#include "table.hpp"

namespace rtioctl {

struct AlarmRow {
    std::string state;
    std::string since;
    std::string what;
    std::string cause;
    Tone tone;
};

enum class Room { narrow, wide };

AlarmRow row_of(const rtio::Alarm& alarm, Room room);
/// One line for each bypass, and one for all that is disarmed.
std::vector<std::string> list_out_of_service(const std::vector<rtio::ZoneStatus>& zones);

void print_alarms(bool alive, const std::vector<rtio::Alarm>& alarms,
                  const std::vector<rtio::ZoneStatus>& zones);
void print(const std::vector<rtio::ZoneStatus>& zones);

}  // namespace rtioctl
