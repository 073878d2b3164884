#include "rtio/protocols/ipp/simulator.hpp"

#include "shm/paths.hpp"

namespace sim {
namespace {

namespace ipp = rtiod::ipp;
namespace shm = rtio::shm;

constexpr Duration turnaround = 2ms;
constexpr Duration alarm_hold = 1s;
constexpr Duration boot_time = 2s;
constexpr Duration frame_timeout = 125ms;

ByteString copy(Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

}  // namespace

std::string_view IppBus::help() {
    return R"(IPP II:
  alarm LINK/DEVICE/POINT[/N[-M]] [SECONDS]  raise an alarm, for a time or until cleared. A fault
                                             hides the alarms of its cable, path or input
  clear LINK/DEVICE/POINT[/N[-M]]
  offline LINK/DEVICE, online LINK/DEVICE    stop answering, and start again
  power-cycle LINK/DEVICE                    restart it; relays drop to alarm
  jam LINK/DEVICE RELAY                      keep a relay from moving
  clock LINK/DEVICE on|off                   whether it has a clock
  add LINK ADDRESS TYPE                      connect a device, in the place of any at that address
  dialect LINK big|little destination|delimiter|header
)";
}

IppBus::IppBus(const ipp::Config& config, Line& line, Report report)
    : link_{config.name},
      line_{line},
      report_{std::move(report)},
      dialect_{config.dialects[0]},
      decoder_{{{dialect_}}} {
    for (const ipp::DeviceConfig& device : config.devices) {
        slaves_.push_back({device.name, device.address, device.type, device.name});
    }
}

void IppBus::on_bytes(Time now, Bytes bytes) {
    if (now - std::exchange(last_bytes_, now) > frame_timeout / 2) {
        decoder_.clear();
    }
    ipp::Frame frame;
    for (rtiod::Found found; (found = decoder_.next(bytes, frame)) != rtiod::Found::nothing;) {
        for (Slave& slave : slaves_) {
            if (found == rtiod::Found::frame && slave.answering && now >= slave.booted &&
                (frame.destination == slave.address || frame.destination == ipp::broadcast)) {
                serve(now, slave, frame);
            }
        }
    }
}

void IppBus::serve(Time now, Slave& slave, const ipp::Frame& request) {
    const auto data = answer(now, slave, request);
    if (data && request.destination != ipp::broadcast) {
        line_.carry_out(now + turnaround, ipp::encode({ipp::master, slave.address, request.function,
                                                       *data, dialect_}));
    }
}

std::optional<ByteString> IppBus::answer(Time now, Slave& slave, const ipp::Frame& request) {
    rtiod::Buffer<ipp::max_data_size> data;
    switch (request.function) {
        case ipp::ping:
            return ByteString{};
        case ipp::reboot:
            slave.booted = now + boot_time;
            report_(fmt::format("{}/{} reboots", link_, slave.name));
            return std::nullopt;
        case ipp::get_info:
            data.add(slave.type->poll_function, 2, dialect_.order);
            data.add(0x02'00'00'00'00'00U + slave.address, 6);
            return copy(data.add(shm::as_bytes(slave.tag)).add(0));
        case ipp::set_tag:
            slave.tag = ipp::decode_tag(request.data);
            return copy(data.add(shm::as_bytes(slave.tag)).add(0));
        case ipp::set_clock:
            if (request.data.size() != ipp::clock_size) {
                return std::nullopt;
            }
            slave.clock_at_zero = ipp::decode_clock(request.data).as_utc() - now.time_since_epoch();
            [[fallthrough]];
        case ipp::get_clock:
            data.add(ipp::encode_clock(
                rtiod::CivilTime::of(slave.clock_at_zero + now.time_since_epoch())));
            return slave.has_clock ? copy(data) : ByteString{};
        default:
            if (request.function == slave.type->poll_function &&
                request.data.size() == slave.type->relays() / 8) {
                return poll(now, slave, request.data);
            }
            return std::nullopt;
    }
}

ByteString IppBus::poll(Time now, Slave& slave, Bytes data) {
    ByteString reply(slave.type->reply_size);
    if (!data.empty()) {
        move_relays(slave, rtiod::number_at(data, 0, data.size()));
        std::ranges::copy(rtiod::Buffer<2>{}.add(slave.relays, data.size()), reply.begin());
    }
    std::erase_if(slave.alarms, [now](const auto& entry) { return entry.second.is_over(now); });
    for (auto& [place, alarm] : slave.alarms) {
        alarm.sensed = alarm.sensed || !is_blinded(slave, place);
        if (alarm.sensed) {
            const auto [byte, mask] = place.first->locate(place.second);
            reply[byte] |= mask;
            ++alarm.polls;
        }
    }
    return reply;
}

bool IppBus::Alarm::is_over(Time now) const {
    return (polls >= ipp::polls_held || !sensed) && now - alarm_hold >= present_until;
}

bool IppBus::is_blinded(const Slave& slave, Place place) {
    return std::ranges::any_of(ipp::blindings, [&](const ipp::Blinding& blinding) {
        const ipp::WireField* fault = slave.type->field(blinding.fault);
        return fault != nullptr && blinding.hidden == place.first->name &&
               slave.alarms.contains({fault, fault->width > 1 ? place.second : 1});
    });
}

void IppBus::move_relays(Slave& slave, std::uint32_t relays) {
    for (unsigned bit = 0; bit < slave.type->relays(); ++bit) {
        const std::uint32_t mask = 1U << bit;
        if (((relays ^ slave.relays) & mask & ~slave.jammed) != 0) {
            slave.relays ^= mask;
            report_(fmt::format("{}/{}/relays/{} moves to {}", link_, slave.name, bit + 1,
                                (relays & mask) != 0 ? "alarm" : "normal"));
        }
    }
}

bool IppBus::obey(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "alarm" || verb == "clear") {
        set_alarm(now, instruction);
    } else if (verb == "offline" || verb == "online") {
        slave_named(instruction.path).answering = verb == "online";
    } else if (verb == "power-cycle") {
        slave_named(instruction.path).booted = now + boot_time;
        move_relays(slave_named(instruction.path), UINT32_MAX);
    } else if (verb == "jam") {
        Slave& slave = slave_named(instruction.path);
        slave.jammed |= 1U << (instruction.number(0, "a relay", 1, slave.type->relays()) - 1);
    } else if (verb == "clock") {
        slave_named(instruction.path).has_clock = instruction.is_on(0);
    } else if (verb == "add") {
        add(instruction);
    } else if (verb == "dialect") {
        dialect_ = {rtiod::ByteOrder(instruction.choice(0, rtiod::byte_order_names)),
                    ipp::ChecksumFrom(instruction.choice(1, ipp::checksum_from_names))};
        decoder_.framing.dialects = {dialect_};
    } else {
        return false;
    }
    return true;
}

std::vector<IppBus::Place> IppBus::places_in(const Slave& slave, std::string_view path) {
    const ipp::WireField* field = slave.type->field(shm::take_segment(path));
    if (field == nullptr) {
        throw BadInstruction{fmt::format("a {} has no such input", slave.type->name)};
    }
    shm::PointPath bits{.first_bit = 1, .last_bit = field->width};
    if (!path.empty() && !shm::read_bits(path, {"", shm::FieldType::bits, field->width}, bits)) {
        throw BadInstruction{fmt::format("{} has the bits 1 to {}", field->name, field->width)};
    }
    std::vector<Place> places;
    for (unsigned bit = bits.first_bit; bit <= bits.last_bit; ++bit) {
        places.emplace_back(field, bit);
    }
    return places;
}

void IppBus::set_alarm(Time now, const Instruction& instruction) {
    std::string_view rest = instruction.path;
    Slave& slave = slave_named(shm::take_segment(rest));
    const Time until = instruction.until(0, now);
    for (const Place& place : places_in(slave, rest)) {
        if (place.first->kind == ipp::WireField::Kind::relays) {
            throw BadInstruction{fmt::format("a {} has no such input", slave.type->name)};
        }
        if (instruction.verb == "alarm") {
            slave.alarms[place] = {until, !is_blinded(slave, place)};
        } else if (const auto alarm = slave.alarms.find(place); alarm != slave.alarms.end()) {
            alarm->second.present_until = std::min(alarm->second.present_until, now);
        }
    }
}

Gauge IppBus::gauge(std::string_view path) {
    const auto index =
        static_cast<std::size_t>(&slave_named(shm::take_segment(path)) - slaves_.data());
    const Place place = places_in(slaves_[index], path).front();
    return [this, index, place](Time now) {
        const Slave& slave = slaves_[index];
        if (place.first->kind == ipp::WireField::Kind::relays) {
            return (slave.relays >> (place.second - 1) & 1U) != 0 ? Fact::raised : Fact::quiet;
        }
        const auto alarm = slave.alarms.find(place);
        return alarm != slave.alarms.end() && !alarm->second.is_over(now) ? Fact::raised
                                                                          : Fact::quiet;
    };
}

void IppBus::add(const Instruction& instruction) {
    const auto address =
        static_cast<std::uint8_t>(instruction.number(0, "an address", 0, ipp::last_slave));
    std::vector<std::string_view> names(ipp::device_types.size());
    std::ranges::transform(ipp::device_types, names.begin(), &ipp::DeviceType::name);
    Slave slave{std::to_string(address), address, &ipp::device_types[instruction.choice(1, names)]};
    const auto present = std::ranges::find(slaves_, address, &Slave::address);
    if (present == slaves_.end()) {
        slaves_.push_back(slave);
    } else {
        slave.name = present->name;
        *present = slave;
    }
}

IppBus::Slave& IppBus::slave_named(std::string_view name) {
    const auto slave = std::ranges::find(slaves_, name, &Slave::name);
    if (slave == slaves_.end()) {
        throw BadInstruction{fmt::format("{} has no device \"{}\"", link_, name)};
    }
    return *slave;
}

}  // namespace sim

namespace rtiod::ipp {
extern const SimulatorPart simulator_part{sim::make_model<sim::IppBus, Config>, sim::IppBus::help};
}
