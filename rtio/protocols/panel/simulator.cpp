#include "rtio/protocols/panel/simulator.hpp"

#include "shm/paths.hpp"

namespace sim {
namespace {

namespace panel = rtiod::panel;
using panel::FrameType;

constexpr Duration turnaround = 2ms;
constexpr Duration poll_period = 1s;
constexpr Duration ack_patience = 500ms;
constexpr unsigned max_sends = 4;

panel::Address parse_address(std::string_view path) {
    const auto number = [&path](std::uint32_t max) {
        const std::string_view segment = rtio::shm::take_segment(path);
        const auto* const kind = std::ranges::find(panel::line_kinds, segment);
        const auto value = kind != panel::line_kinds.end() ? kind - panel::line_kinds.begin() + 1
                                                           : rtio::shm::parse_decimal(segment);
        if (!value || *value > max) {
            throw BadInstruction{
                "write a device as LINK/STATION/KIND/LINE/DEVICE/CHANNEL, as in "
                "fire/1/detection/2/17/1"};
        }
        return *value;
    };
    panel::Address address;
    address.station = number(UINT8_MAX);
    address.kind = number(15);
    address.line = number(UINT16_MAX);
    address.device = number(UINT32_MAX);
    address.channel = number(UINT8_MAX);
    return address;
}

}  // namespace

std::string_view FirePanel::help() {
    return R"(Fire panel. DEVICE is LINK/STATION/KIND/LINE/DEVICE/CHANNEL:
  alarm DEVICE, clear DEVICE
  status DEVICE CODE, mode DEVICE CODE
  devices LINK N [CODE]      it has N more, 1/detection/100/1/1 and on, which only a report shows
  remove DEVICE              it no longer has this one
  bas LINK STATION CODE      send a BAS mode code
  serial LINK N              go on from this serial number
  offline LINK, online LINK
  dialect LINK CRC direction|start 1|0 [long]
)";
}

FirePanel::FirePanel(const panel::Config& config, Line& line, Report report)
    : config_{config},
      line_{line},
      report_{std::move(report)},
      dialect_{config.dialects[0]},
      decoder_{{{dialect_}}} {
    line.set_devices_baud(config.baud);
}

void FirePanel::on_bytes(Time now, Bytes bytes) {
    panel::Frame frame;
    for (rtiod::Found found; (found = decoder_.next(bytes, frame)) != rtiod::Found::nothing;) {
        if (found != rtiod::Found::frame || !answering_ ||
            (frame.type == FrameType::ack && frame.body.empty() == long_s_frames_)) {
            continue;
        }
        if (frame.type == FrameType::information) {
            send(now + turnaround, FrameType::ack, frame.serial, {});
            take_command(now, frame);
        } else if (sends_ > 0 && frame.serial == serial_) {
            outbox_.pop_front();
            sends_ = 0;
            ++serial_;
            next_ = now + (outbox_.empty() ? poll_period : turnaround);
        }
    }
}

void FirePanel::take_command(Time now, const panel::Frame& frame) {
    const auto last = std::exchange(last_command_, frame);
    if (last && last->serial == frame.serial && last->body == frame.body) {
        return;
    }
    if (!rtiod::is_full(frame.body)) {
        report_(fmt::format("{}/{} has BAS mode {} confirmed", config_.name, frame.body[1],
                            frame.body[2]));
        return;
    }
    const auto command = panel::Notice::decode(frame.body);
    report_(fmt::format("{}/{} takes command {:02X}h", config_.name, command.address.key().view(),
                        command.code));
    if (command.code == panel::sync_time) {
        clock_at_zero_ = command.time.as_utc() - now.time_since_epoch();
    }
    for (auto& [address, status] : statuses_) {
        const bool clears = command.code == panel::reset && (status & panel::status_alarm) != 0;
        status = clears ? 0 : status;
        if (clears || command.code == panel::report_all) {
            tell(now, panel::device_status, address, status);
        }
    }
}

void FirePanel::on_timer(Time now) {
    if (sends_ == max_sends) {
        outbox_.pop_front();
        sends_ = 0;
        ++serial_;
    }
    if (outbox_.empty()) {
        next_ = send(now, FrameType::poll, serial_++, {}) + poll_period;
    } else {
        ++sends_;
        next_ = send(now, FrameType::information, serial_, outbox_.front()) + ack_patience;
    }
}

void FirePanel::tell(Time now, const panel::Body& body) {
    next_ = outbox_.empty() ? std::min(next_, now + turnaround) : next_;
    outbox_.push_back(body);
}

void FirePanel::tell(Time now, std::uint8_t subtype, const panel::Address& address,
                     std::uint16_t code) {
    if (answering_) {
        tell(now, panel::Notice{subtype, address, code,
                                rtiod::CivilTime::of(clock_at_zero_ + now.time_since_epoch())}
                      .encode());
    }
}

Time FirePanel::send(Time now, FrameType type, std::uint16_t serial, const panel::Body& body) {
    panel::Frame frame{false, type, config_.equipment, serial, body, dialect_};
    if (type != FrameType::information && long_s_frames_) {
        frame.body.resize(frame.body.capacity());
    }
    return line_.carry_out(now, panel::encode(frame));
}

bool FirePanel::obey(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "alarm" || verb == "clear" || verb == "status") {
        const panel::Address address = parse_address(instruction.path);
        statuses_[address] = verb == "status"  ? instruction.number(0, "a code", 0, UINT16_MAX)
                             : verb == "alarm" ? 1
                                               : 0;
        tell(now, panel::device_status, address, statuses_[address]);
    } else if (verb == "mode") {
        tell(now, panel::device_mode, parse_address(instruction.path),
             instruction.number(0, "a code", 0, UINT16_MAX));
    } else if (verb == "devices") {
        for (auto count = instruction.number(0, "a number of devices", 1, 1'000'000); count > 0;
             --count) {
            statuses_[{1, 1, 100, ++devices_made_, 1}] =
                instruction.number(1, "a code", 0, UINT16_MAX, 0);
        }
    } else if (verb == "remove") {
        statuses_.erase(parse_address(instruction.path));
    } else if (verb == "bas") {
        panel::Body body;
        body.add(panel::bas_mode).add(instruction.number(0, "a station", 0, UINT8_MAX));
        tell(now, body.add(instruction.number(1, "a code", 0, UINT8_MAX)));
    } else if (verb == "serial") {
        serial_ = instruction.number(0, "a number", 0, UINT16_MAX);
    } else if (verb == "offline" || verb == "online") {
        answering_ = verb == "online";
    } else if (verb == "dialect") {
        dialect_ = {instruction.choice(0, names_of(panel::crcs)),
                    instruction.choice(1, panel::crc_from_names) == 1,
                    static_cast<std::uint8_t>(instruction.number(2, "the S-frame bit", 0, 1))};
        decoder_.framing.dialects = {dialect_};
        long_s_frames_ = instruction.words.back() == "long";
    } else {
        return false;
    }
    return true;
}

}  // namespace sim

namespace rtiod::panel {
extern const SimulatorPart simulator_part{sim::make_model<sim::FirePanel, Config>,
                                          sim::FirePanel::help};
}
