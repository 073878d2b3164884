#include "rtio/protocols/star/simulator.hpp"

namespace sim {
namespace {

namespace star = rtiod::star;
using rtiod::number_at;

constexpr Duration wake_time = 50ms;
constexpr Duration alert_repeat = 500ms;
constexpr std::uint8_t error_unknown_command = 0x01;
constexpr std::uint8_t error_modem_silent = 0x06;
constexpr std::uint8_t error_locked = 0x09;
constexpr std::uint8_t error_unknown_parameter = 0x0A;

ByteString copy(Bytes bytes) {
    return {bytes.begin(), bytes.end()};
}

}  // namespace

std::string_view StarYard::help() {
    return R"(STAR. Listed seals start in range of the first reader. Two readers of one
`area` that transmit at once hear nothing:
  seal LINK/READER ID              bring a seal into its range too
  seals LINK/READER N              bring N new ones: SIMA00000001 and on
  tune LINK/ID CHANNEL             only that channel reaches it; 0 for both
  remove LINK/ID                   take a seal out of every range
  tamper LINK/ID                   cut it; also open, close, low-battery
  rearm LINK/ID                    set it anew, which ends its tamper
  break LINK/ID, repair LINK/ID    it answers with the failure bit, and no longer does
  garble LINK/ID                   its records are 2 bytes short, until it is repaired
  offline LINK/READER, online LINK/READER
  param LINK/READER NAME VALUE     such as mode1 0x40, or thw1 30 for short sessions
  status LINK/READER WORD          bytes A and B of its status. A channel in error hears nothing
  power-cycle LINK/READER          it comes back with MODE 00, and says that it restored its parameters
  radio-error LINK/READER CODE     answer radio commands with this error; 0 ends it
  burst-error LINK/READER CODE     the same for Get Burst
  param-error LINK/READER N        fail the next N requests for a parameter
  turnaround LINK MS               how soon readers answer
  dialect LINK CRC big|little [channel_first|channel_last] [no-address]
)";
}

StarYard::StarYard(const star::Config& config, Line& line, Report report)
    : config_{config},
      line_{line},
      report_{std::move(report)},
      dialect_{config.dialects[0]},
      header_order_{config.header_order.value_or(star::HeaderOrder::channel_first)},
      decoder_{{{dialect_}}} {
    for (const star::ReaderConfig& listed : config.readers) {
        Reader reader{listed.name, 1U << readers_.size(), {},
                      config.baud, listed.channels[0],    listed.area};
        reader.parameters = {{0x01, 0x0214},
                             {0x85, star::default_thw},
                             {0x45, star::default_thw},
                             {0x86, star::default_thp},
                             {0x46, star::default_thp},
                             {0x88, 65},
                             {0x48, 65},
                             {star::parameter_id, 0x1001 + readers_.size()},
                             {star::parameter_address, listed.address}};
        readers_.push_back(reader);
    }
    for (const star::SealConfig& seal : config.seals) {
        seals_.emplace(seal.id, seal.id).first->second.in_range_of = 1;
    }
}

void StarYard::on_bytes(Time now, Bytes bytes) {
    if (now - std::exchange(last_bytes_, now) >
        40ms + rtiod::wire_time(bytes.size(), line_.baud())) {
        decoder_.clear();
    }
    for (Reader& reader : readers_) {
        if (reader.awake_at == never && bytes[0] == star::wake_byte) {
            reader.awake_at = now + wake_time;
        }
    }
    star::Frame frame;
    for (rtiod::Found found; (found = decoder_.next(bytes, frame)) != rtiod::Found::nothing;) {
        const Time began =
            now - rtiod::wire_time(frame.data.size() + star::frame_overhead, line_.baud());
        for (Reader& reader : readers_) {
            if (found == rtiod::Found::frame && reader.answering &&
                began + 1ms >= reader.awake_at && is_meant(reader, frame)) {
                serve(now, reader, frame);
            }
        }
    }
}

bool StarYard::is_meant(const Reader& reader, const star::Frame& frame) const {
    const std::uint8_t code = frame.code();
    const std::uint32_t id = reader.parameters.at(star::parameter_id);
    const bool by_id = code == star::get_rate || code == star::set_rate ||
                       code == star::set_address || code == star::execute_saved;
    bool named = !by_id;
    for (std::size_t at = 0;
         at + 4 <= frame.data.size() && (at == 0 || code == star::execute_saved); at += 4) {
        named = named || number_at(frame.data, at, 4) == id;
    }
    return named && reader.baud == line_.baud() &&
           (frame.address == star::broadcast ||
            frame.address == reader.parameters.at(star::parameter_address) ||
            (frame.address == star::point_to_point && readers_.size() == 1));
}

void StarYard::serve(Time now, Reader& reader, const star::Frame& frame) {
    const std::uint8_t code = frame.code();
    if (code == star::ack_ok || code == star::ack_failed) {
        continue_transfer(now, reader, code == star::ack_ok);
        return;
    }
    reader.packets.clear();
    std::uint8_t error = 0;
    const auto data = answer(now, reader, frame, error);
    const bool by_rate = code == star::get_rate || code == star::set_rate;
    if (!data || (frame.address == star::broadcast && !by_rate)) {
        return;
    }
    rtiod::Buffer<star::max_data_size> bytes;
    bytes.add(reader.status, by_rate || code == star::read_channel ? 0 : 2);
    error != 0 ? bytes.add(error) : bytes.add(*data);
    line_.carry_out(now + turnaround_,
                    frame_of(reader, frame.word | (error != 0 ? star::is_error : 0), bytes));
}

std::optional<ByteString> StarYard::answer(Time now, Reader& reader, const star::Frame& frame,
                                           std::uint8_t& error) {
    const Bytes data = frame.data;
    rtiod::Buffer<8> rate;
    switch (frame.code()) {
        case star::get_status:
        case star::self_test:
            return ByteString{0, 0};
        case star::read_parameters:
        case star::write_parameters:
            return access_parameters(reader, frame, error);
        case star::execute_rf:
            error = reader.radio_error;
            transmit(now, reader, error == 0 ? data : Bytes{});
            return copy(data.first(1));
        case star::get_results:
            if (now < reader.results_at) {
                error = star::error_not_ready;
                break;
            }
            begin_transfer(
                now, reader, frame,
                reader.jammed != nullptr && *reader.jammed ? ByteString{} : reader.results);
            return std::nullopt;
        case star::get_burst:
            if (error = reader.burst_error; error != 0) {
                break;
            }
            begin_transfer(now, reader, frame, std::exchange(reader.bursts[data[0]], {}));
            return std::nullopt;
        case star::unsync:
            reader.alerts.erase(reader.alerts.begin(),
                                reader.alerts.begin() + (reader.alerts.empty() ? 0 : 1));
            reader.alert_at = reader.alerts.empty() ? never : now;
            return std::nullopt;
        case star::sleep:
            reader.awake_at = never;
            break;
        case star::reset:
            reader.results_at = never;
            report_(fmt::format("{}/{} restarts", config_.name, reader.name));
            break;
        case star::set_rate:
            reader.baud = number_at(data, 4, 4);
            [[fallthrough]];
        case star::get_rate:
            return copy(rate.add(data.first(4)).add(reader.baud, 4));
        case star::set_address:
            reader.parameters[star::parameter_address] = number_at(data, 4, 2);
            break;
        case star::save:
            reader.saved = copy(data.subspan(std::min<std::size_t>(3, data.size())));
            break;
        case star::execute_saved:
            transmit(now, reader, reader.saved);
            break;
        case star::read_channel:
            return reader.definitions.try_emplace(data[0], star::channel_file_size, ' ')
                .first->second;
        case star::write_channel:
            reader.definitions[data[0]] = copy(data.subspan(1));
            break;
        default:
            error = error_unknown_command;
    }
    return ByteString{};
}

ByteString StarYard::access_parameters(Reader& reader, const star::Frame& frame,
                                       std::uint8_t& error) {
    const auto* const parameter =
        std::ranges::find(star::reader_parameters, frame.data[0], &star::Parameter::code);
    if (reader.parameter_errors > 0) {
        --reader.parameter_errors;
        error = error_modem_silent;
    } else if (parameter == star::reader_parameters.end()) {
        error = error_unknown_parameter;
    } else if (frame.code() == star::read_parameters) {
        return copy(rtiod::Buffer<4>{}.add(reader.parameters[parameter->code], parameter->size));
    } else if (!parameter->writable || frame.data.size() != 1U + parameter->size) {
        error = error_locked;
    } else {
        reader.parameters[parameter->code] = number_at(frame.data, 1, parameter->size);
    }
    return {};
}

ByteString StarYard::frame_of(const Reader& reader, std::uint16_t word, Bytes data) const {
    const auto address = static_cast<std::uint16_t>(reader.parameters.at(star::parameter_address));
    return copy(star::encode(
        {address, static_cast<std::uint16_t>(word | star::from_reader), data, dialect_},
        crc_has_address_));
}

void StarYard::begin_transfer(Time now, Reader& reader, const star::Frame& frame,
                              const ByteString& records) {
    static constexpr std::array<std::uint8_t, 1> no_seal{};
    Bytes rest =
        records.empty()
            ? Bytes{no_seal}
            : Bytes{records}.first(std::min(records.size(), 255 * star::max_packet_payload));
    const std::size_t count =
        (rest.size() + star::max_packet_payload - 1) / star::max_packet_payload;
    for (std::size_t number = 1; number <= count; ++number) {
        const bool channel_first = header_order_ == star::HeaderOrder::channel_first;
        const Bytes part = rest.first(std::min(rest.size(), star::max_packet_payload));
        rest = rest.subspan(part.size());
        rtiod::Buffer<star::max_data_size> data;
        data.add(reader.status, 2).add(frame.data[0], channel_first ? 1 : 0).add(count).add(number);
        data.add(frame.data[0], channel_first ? 0 : 1).add(part);
        reader.packets.push_back(frame_of(reader, frame.word | star::in_packets, data));
    }
    reader.packet = 0;
    continue_transfer(now, reader, false);
}

void StarYard::continue_transfer(Time now, Reader& reader, bool acknowledged) {
    reader.packet += acknowledged ? 1 : 0;
    if (reader.packet < reader.packets.size()) {
        line_.carry_out(now + turnaround_, reader.packets[reader.packet]);
    }
}

Time StarYard::deadline() const {
    Time next = never;
    for (const Reader& reader : readers_) {
        next = std::min(next, reader.alert_at);
    }
    return next;
}

void StarYard::on_timer(Time now) {
    for (Reader& reader : readers_) {
        if (now < reader.alert_at) {
            continue;
        }
        // It listens before it speaks.
        if (!reader.answering || now < line_.free_at() + turnaround_ + 1ms) {
            reader.alert_at = std::max(line_.free_at() + turnaround_, now) + 1ms;
            continue;
        }
        rtiod::Buffer<star::max_data_size> data;
        data.add(reader.status, 2).add(reader.channel).add(reader.alerts.front());
        reader.alert_at = line_.carry_out(now, frame_of(reader, star::unsync, data)) + alert_repeat;
    }
}

bool StarYard::obey_for_reader(const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "offline" || verb == "online") {
        reader_named(instruction.path).answering = verb == "online";
    } else if (verb == "param") {
        std::vector<std::string_view> names(star::reader_parameters.size());
        std::ranges::transform(star::reader_parameters, names.begin(), &star::Parameter::name);
        const std::uint8_t code = star::reader_parameters.at(instruction.choice(0, names)).code;
        reader_named(instruction.path).parameters[code] =
            instruction.number(1, "a value", 0, UINT32_MAX);
    } else if (verb == "status") {
        reader_named(instruction.path).status = instruction.number(0, "a word", 0, UINT16_MAX);
    } else if (verb == "radio-error") {
        reader_named(instruction.path).radio_error =
            instruction.number(0, "an error code", 0, UINT8_MAX);
    } else if (verb == "burst-error") {
        reader_named(instruction.path).burst_error =
            instruction.number(0, "an error code", 0, UINT8_MAX);
    } else if (verb == "param-error") {
        reader_named(instruction.path).parameter_errors =
            instruction.number(0, "a number", 0, INT32_MAX);
    } else if (verb == "power-cycle") {
        Reader& reader = reader_named(instruction.path);
        reader.parameters[star::parameter_mode(1)] = reader.parameters[star::parameter_mode(2)] = 0;
        reader.status |= star::status_parameters_restored;
        reader.results_at = never;
    } else {
        return false;
    }
    return true;
}

bool StarYard::obey(Time now, const Instruction& instruction) {
    const std::string& verb = instruction.verb;
    if (verb == "turnaround") {
        turnaround_ = 1ms * instruction.number(0, "milliseconds", 0, 10'000);
    } else if (verb == "dialect") {
        dialect_ = {instruction.choice(0, names_of(star::crcs)),
                    rtiod::ByteOrder(instruction.choice(1, rtiod::byte_order_names))};
        decoder_.framing.dialects = {dialect_};
        header_order_ = star::HeaderOrder(
            instruction.words.size() > 2 ? instruction.choice(2, star::header_order_names) : 0);
        crc_has_address_ = instruction.words.back() != "no-address";
    } else {
        return obey_for_reader(instruction) || obey_for_seal(now, instruction);
    }
    return true;
}

StarYard::Reader& StarYard::reader_named(std::string_view name) {
    const auto reader = std::ranges::find(readers_, name, &Reader::name);
    if (reader == readers_.end()) {
        throw BadInstruction{fmt::format("{} has no reader \"{}\"", config_.name, name)};
    }
    return *reader;
}

}  // namespace sim

namespace rtiod::star {
extern const SimulatorPart simulator_part{sim::make_model<sim::StarYard, Config>,
                                          sim::StarYard::help};
}
