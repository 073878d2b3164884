#include "rtio/zones/clock.hpp"

#include "rtio/zones/schema.hpp"

namespace rtiod {
namespace {

constexpr std::string_view clock_key = "+clock";
/// A time server may correct the clock by this much, and no zone is armed for that.
constexpr Duration tolerance = 2s;
/// Below this, the two clocks differ only by when they were read.
constexpr Duration least_sleep = 100ms;

Text<8> key_with(std::string_view key, std::string_view part) {
    return Text<8>{key}.append(part);
}

}  // namespace

ZoneClock::ZoneClock(const Points& points, ZoneHost& host, memory::Memory* memory,
                     bool has_schedules)
    : points_{points},
      host_{host},
      lines_{memory, 1, zone_folder.size() + kept_number_size},
      boot_tag_{memory != nullptr ? memory->boot_tag() : 0},
      has_schedules_{has_schedules},
      asleep_{host.time_asleep()},
      stored_{from_number(lines_.recall(zone_folder).number(clock_key))} {}

bool ZoneClock::is_behind() const {
    return wall() < stored_ - tolerance;
}

void ZoneClock::notice_sleep() {
    if (const Duration more = host_.time_asleep() - asleep_; more > least_sleep) {
        asleep_ += more;
        now_ += more;
    }
}

void ZoneClock::on_stall() {
    notice_sleep();
    next_look_ = next_look_ != never ? now_ : never;
}

void ZoneClock::look(bool has_bypasses) {
    if (!has_schedules_ && !has_bypasses) {
        next_look_ = never;
        return;
    }
    notice_sleep();
    next_look_ = now_ + (std::chrono::floor<std::chrono::seconds>(wall()) + 1s - wall());
    if (std::chrono::floor<std::chrono::minutes>(wall()) > stored_) {
        stored_ = wall();
        store();
    } else if (cell_ == memory::no_cell) {
        store();
    }
    if (std::exchange(was_behind_, is_behind()) != is_behind() && has_schedules_) {
        host_.log(
            is_behind()
                ? Message::of(
                      "the clock is earlier than {}Z, which it has shown before, so no schedule "
                      "disarms a zone; set it, or if it is right, run: rtioctl trust-clock",
                      CivilTime::of(stored_).text().view())
                : Message{"schedules disarm their zones again"});
    }
    minute_ = is_behind() ? std::nullopt
                          : std::optional{minute_of_week(wall() + host_.utc_offset(wall()))};
}

void ZoneClock::trust() {
    stored_ = wall();
    store();
}

void ZoneClock::store() {
    lines_.write(cell_, memory::Line{zone_folder, {}}.add(clock_key, to_number(stored_)), wall());
}

void ZoneClock::add(memory::Line& line, std::string_view key, Moment moment) const {
    line.add(key, to_number(moment.wall))
        .add(key_with(key, ".t"), to_number(moment.time))
        .add(key_with(key, ".b"), moment.time == long_ago ? 0 : boot_tag_);
}

bool ZoneClock::is_of_this_boot(const memory::Entry& entry, std::string_view key) const {
    return boot_tag_ != 0 && entry.number(key_with(key, ".b")) == boot_tag_;
}

std::optional<Moment> ZoneClock::recall(const memory::Entry& entry, std::string_view key,
                                        Duration longest) const {
    if (!entry.values.contains(key)) {
        return std::nullopt;
    }
    Moment moment{long_ago, WallTime{from_number(entry.number(key))}};
    if (is_of_this_boot(entry, key)) {
        moment.time = Time{from_number(entry.number(key_with(key, ".t")))};
    } else if (!is_behind() && wall() >= entry.changed - tolerance) {
        moment.time = now_ + std::clamp<Duration>(moment.wall - wall(), 0s, longest);
    }
    if (moment.time > now_ + longest) {
        moment = in(longest);
    }
    return moment;
}

}  // namespace rtiod
