#include "rtio/core/decode/frame_decoder.hpp"
#include "rtio/protocols/panel/schema.hpp"

namespace decode {
namespace {

namespace panel = rtiod::panel;

std::string with_label(std::uint16_t code, const std::vector<rtio::shm::Label>& labels) {
    const auto label = std::ranges::find(labels, code, &rtio::shm::Label::code);
    return fmt::format("{:04X}h{}", code, label == labels.end() ? "" : " (" + label->text + ")");
}

class Panel final : public FrameDecoder {
public:
    Panel() {
        for (const rtio::shm::CommandSpec& command : panel::panel_schema().commands) {
            commands_.push_back({panel::code_of(command.name), command.name});
        }
    }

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
            meaning.what = subtype == panel::bas_mode ? "BAS mode" : "BAS confirmation";
            meaning.add("station", "{}", body[1]);
            meaning.add("code", "{}", body[2]);
        } else if (subtype >= panel::device_status && subtype <= panel::command &&
                   rtiod::is_full(body)) {
            const auto notice = panel::Notice::decode(body);
            const auto& field =
                schema_.fields[subtype == panel::device_mode ? panel::mode : panel::status];
            meaning.what = subtype == panel::command ? "command" : field.name;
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
    std::vector<rtio::shm::Label> commands_;
};

}  // namespace

}  // namespace decode

namespace rtiod::panel {
extern const DecoderPart decoder_part{decode::make_decoder<decode::Panel>};
}
