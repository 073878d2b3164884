#include "rtio/protocols/ipp/device.hpp"

#include "rtio/protocols/ipp/schema.hpp"

namespace rtiod::ipp {
namespace {

Text<8> name_of_type(std::uint16_t poll_function) {
    const DeviceType* type = type_polled_by(poll_function);
    return type != nullptr ? Text<8>{type->name} : Text<8>::of("0x{:04X}", poll_function);
}

}  // namespace

Device::Device(const Config& bus, const DeviceConfig& config, const Host& host)
    : bus_{&bus},
      host_{&host},
      name_{config.name},
      address_{config.address},
      type_{config.type},
      listed_{true},
      record_{host.alarms().record(shm::join_path(bus.name, config.name))} {
    if (type_->relays() > 0) {
        relays_ = std::make_unique<Relays>(config, host, record_);
    }
}

Device::Device(const Config& bus, std::uint8_t address, const DeviceType* type, const Host& host,
               RecordId record)
    : bus_{&bus},
      host_{&host},
      name_{Text<32>::of("{}", address)},
      address_{address},
      type_{type},
      listed_{false},
      record_{record} {}

std::string_view Device::refusal() const {
    if (wrong_type_) {
        return "the device at that address is not of its configured type";
    }
    return state_ == State::offline ? "the device is offline" : "";
}

bool Device::has_readings() const {
    const Fields wire_fields = is_polled() ? field_bit(type_->fields.size()) - 1 : 0;
    return (host_->alarms().row(record_).heard >> first_wire_field & wire_fields) != 0;
}

std::uint16_t Device::next_function() const {
    return is_polled() && (identified_ || is_polled_while_offline() ||
                           (ever_identified_ && owes_last_poll()))
               ? type_->poll_function
               : std::uint16_t{get_info};
}

Time Device::next_turn_of_module() const {
    const bool answers_well = is_online() && identified_ && failures_ == 0 && !flushed_since_turn &&
                              readings_expire_ != never;
    return answers_well ? std::max(not_before, last_poll + relays_->poll_period()) : not_before;
}

/// A sensor's first reply can then carry an alarm, and a relay module may hear us while we cannot
/// hear it. Every other turn asks what it is, since another type would never answer that poll.
bool Device::is_polled_while_offline() const {
    return state_ == State::offline && ever_identified_ && !wrong_type_ &&
           (failures_ % 2 == 1 || (relays_ != nullptr && relays_->has_news()));
}

void Device::on_info(Time now, const NodeInfo& info) {
    const Text<8> found = name_of_type(info.poll_function);
    const bool matches = type_polled_by(info.poll_function) == type_;
    if (!matches && !wrong_type_) {
        host_->log("{}: address {} is a {}, not a {}, and is not polled; correct its `type`",
                   name_.view(), address_, found.view(), type_ != nullptr ? type_->name : "");
    }
    wrong_type_ = !matches;
    if (!matches && state_ != State::offline) {
        go_offline(now, why_wrong_type);
    } else if (matches && (!is_polled() || state_ == State::unheard)) {
        set_state(State::online);
    }
    identified_ = matches;
    ever_identified_ = ever_identified_ || matches;
    answering_ = true;
    // Node information is no substitute for the polls that it may be failing.
    failures_ = is_polled() && is_online() ? failures_ : 0;

    Report report = host_->alarms().report(record_);
    report.set_flag(online, is_online());
    report.set_text(type_name, found).set_text(mac, info.mac_text()).set_text(tag, info.tag);
    if (!is_polled()) {
        report.seen();
    }
}

void Device::on_readings(Time now, Time asked, Bytes data) {
    set_state(State::online);
    answering_ = true;
    failures_ = 0;
    // Twice what the slowest scan needs to reach the verdict "offline" by itself.
    readings_expire_ =
        asked + bus_->slot() * static_cast<int>((bus_->offline_after + 1) * max_devices * 2);
    {
        Report report = host_->alarms().report(record_);
        report.seen().set_flag(online, true);
        for (unsigned i = 0; i < type_->fields.size(); ++i) {
            const WireField& wire = type_->fields[i];
            if (wire.kind == WireField::Kind::relays) {
                report.set_number(first_wire_field + i,
                                  relays_->shown(shm::number_in(wire.read(data))));
            } else {
                report.set(first_wire_field + i, wire.read(data));
            }
        }
    }
    if (relays_ != nullptr) {
        relays_->on_reply(now, number_at(data, 0, type_->relays() / 8));
        readings_expire_ += relays_->poll_period() - poll_floor;
    }
}

void Device::on_late_readings(Time now, Bytes data, bool is_old) {
    const bool offline = state_ == State::offline;
    Report report = host_->alarms().report(record_);
    for (unsigned i = 0; i < type_->fields.size(); ++i) {
        const WireField& wire = type_->fields[i];
        const unsigned field = first_wire_field + i;
        WireField::Value value = wire.read(data);
        if (!wire.alarm || wire.kind == WireField::Kind::relays ||
            std::ranges::all_of(value, [](std::uint8_t byte) { return byte == 0; })) {
            // What an earlier late reply has raised is good only while they go on holding it.
            if (offline && host_->alarms().is_current(record_, field)) {
                report.doubt(field, why_offline);
            }
            continue;
        }
        // The bits of a reading that is stale must not come back to life beside these.
        const bool is_current = !offline && host_->alarms().is_current(record_, field);
        if (is_current) {
            std::ranges::transform(value, report.value(field), value.begin(), std::bit_or{});
        }
        report.set(field, value).seen();
        if (offline && !is_old) {
            // No further verdict will make it stale. An offline sensor is polled every other scan.
            readings_expire_ = now + bus_->slot() * static_cast<int>(3 * max_devices);
        } else if (!is_current) {
            // Too old; or it is online, and then nothing says that the other bits are unknown.
            report.doubt(field, why_stalled);
        }
    }
}

void Device::on_tag(std::string_view text) {
    host_->alarms().report(record_).set_text(tag, text);
}

void Device::on_failure(Time now, unsigned patience) {
    if (++failures_ < patience) {
        return;
    }
    if (state_ != State::offline) {
        go_offline(now, why_offline);
    }
    answering_ = false;
    identified_ = false;
    host_->alarms()
        .report(record_)
        .doubt(type_name, why_offline)
        .doubt(mac, why_offline)
        .doubt(tag, why_offline);
}

void Device::go_offline(Time now, Why why) {
    set_state(State::offline);
    answering_ = false;
    identified_ = false;
    readings_expire_ = never;
    {
        Report report = host_->alarms().report(record_);
        report.set_flag(online, false).doubt(type_name, why).doubt(mac, why).doubt(tag, why);
        doubt_readings(report, why);
    }
    if (relays_ != nullptr) {
        relays_->abandon(now, refusal());
    }
}

void Device::expire_readings(Why why) {
    readings_expire_ = never;
    Report report = host_->alarms().report(record_);
    doubt_readings(report, why);
}

void Device::carry(Archive& archive) {
    RTIO_CARRY(archive, count_silence_at, state_, answering_, identified_, ever_identified_,
               wrong_type_, failures_, readings_expire_);
    if (relays_ != nullptr) {
        archive.carry("relays", *relays_);
    }
}

bool Device::delays_stop() const {
    // An offline module may still hear, so it gets one try.
    return owes_last_poll() && (state_ != State::offline || relays_->has_news());
}

bool Device::owes_last_poll() const {
    return relays_ != nullptr && relays_->owes_last_poll() && !wrong_type_ &&
           (ever_identified_ || state_ == State::unheard);
}

void Device::doubt_readings(Report& report, Why why) const {
    for (unsigned i = 0; is_polled() && i < type_->fields.size(); ++i) {
        report.doubt(first_wire_field + i, why);
    }
    if (relays_ != nullptr) {
        report.doubt(relay_fault_field(*type_), why);
    }
}

void Device::set_state(State state) {
    if (state != state_ && (state == State::offline || state_ == State::offline)) {
        host_->log("{} is {}", name_.view(), state == State::online ? "online" : "offline");
    }
    state_ = state;
}

}  // namespace rtiod::ipp
