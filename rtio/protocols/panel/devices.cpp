#include "rtio/protocols/panel/devices.hpp"

namespace rtiod::panel {

Devices::Devices(const Config& config, const Host& host)
    : config_{config},
      host_{host},
      pool_{host.points().pool(config.name, device_schema_name)},
      stations_{host.points().pool(config.name, station_schema_name)},
      devices_(pool_.table().capacity) {
    summarise();
}

void Devices::take(const Notice& notice) {
    const auto key = notice.address.key();
    auto record = pool_.find(key);
    if (!record && !pool_.has_room_for(key)) {
        take_without_room(notice);
        summarise();
        return;
    }
    record = record ? record : host_.points().add(pool_, key);
    used_ = std::max<std::size_t>(used_, pool_.index_of(*record) + 1);
    Device& device = devices_[pool_.index_of(*record)];
    tally(device, -1);
    if (!std::exchange(device.in_use, true)) {
        // An alarm that it raised while there was no room stands until it is cleared.
        device.flags = overflow_[0].release(notice.address) ? status_alarm : 0;
        device.good_in[0] = overflow_good_in_[0];
    }
    {
        Edit edit = host_.points().edit(*record);
        edit.seen().stamp(notice.time_text());
        if (notice.subtype == device_status) {
            overflow_[1].release(notice.address);
            take_status(device, edit, notice.code);
        } else {
            edit.set_number(mode, notice.code);
        }
        device.cut_loose = knowledge_ != Quality::good && (edit.quality(status) == Quality::stale ||
                                                           edit.quality(mode) == Quality::stale);
        if ((device.flags & status_alarm) != 0 && !shm::has_value(edit.quality(first_flag))) {
            publish(edit, first_flag,
                    {true, device.good_in[0] == era_ ? Quality::good : Quality::stale});
        }
        edit.under(host_.record(), !device.abnormal);
    }
    tally(device, +1);
    summarise();
}

void Devices::take_status(Device& device, Edit& edit, std::uint16_t code) {
    // A burning detector may go on to report an open line, so only Normal ends its alarm.
    const bool alarm_lingers = (device.flags & ~code & status_alarm) != 0 && code != 0;
    device.flags = code | (alarm_lingers ? status_alarm : 0U);
    device.has_status = true;
    device.abnormal = code != 0;
    device.status_in = report_;
    device.alarm_in = (code & status_alarm) != 0 ? report_ : device.alarm_in;
    edit.set_number(status, code);
    for (unsigned flag = alarm_lingers ? 1 : 0; flag < status_flags.size(); ++flag) {
        edit.set_flag(first_flag + flag, (code & status_flags[flag].mask) != 0);
        if (flag < summarised) {
            device.good_in[flag] = era_;
        }
    }
}

void Devices::take_without_room(const Notice& notice) {
    if (!std::exchange(overflow_[0].raised, true)) {
        host_.log("no room for more than {} devices; raise max_devices", config_.max_devices);
    }
    if (notice.subtype != device_status) {
        return;
    }
    Device passing;
    bool news = notice.code != 0;
    for (std::size_t flag = 0; flag < summarised; ++flag) {
        const bool on = (notice.code & status_flags[flag].mask) != 0;
        if (on || flag != 0 || notice.code == 0) {
            news = overflow_[flag].note(notice.address, on) || news;
        }
        overflow_good_in_[flag] = on ? era_ : overflow_good_in_[flag];
    }
    if (news) {
        const RecordId record = host_.points().add(pool_, notice.address.key());
        {
            // It must not say that an alarm has ended, short of Normal.
            passing.flags = status_alarm;
            Edit edit = host_.points().edit(record);
            take_status(passing, edit.seen().stamp(notice.time_text()), notice.code);
        }
        host_.points().remove(pool_, record);
    }
}

void Devices::take_bas_mode(std::uint8_t station, std::uint8_t code) {
    const auto key = Text<4>::of("{}", station);
    const auto known = stations_.find(key);
    host_.points()
        .edit(known ? *known : host_.points().add(stations_, key))
        .under(host_.record(), false)
        .seen()
        .set_number(0, code);
}

void Devices::on_outage() {
    ++era_;
    set_and_good_ = {};
    host_.points().cut_off_children(host_.record());
    set_knowledge(Quality::silent);
}

void Devices::on_report_refused() {
    if (knowledge_ == Quality::unknown) {
        set_knowledge(Quality::silent);
    }
}

void Devices::begin_report() {
    ++report_;
}

void Devices::complete_report(bool has_gaps) {
    for (std::size_t index = 0; index < used_; ++index) {
        Device& device = devices_[index];
        if (device.abnormal || device.flags != 0 || device.cut_loose) {
            tally(device, -1);
            conclude(device, pool_.record_at(index), has_gaps);
            tally(device, +1);
        }
    }
    host_.points().restore_children(host_.record());
    set_knowledge(Quality::good);
}

/// What the report has shown of a device that the gate alone cannot settle.
void Devices::conclude(Device& device, RecordId record, bool has_gaps) {
    Edit edit = host_.points().edit(record);
    const bool reported = device.status_in == report_;
    device.cut_loose = false;
    if (reported && device.alarm_in != report_ && !has_gaps) {
        device.flags &= ~status_alarm;
    }
    if (!device.abnormal && shm::has_value(edit.quality(mode))) {
        edit.set_quality(mode, Quality::good);
    }
    if (device.has_status && !reported) {
        edit.set_quality(status, device.abnormal ? Quality::stale : Quality::good);
    }
    for (unsigned flag = 0; flag < status_flags.size() && (device.has_status || flag == 0);
         ++flag) {
        // What was set and has not been reported again is never cleared on a guess.
        const bool on = (device.flags & status_flags[flag].mask) != 0;
        const bool good = !on || (flag == 0 ? device.alarm_in == report_ : reported);
        if (device.has_status || on) {
            publish(edit, first_flag + flag, {on, good ? Quality::good : Quality::stale});
        }
        if (flag < summarised) {
            device.good_in[flag] = good ? era_ : 0;
        }
    }
}

void Devices::forget(RecordId record) {
    Device& device = devices_[pool_.index_of(record)];
    tally(device, -1);
    device = {};
    host_.points().remove(pool_, record);
    overflow_[0].raised = overflow_[0].any_alarm() || overflow_[1].any_alarm();
    summarise();
}

void Devices::forget_overflow() {
    overflow_ = {};
    summarise();
}

void Devices::tally(const Device& device, int sign) {
    for (std::size_t flag = 0; flag < summarised; ++flag) {
        if ((device.flags & status_flags[flag].mask) != 0) {
            set_[flag] += sign;
            set_and_good_[flag] += device.good_in[flag] == era_ ? sign : 0;
        }
    }
}

void Devices::set_knowledge(Quality knowledge) {
    knowledge_ = knowledge;
    host_.points().set_unheard(pool_, knowledge);
    summarise();
}

void Devices::summarise() {
    Edit link = host_.points().edit(host_.record());
    for (unsigned flag = 0; flag < summarised; ++flag) {
        AnyOf any;
        any.add({false, knowledge_});
        if (set_[flag] > 0) {
            any.add({true, set_and_good_[flag] > 0 ? Quality::good : Quality::stale});
        }
        if (overflow_[flag].any_alarm()) {
            any.add({true, overflow_good_in_[flag] == era_ ? Quality::good : Quality::stale});
        }
        publish(link, any_alarm + flag, any.result());
    }
    link.set_flag(overflow, overflow_[0].raised);
}

}  // namespace rtiod::panel
