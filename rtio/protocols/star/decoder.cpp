#include <fmt/ranges.h>

#include "rtio/core/decode/frame_decoder.hpp"
#include "rtio/core/decode/lua.hpp"
#include "rtio/protocols/star/radio.hpp"

namespace decode {
namespace {

namespace star = rtiod::star;
using rtiod::number_at;

/// In the data of Execute RF.
constexpr rtiod::PlaceInFrame radio_channel{"channel", 0};
constexpr rtiod::PlaceInFrame radio_opcode{"radio", 2};
constexpr std::array<std::uint8_t, 3> without_status{star::get_rate, star::set_rate,
                                                     star::read_channel};

const std::map<std::uint8_t, std::string> names{{star::write_parameters, "write-param"},
                                                {star::read_parameters, "read-param"},
                                                {star::sleep, "sleep"},
                                                {star::self_test, "self-test"},
                                                {star::unsync, "alert"},
                                                {star::save, "save"},
                                                {star::write_channel, "write-channel"},
                                                {star::read_channel, "read-channel"},
                                                {star::set_address, "set-address"},
                                                {star::reset, "reset"},
                                                {star::get_results, "get-results"},
                                                {star::get_status, "status"},
                                                {star::execute_saved, "execute-saved"},
                                                {star::get_burst, "get-burst"},
                                                {star::execute_rf, "execute-rf"},
                                                {star::ack_ok, "ack"},
                                                {star::ack_failed, "ack-failed"},
                                                {star::set_rate, "set-baud"},
                                                {star::get_rate, "get-baud"}};

std::string name_of(std::uint8_t code) {
    return names.contains(code) ? names.at(code) : fmt::format("command {:02X}h", code);
}

void add_status(Bytes status, Meaning& meaning) {
    std::vector<std::string_view> flags;
    for (unsigned flag = 0; flag < star::status_flags.size(); ++flag) {
        if ((status[flag / 8] << flag % 8 & 0x80) != 0) {
            flags.push_back(star::status_flags[flag].name);
        }
    }
    meaning.add("status", "{}{}", flags.empty() ? "none" : "", fmt::join(flags, ","));
}

/// Each whole record. Returns what is left.
Bytes add_seals(Bytes records, Meaning& meaning) {
    std::vector<std::string> seals;
    while (const auto record = star::take_record(records)) {
        // Every kind of answer but Set's begins with a status byte, unless a mask leaves it out.
        const bool tampered = !record->failed() && !record->data.empty() &&
                              (record->data[0] & star::seal_tampered) != 0;
        seals.push_back(fmt::format("{}({:02X}h{}:{:02X})", star::seal_name(record->id).view(),
                                    record->type,
                                    record->failed() ? ",failed"
                                    : tampered       ? ",tampered"
                                                     : "",
                                    fmt::join(record->data, "")));
    }
    if (!seals.empty()) {
        meaning.add("seals", "{}", fmt::join(seals, " "));
    }
    return records;
}

void add_radio(Bytes data, Meaning& meaning) {
    const auto opcode = radio_opcode.in<std::uint8_t>(data);
    const auto* const command =
        std::ranges::find(star::radio_commands, opcode, &star::RadioCommand::opcode);
    const bool known = opcode != 0 && command != star::radio_commands.end();
    meaning.add("channel", "{}", radio_channel.in(data));
    meaning.add("radio", "{}", known ? std::string{command->name} : fmt::format("{:02X}h", opcode));
    meaning.add_hex("arguments", data.subspan(3, data.size() - 11));
    meaning.add("time", "{}", star::time_text(number_at(data, data.size() - 8, 4)).view());
    meaning.add("adi", "{}", number_at(data, data.size() - 4, 4));
}

class Star final : public FrameDecoder {
public:
    Meaning examine(Bytes held, const Context& context) override {
        const bool sent = context.timed && context.sent;
        if (!held.empty() && held[0] == star::wake_byte) {
            return {.finding = {rtiod::Found::frame, 1},
                    .what = "wake-up",
                    .question = sent ? "wake-up" : ""};
        }
        star::Frame frame;
        Meaning meaning =
            examine_in_dialects(star::Framing{star::candidates()}, held, context, frame);
        if (meaning.finding.found != rtiod::Found::frame) {
            return meaning;
        }
        const bool reply = (frame.word & star::from_reader) != 0;
        const bool alert = frame.code() == star::unsync;
        meaning.what = name_of(frame.code()) + (reply == alert ? "" : reply ? " reply" : " ack");
        meaning.add("reader", "{}", frame.address);
        if (reply) {
            add_reply(frame, context, meaning);
        } else if (frame.code() == star::execute_rf && frame.data.size() >= 11) {
            add_radio(frame.data, meaning);
        } else {
            meaning.add_hex("data", frame.data);
        }
        if (sent) {
            const auto question = [&frame](std::uint8_t code) {
                const bool by_parameter = code == star::read_parameters && !frame.data.empty();
                return fmt::format("{} {} {}", frame.address, code,
                                   by_parameter ? frame.data[0] : 0);
            };
            meaning.question = question(frame.code());
            meaning.outdates =
                frame.code() == star::write_parameters ? question(star::read_parameters) : "";
            asked_ = alert ? asked_ : frame.address;
        } else if (context.timed && !reply) {
            meaning.what = "echo of " + meaning.what;
        } else if (context.timed && !alert && asked_) {
            judge(frame, context, meaning);
        }
        return meaning;
    }

private:
    void add_reply(const star::Frame& frame, const Context& context, Meaning& meaning) {
        const std::uint8_t code = frame.code();
        Bytes data = frame.data;
        if (std::ranges::count(without_status, code) == 0) {
            if (data.size() < 2) {
                reject_if(true, meaning, "it is too short for the reader's status");
                return;
            }
            add_status(data, meaning);
            data = data.subspan(2);
        }
        if ((frame.word & star::is_error) != 0 && !data.empty()) {
            meaning.add("error", "{:02X}h ({})", data[0], star::error_meaning(data[0]));
        } else if ((frame.word & star::in_packets) != 0 &&
                   data.size() >= star::PacketHeader::size) {
            add_packet(data, context, meaning);
        } else if (code == star::unsync && !data.empty()) {
            meaning.add("channel", "{}", data[0]);
            meaning.add_hex("data", add_seals(data.subspan(1), meaning));
        } else {
            meaning.add_hex("data", data);
        }
    }

    void add_packet(Bytes data, const Context& context, Meaning& meaning) {
        const bool last = context.dialect.find(star::header_order_names[1]) != std::string::npos;
        const auto header = star::PacketHeader::read(data, static_cast<star::HeaderOrder>(last));
        meaning.add("channel", "{}", header.channel);
        meaning.add("packet", "{}/{}", header.number, header.count);
        reject_if(header.number < 1 || header.number > header.count, meaning,
                  "its packet header is impossible; `packet_header` may be the other order");
        // A record may span packets, so only a transfer that is seen from its start can be read.
        const Bytes payload = data.subspan(star::PacketHeader::size);
        if (header.number != 1 && header.number != next_packet_) {
            meaning.add_hex("data", payload);
            return;
        }
        unfinished_.resize(header.number == 1 ? 0 : unfinished_.size());
        unfinished_.insert(unfinished_.end(), payload.begin(), payload.end());
        const Bytes rest = add_seals(unfinished_, meaning);
        meaning.add_hex("unfinished", rest);
        reject_if(header.number == header.count && !rest.empty(), meaning,
                  "its last record is not whole");
        unfinished_ = std::vector<std::uint8_t>{rest.begin(), rest.end()};
        next_packet_ = header.number + 1;
    }

    void judge(const star::Frame& frame, const Context& context, Meaning& meaning) const {
        const bool anyone = *asked_ == star::broadcast || *asked_ == star::point_to_point;
        reject_if(!anyone && frame.address != *asked_, meaning, "another reader was asked");
        if (context.baud != 0) {
            const Duration after =
                context.since_sent - rtiod::wire_time(context.sent_size + 1, context.baud);
            reject_if(
                after > context.reply_window, meaning,
                fmt::format(
                    "it began {} after the request, and the window is {}; see `extra_delay_ms`",
                    milliseconds(after), milliseconds(context.reply_window)));
        }
    }

    std::optional<std::uint16_t> asked_;
    std::vector<std::uint8_t> unfinished_;
    unsigned next_packet_ = 1;
};

std::string dissector_tables() {
    namespace head = star::head;
    std::map<unsigned, std::string_view> errors;
    for (unsigned code = 0; code <= UINT8_MAX; ++code) {
        if (star::error_meaning(code) != star::undocumented_error) {
            errors[code] = star::error_meaning(code);
        }
    }
    std::map<unsigned, std::string_view> radio_commands;
    for (const star::RadioCommand& command : star::radio_commands) {
        radio_commands.emplace(command.opcode, command.name);
    }
    radio_commands.erase(0);
    // Read from bytes that are their own offsets.
    const auto packet_head = [](star::HeaderOrder order) {
        const auto at = star::PacketHeader::read(std::array<std::uint8_t, 3>{0, 1, 2}, order);
        return Lua::table({{"channel", at.channel}, {"count", at.count}, {"number", at.number}});
    };
    const std::array orders{star::HeaderOrder::channel_first, star::HeaderOrder::channel_last};
    return Lua::table(
               {{"stx", star::stx},
                {"etx", star::etx},
                {"wake_byte", star::wake_byte},
                {"head", Lua::places({head::length, head::reader, head::word})},
                {"data_offset", head::word.end()},
                {"min_size", star::frame_overhead},
                {"max_size", star::Framing::max_size},
                {"crcs", Lua::list(star::crcs)},
                {"from_reader", star::from_reader},
                {"in_packets", star::in_packets},
                {"is_error", star::is_error},
                {"commands", Lua::map(names)},
                {"unsync", +star::unsync},
                {"execute_rf", +star::execute_rf},
                {"without_status", Lua::keyed(without_status, std::identity{}, std::identity{})},
                {"status_flags", Lua::list(star::status_flags, &star::StatusFlag::name)},
                {"errors", Lua::map(errors)},
                {"radio", Lua::places({radio_channel, radio_opcode})},
                {"radio_commands", Lua::map(radio_commands)},
                {"packet_heads", Lua::list(orders, packet_head)},
                {"packet_head_size", star::PacketHeader::size},
                {"channel_last", star::header_order_names[1]},
                {"record", Lua::places({star::SealRecord::id_place, star::SealRecord::type_place})},
                {"record_head_size", star::SealRecord::head_size},
                {"seal_failed", star::seal_failed},
                {"seal_tampered", star::seal_tampered},
                {"serial_bits", star::serial_bits},
                {"max_serial", star::max_serial}})
        .text();
}

}  // namespace

}  // namespace decode

namespace rtiod::star {
extern const DecoderPart decoder_part{decode::make_decoder<decode::Star>, decode::dissector_tables};
}
