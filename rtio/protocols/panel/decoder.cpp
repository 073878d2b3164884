#include "rtio/core/decode/frame_decoder.hpp"
#include "rtio/core/decode/lua.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace decode {
namespace {

namespace panel = rtiod::panel;

std::string with_label(std::uint16_t code, const std::vector<rtio::shm::Label>& labels) {
    const auto label = std::ranges::find(labels, code, &rtio::shm::Label::code);
    return fmt::format("{:04X}h{}", code, label == labels.end() ? "" : " (" + label->text + ")");
}

std::vector<rtio::shm::Label> command_labels() {
    std::vector<rtio::shm::Label> labels;
    for (const rtio::shm::CommandSpec& command : panel::panel_schema().commands) {
        labels.push_back({panel::code_of(command.name), command.name});
    }
    return labels;
}

const std::map<unsigned, std::string> subtype_names{{panel::device_status, "status"},
                                                    {panel::device_mode, "mode"},
                                                    {panel::command, "command"},
                                                    {panel::bas_mode, "BAS mode"},
                                                    {panel::bas_confirmation, "BAS confirmation"}};

class Panel final : public FrameDecoder {
public:
    Meaning examine(Bytes held, const Context& context) override {
        panel::Frame frame;
        Meaning meaning =
            examine_in_dialects(panel::Framing{panel::candidates()}, held, context, frame);
        if (meaning.finding.found != rtiod::Found::frame) {
            return meaning;
        }
        meaning.add("to", "{}", frame.to_panel ? "panel" : "centre");
        meaning.add("equipment", "{}",
                    frame.equipment == 0 ? "0" : panel::equipment_names[frame.equipment - 1]);
        meaning.add("serial", "{}", frame.serial);
        if (frame.type == panel::FrameType::information) {
            for (std::size_t unit = 0; unit < frame.units(); ++unit) {
                add_body(panel::Body{frame.body_of(unit)}, meaning);
            }
            meaning.what =
                frame.units() > 1 ? fmt::format("{} units", frame.units()) : meaning.what;
            if (frame.to_panel) {
                const auto ack = panel::encode({false,
                                                panel::FrameType::ack,
                                                frame.equipment,
                                                frame.serial,
                                                {},
                                                frame.dialect});
                meaning.acknowledgement.assign(ack.begin(), ack.end());
            }
        } else {
            meaning.what = frame.type == panel::FrameType::poll ? "poll" : "ack";
        }
        if (context.timed && !context.sent && frame.to_panel) {
            meaning.what = "echo of " + meaning.what;
        }
        return meaning;
    }

    std::size_t shared_end() const override { return 1; }

private:
    void add_body(const panel::Body& body, Meaning& meaning) const {
        const unsigned subtype = body[0] & 0x0FU;
        if (subtype == panel::bas_mode || subtype == panel::bas_confirmation) {
            meaning.what = subtype_names.at(subtype);
            meaning.add("station", "{}", body[1]);
            meaning.add("code", "{}", body[2]);
        } else if (subtype >= panel::device_status && subtype <= panel::command &&
                   rtiod::is_full(body)) {
            const auto notice = panel::Notice::decode(body);
            const auto& field =
                schema_.fields[subtype == panel::device_mode ? panel::mode : panel::status];
            meaning.what = subtype_names.at(subtype);
            meaning.add("device", "{}", notice.address.key().view());
            meaning.add(
                "code", "{}",
                with_label(notice.code, subtype == panel::command ? commands_ : field.labels));
            meaning.add("time", "{}", notice.time_text().view());
        } else {
            meaning.what = "unknown information";
            meaning.add_hex("data", body);
        }
    }

    rtio::shm::Schema schema_ = panel::device_schema();
    std::vector<rtio::shm::Label> commands_ = command_labels();
};

std::string dissector_tables() {
    namespace head = panel::head;
    namespace in = panel::in_notice;
    using rtio::shm::Label;
    const rtio::shm::Schema device = panel::device_schema();
    const std::map<unsigned, std::vector<Label>> meanings{
        {panel::device_status, device.fields[panel::status].labels},
        {panel::device_mode, device.fields[panel::mode].labels},
        {panel::command, command_labels()}};
    return Lua::table(
               {{"delimiter", panel::delimiter},
                {"escape", panel::escape},
                {"escaped_escape", panel::escaped_escape},
                {"max_size", panel::Framing::max_size},
                {"crcs", Lua::list(panel::crcs)},
                {"head",
                 Lua::places({head::direction, head::control, head::equipment, head::serial})},
                {"towards_panel", panel::towards_panel},
                {"control_ack", panel::control_ack},
                {"s_frame_bit", panel::Dialect{}.s_frame_bit},
                {"equipment_names", Lua::list(panel::equipment_names)},
                {"full_unit_size", panel::full_unit_size},
                {"subtypes", Lua::map(subtype_names)},
                {"device_status", +panel::device_status},
                {"line_kinds", Lua::list(panel::line_kinds)},
                {"notice", Lua::places({in::station, in::line, in::device, in::channel, in::code})},
                {"status_flags", Lua::keyed(panel::status_flags, &panel::StatusFlag::name,
                                            &panel::StatusFlag::mask)},
                {"meanings", Lua::keyed(
                                 meanings, [](const auto& its) { return its.first; },
                                 [](const auto& its) {
                                     return Lua::keyed(its.second, &Label::code, &Label::text);
                                 })}})
        .text();
}

}  // namespace

}  // namespace decode

namespace rtiod::panel {
extern const DecoderPart decoder_part{decode::make_decoder<decode::Panel>,
                                      decode::dissector_tables};
}
