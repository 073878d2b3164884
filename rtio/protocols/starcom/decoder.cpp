#include "rtio/core/decode/frame_decoder.hpp"
#include "rtio/protocols/starcom/codec.hpp"

namespace decode {
namespace {

namespace starcom = rtiod::starcom;

class Starcom final : public FrameDecoder {
public:
    Meaning examine(Bytes held, const Context& /*context*/) override {
        Bytes messages;
        Meaning meaning{starcom::Framing::examine(held, messages), "messages"};
        while (!messages.empty()) {
            const starcom::Item item = starcom::take_item(messages);
            if (item.code() == starcom::select_point && item.number()) {
                meaning.add("point", "{}", *item.number());
            } else if (item.code() == starcom::alarm_status && item.number()) {
                meaning.add("status", "{}", *item.number());
            } else {
                meaning.add_hex("raw", item.whole);
            }
            reject_if(!item.value, meaning,
                      "its last message runs past its end, and is only published raw");
        }
        return meaning;
    }
};

}  // namespace

}  // namespace decode

namespace rtiod::starcom {
extern const DecoderPart decoder_part{decode::make_decoder<decode::Starcom>};
}
