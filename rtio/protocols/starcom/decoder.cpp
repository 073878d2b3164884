#include "rtio/core/decode/frame_decoder.hpp"
#include "rtio/core/decode/lua.hpp"
#include "rtio/protocols/starcom/codec.hpp"

namespace decode {
namespace {

namespace starcom = rtiod::starcom;

const std::map<std::uint8_t, std::string> message_names{{starcom::select_point, "point"},
                                                        {starcom::alarm_status, "status"}};

class Starcom final : public FrameDecoder {
public:
    Meaning examine(Bytes held, const Context& /*context*/) override {
        Bytes messages;
        Meaning meaning{starcom::Framing::examine(held, messages), "messages"};
        while (!messages.empty()) {
            const starcom::Item item = starcom::take_item(messages);
            if (message_names.contains(item.code()) && item.number()) {
                meaning.add(message_names.at(item.code()), "{}", *item.number());
            } else {
                meaning.add_hex("raw", item.whole);
            }
            reject_if(!item.value, meaning,
                      "its last message runs past its end, and is only published raw");
        }
        return meaning;
    }
};

std::string dissector_tables() {
    return Lua::table({{"start", rtio::shm::as_text(starcom::signature)},
                       {"head", Lua::places({starcom::length_place})},
                       {"head_size", starcom::head_size},
                       {"max_size", starcom::Framing::max_size},
                       {"messages", Lua::map(message_names)}})
        .text();
}

}  // namespace

}  // namespace decode

namespace rtiod::starcom {
extern const DecoderPart decoder_part{decode::make_decoder<decode::Starcom>,
                                      decode::dissector_tables};
}
