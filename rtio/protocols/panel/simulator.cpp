#include "rtio/protocols/panel/simulator.hpp"

#include "rtio/protocols/panel/schema.hpp"
#include "shm/paths.hpp"

namespace sim {
namespace {

namespace panel = rtiod::panel;
using panel::FrameType;

constexpr Duration turnaround = 2ms;
constexpr Duration ack_patience = 1s;
/// An information frame that begins this soon after its own stands in place of the ACK.
constexpr Duration turn_length = 500ms;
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

bool has_flag(const std::vector<std::uint16_t>& statuses, std::uint16_t mask) {
    return std::ranges::any_of(statuses, [mask](std::uint16_t code) { return (code & mask) != 0; });
}

}  // namespace

std::string_view FirePanel::help() {
    return R"(Fire panel. DEVICE is LINK/STATION/KIND/LINE/DEVICE/CHANNEL:
  alarm DEVICE, clear DEVICE
  status DEVICE CODE, mode DEVICE CODE
  also DEVICE CODE           a further status, beside those that stand
  devices LINK N [CODE]      it has N more, 1/detection/100/1/1 and on, which only a report shows
  remove DEVICE              it no longer has this one
  bas LINK STATION CODE      send a BAS mode code
  serial LINK N              go on from this serial number
  offline LINK, online LINK
  power-cycle LINK           it numbers its frames anew, and reports every device
  stations LINK N...         it acknowledges commands for these alone
  polls LINK SECONDS [shared|own|none]  how often it polls, and how it numbers its polls
  units LINK N               it puts up to N statuses into one frame
  strict LINK on|off         it ignores a command that is not the answer to a frame of its own
  dialect LINK CRC direction|start 1|0 [long]
)";
}

FirePanel::FirePanel(const panel::Config& config, Line& line, Report report)
    : config_{config},
      line_{line},
      report_{std::move(report)},
      decoder_{{{config.dialects[0]}}},
      dialect_{config.dialects[0]} {
    line.set_devices_baud(config.baud);
}

void FirePanel::on_bytes(Time now, Bytes bytes) {
    panel::Frame frame;
    for (rtiod::Found found; (found = decoder_.next(bytes, frame)) != rtiod::Found::nothing;) {
        if (found == rtiod::Found::frame && answering_) {
            take_frame(now, frame);
        }
    }
}

void FirePanel::take_frame(Time now, const panel::Frame& frame) {
    if (frame.type != FrameType::information) {
        if (sends_ > 0 && frame.serial == serial_ && frame.body.empty() != long_s_frames_) {
            end_exchange(now);
        }
        return;
    }
    const Time began = now - rtiod::wire_time(panel::encode(frame).size(), line_.baud());
    const bool in_turn = began >= turn_.first && began <= turn_.second;
    if (in_turn && sends_ > 0) {
        end_exchange(now);
    }
    if ((in_turn || !takes_turns_strictly_) &&
        (stations_.empty() || stations_.contains(frame.body[1]))) {
        turn_ = {never, never};
        send(now + turnaround, {.type = FrameType::ack, .serial = frame.serial});
        take_command(now, frame);
    }
}

void FirePanel::end_exchange(Time now) {
    outbox_.erase(outbox_.begin(), outbox_.begin() + static_cast<std::ptrdiff_t>(units_));
    sends_ = 0;
    serial_ += units_;
    next_ = now + (outbox_.empty() ? poll_period_ : turnaround);
}

void FirePanel::take_command(Time now, const panel::Frame& frame) {
    // The number alone tells it a repeat.
    if (std::exchange(last_command_, frame.serial) == frame.serial) {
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
    for (auto& [address, statuses] : statuses_) {
        const bool clears = command.code == panel::reset && has_flag(statuses, panel::status_alarm);
        if (clears) {
            statuses.clear();
        }
        if (clears ||
            (command.code == panel::report_all && address.station == command.address.station)) {
            tell_all_of(now, address);
        }
    }
}

void FirePanel::on_timer(Time now) {
    if (sends_ == max_sends) {
        end_exchange(now);
        return;
    }
    Time end;
    if (outbox_.empty()) {
        std::uint16_t& serial = numbering_ == Numbering::shared ? serial_ : poll_serial_;
        end = send(now, {.type = FrameType::poll, .serial = serial});
        serial += numbering_ == Numbering::none ? 0 : 1;
        next_ = end + poll_period_;
    } else {
        end = send(now, next_information());
        ++sends_;
        next_ = end + ack_patience;
    }
    turn_ = {end - 1ms, end + turn_length};
}

panel::Frame FirePanel::next_information() {
    if (sends_ == 0) {
        const std::size_t most =
            rtiod::is_full(outbox_.front()) ? std::min(outbox_.size(), units_per_frame_) : 1;
        for (units_ = 1; units_ < most && rtiod::is_full(outbox_[units_]);) {
            ++units_;
        }
    }
    panel::Frame frame{.serial = serial_, .body = outbox_.front()};
    for (std::size_t unit = 1; unit < units_; ++unit) {
        frame.further_units.add(serial_ + unit, 2).add(outbox_[unit]);
    }
    return frame;
}

void FirePanel::tell(Time now, const panel::Body& body) {
    next_ = outbox_.empty() ? std::min(next_, now + turnaround) : next_;
    outbox_.push_back(body);
}

void FirePanel::tell(Time now, std::uint8_t subtype, const Address& address, std::uint16_t code) {
    if (answering_) {
        tell(now, panel::Notice{subtype, address, code,
                                rtiod::CivilTime::of(clock_at_zero_ + now.time_since_epoch())}
                      .encode());
    }
}

void FirePanel::tell_all_of(Time now, const Address& address) {
    const Statuses& statuses = statuses_[address];
    for (const std::uint16_t code : statuses.empty() ? Statuses{0} : statuses) {
        tell(now, panel::device_status, address, code);
    }
}

Time FirePanel::send(Time now, panel::Frame frame) {
    frame.equipment = config_.equipment;
    frame.dialect = dialect_;
    if (frame.type != FrameType::information && long_s_frames_) {
        frame.body.resize(frame.body.capacity());
    }
    return line_.carry_out(now, panel::encode(frame));
}

bool FirePanel::obey(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "bas") {
        panel::Body body;
        body.add(panel::bas_mode).add(instruction.number(0, "a station", 0, UINT8_MAX));
        tell(now, body.add(instruction.number(1, "a code", 0, UINT8_MAX)));
    } else if (verb == "serial") {
        serial_ = instruction.number(0, "a number", 0, UINT16_MAX);
    } else if (verb == "offline" || verb == "online") {
        // One that has been away starts up, and the document has it report then.
        const bool was_away = !std::exchange(answering_, verb == "online");
        if (!answering_ && !outbox_.empty()) {
            outbox_.clear();
            sends_ = 0;
            has_untold_ = true;
        }
        if (was_away && answering_ && std::exchange(has_untold_, false)) {
            start_up(now);
        }
    } else if (verb == "power-cycle") {
        outbox_.clear();
        sends_ = 0;
        serial_ = poll_serial_ = 1;
        last_command_.reset();
        start_up(now);
    } else {
        return obey_for_device(now, instruction) || obey_for_habit(instruction);
    }
    return true;
}

void FirePanel::start_up(Time now) {
    has_untold_ = !answering_;
    for (const auto& [address, statuses] : statuses_) {
        tell_all_of(now, address);
    }
}

bool FirePanel::obey_for_device(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "alarm" || verb == "clear" || verb == "status" || verb == "also") {
        const Address address = parse_address(instruction.path);
        const std::uint16_t code = verb == "alarm" ? panel::status_alarm
                                   : verb == "clear"
                                       ? 0
                                       : instruction.number(0, "a code", 0, UINT16_MAX);
        const bool returns = statuses_.insert(removed_.extract(address)).inserted;
        Statuses& statuses = statuses_[address];
        std::erase_if(statuses,
                      [&](auto other) { return verb != "also" || code == 0 || other == code; });
        statuses.insert(statuses.end(), code != 0 ? 1 : 0, code);
        has_untold_ = has_untold_ || !answering_;
        returns ? tell_all_of(now, address) : tell(now, panel::device_status, address, code);
    } else if (verb == "mode") {
        tell(now, panel::device_mode, parse_address(instruction.path),
             instruction.number(0, "a code", 0, UINT16_MAX));
    } else if (verb == "devices") {
        const auto code =
            static_cast<std::uint16_t>(instruction.number(1, "a code", 0, UINT16_MAX, 0));
        for (auto count = instruction.number(0, "a number of devices", 1, 1'000'000); count > 0;
             --count) {
            statuses_[{1, 1, 100, ++devices_made_, 1}] = Statuses(code != 0 ? 1 : 0, code);
        }
    } else if (verb == "remove") {
        removed_.insert(statuses_.extract(parse_address(instruction.path)));
    } else {
        return false;
    }
    return true;
}

bool FirePanel::obey_for_habit(const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "dialect") {
        dialect_ = {instruction.choice(0, names_of(panel::crcs)),
                    instruction.choice(1, panel::crc_from_names) == 1,
                    static_cast<std::uint8_t>(instruction.number(2, "the S-frame bit", 0, 1))};
        decoder_.framing.dialects = {dialect_};
        long_s_frames_ = instruction.words.back() == "long";
    } else if (verb == "stations") {
        stations_.clear();
        for (std::size_t word = 0; word < instruction.words.size(); ++word) {
            stations_.insert(instruction.number(word, "a station", 1, 64));
        }
    } else if (verb == "polls") {
        constexpr std::array<std::string_view, 3> numberings{"shared", "own", "none"};
        poll_period_ = std::max<Duration>(parse_seconds(instruction.word(0, "seconds")), 10ms);
        numbering_ =
            Numbering(instruction.words.size() > 1 ? instruction.choice(1, numberings) : 0);
    } else if (verb == "units") {
        units_per_frame_ = instruction.number(0, "a number", 1, panel::max_units);
    } else if (verb == "strict") {
        takes_turns_strictly_ = instruction.is_on(0);
    } else {
        return false;
    }
    return true;
}

Gauge FirePanel::gauge(std::string_view path) {
    const auto* const flag = std::ranges::find(
        panel::status_flags, path.substr(path.rfind('/') + 1), &panel::StatusFlag::name);
    if (flag == panel::status_flags.end()) {
        return Model::gauge(path);
    }
    return [this, address = parse_address(path), flag](Time /*now*/) {
        const auto device = statuses_.find(address);
        if (device != statuses_.end() && has_flag(device->second, flag->mask)) {
            return Fact::raised;
        }
        return removed_.contains(address) ? Fact::hidden : Fact::quiet;
    };
}

}  // namespace sim

namespace rtiod::panel {
extern const SimulatorPart simulator_part{sim::make_model<sim::FirePanel, Config>,
                                          sim::FirePanel::help};
}
