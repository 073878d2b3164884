#include <fmt/ranges.h>

#include "rtio/core/decode/frame_decoder.hpp"
#include "rtio/core/decode/lua.hpp"
#include "rtio/protocols/ipp/commands.hpp"
#include "rtio/protocols/ipp/devices.hpp"

namespace decode {
namespace {

namespace ipp = rtiod::ipp;

std::map<std::uint16_t, std::string> function_names() {
    std::map<std::uint16_t, std::string> names{
        {ipp::ping, "ping"},          {ipp::reboot, "reboot"},   {ipp::flush, "flush"},
        {ipp::get_info, "info"},      {ipp::set_tag, "set-tag"}, {ipp::get_clock, "get-clock"},
        {ipp::set_clock, "set-clock"}};
    for (const ipp::DeviceType& type : ipp::device_types) {
        names[type.poll_function] = fmt::format("{} poll", type.name);
    }
    return names;
}

std::string name_of(std::uint16_t function) {
    static const auto names = function_names();
    return names.contains(function) ? names.at(function)
                                    : fmt::format("function {:04X}h", function);
}

/// Only if it is set, or a poll's line would be all "false".
void add_point(const ipp::WireField& field, Bytes data, Meaning& meaning) {
    std::vector<unsigned> bits;
    for (unsigned bit = 1; bit <= field.width; ++bit) {
        if (const auto [byte, mask] = field.locate(bit); (data[byte] & mask) != 0) {
            bits.push_back(bit);
        }
    }
    if (field.kind != ipp::WireField::Kind::flag && !bits.empty()) {
        meaning.add(std::string{field.name}, "{}", fmt::join(bits, ","));
    } else if (!bits.empty() || field.kind == ipp::WireField::Kind::relays) {
        meaning.add(std::string{field.name}, "{}", bits.empty() ? "none" : "true");
    }
}

void add_data(const ipp::Frame& frame, Meaning& meaning) {
    const bool reply = frame.source != ipp::master;
    const ipp::DeviceType* type = ipp::type_polled_by(frame.function);
    const auto info = frame.function == ipp::get_info ? ipp::decode_info(frame) : std::nullopt;
    if (type != nullptr && reply && frame.data.size() == type->reply_size) {
        for (const ipp::WireField& field : type->fields) {
            add_point(field, frame.data, meaning);
        }
    } else if (type != nullptr && !reply && type->relays() > 0 &&
               frame.data.size() == type->relays() / 8) {
        add_point(type->fields[0], frame.data, meaning);
    } else if (info) {
        const ipp::DeviceType* its = ipp::type_polled_by(info->poll_function);
        meaning.add(
            "type", "{}",
            its != nullptr ? std::string{its->name} : fmt::format("{:04X}h", info->poll_function));
        meaning.add("mac", "{}", info->mac_text().view());
        meaning.add("tag", "{}", in_quotes(info->tag));
    } else if (frame.function == ipp::set_tag) {
        meaning.add("tag", "{}", in_quotes(ipp::decode_tag(frame.data)));
    } else if ((frame.function == ipp::get_clock || frame.function == ipp::set_clock) &&
               frame.data.size() == ipp::clock_size) {
        meaning.add("time", "{}", ipp::decode_clock(frame.data).text().view());
    } else {
        meaning.add_hex("data", frame.data);
    }
}

class Ipp final : public FrameDecoder {
public:
    Meaning examine(Bytes held, const Context& context) override {
        ipp::Frame frame;
        Meaning meaning =
            examine_in_dialects(ipp::Framing{ipp::candidates()}, held, context, frame);
        if (meaning.finding.found != rtiod::Found::frame) {
            return meaning;
        }
        const bool reply = frame.source != ipp::master;
        const std::uint8_t address = reply ? frame.source : frame.destination;
        const std::string question = fmt::format("{} {}", address, frame.function);
        meaning.what = name_of(frame.function) + (reply ? " reply" : "");
        meaning.add("address", "{}", address == ipp::broadcast ? "all" : std::to_string(address));
        add_data(frame, meaning);
        reject_if(reply && !ipp::is_well_formed(frame), meaning,
                  fmt::format("{} bytes of data do not fit that function", frame.data.size()));
        if (!context.timed) {
            return meaning;
        }
        if (context.sent) {
            asked_ = meaning.question = question;
        } else if (!reply) {
            meaning.what = "echo of " + meaning.what;
        } else if (asked_) {
            reject_if(question != *asked_, meaning,
                      "it does not answer the last request, so it can only raise alarms");
            reject_if(context.reply_window > 0s && context.until_last > context.reply_window,
                      meaning,
                      fmt::format("it ended {} after the request, beyond its slot, so it can only "
                                  "raise alarms; see `extra_delay_ms`",
                                  milliseconds(context.until_last)));
            asked_ = question == *asked_ ? "" : *asked_;
        }
        return meaning;
    }

private:
    std::optional<std::string> asked_;  ///< Nullopt before the first request; empty once answered.
};

Lua point_table(const ipp::WireField& field) {
    std::vector<std::array<std::size_t, 2>> bits;
    for (unsigned number = 1; number <= field.width; ++number) {
        bits.push_back({field.locate(number).first, field.locate(number).second});
    }
    return Lua::table({{"name", field.name},
                       {"is_flag", field.kind == ipp::WireField::Kind::flag},
                       {"bits", Lua::list(bits, [](const auto& bit) { return Lua::list(bit); })}});
}

std::string dissector_tables() {
    namespace head = ipp::head;
    const auto device_table = [](const ipp::DeviceType& type) {
        return Lua::table({{"reply_size", type.reply_size},
                           {"relays", type.relays()},
                           {"points", Lua::list(type.fields, point_table)}});
    };
    const auto sum_before = [](const ipp::Dialect& dialect) {
        return 0xFFFF - ipp::checksum({}, dialect.checksum_from);
    };
    return Lua::table(
               {{"start", rtio::shm::as_text(ipp::frame_start)},
                {"head",
                 Lua::places({head::destination, head::source, head::length, head::function})},
                {"data_offset", head::function.end()},
                {"empty_length", ipp::empty_length},
                {"max_data_size", ipp::max_data_size},
                {"checksum_starts", Lua::list(ipp::candidates(rtiod::ByteOrder::big), sum_before)},
                {"master", ipp::master},
                {"functions", Lua::map(function_names())},
                {"set_tag", +ipp::set_tag},
                {"get_info", +ipp::get_info},
                {"tag_in_info", ipp::info_fixed_size},
                {"devices",
                 Lua::keyed(ipp::device_types, &ipp::DeviceType::poll_function, device_table)}})
        .text();
}

}  // namespace

}  // namespace decode

namespace rtiod::ipp {
extern const DecoderPart decoder_part{decode::make_decoder<decode::Ipp>, decode::dissector_tables};
}
